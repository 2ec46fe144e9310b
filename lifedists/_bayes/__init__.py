"""Bayesian estimation: Lindley's approximation and Metropolis–Hastings sampling."""
