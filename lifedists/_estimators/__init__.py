"""Fitting one sample, many samples or many models."""
