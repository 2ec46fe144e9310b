"""Moments and other integrals of a model."""
