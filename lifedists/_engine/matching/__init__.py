"""The methods of moments and of log-cumulants."""
