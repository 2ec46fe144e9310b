"""Covariates: how they act on a law, and the likelihood and the search that follow."""
