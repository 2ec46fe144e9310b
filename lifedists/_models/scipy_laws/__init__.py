"""SciPy's distributions as models."""
