"""Monte Carlo comparisons of estimators."""
