"""Fitting several populations: starts, the rule for improper components, and their order."""
