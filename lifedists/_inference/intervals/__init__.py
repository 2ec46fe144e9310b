"""Confidence limits and profile likelihoods."""
