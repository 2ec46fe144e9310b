"""Lifetime data: validation, batches of samples and file reading."""
