"""Field data: forecasts, predictions, failure modes and replacement."""
