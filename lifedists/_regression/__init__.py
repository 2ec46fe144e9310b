"""Fits with covariates: from a table and a formula to a result."""
