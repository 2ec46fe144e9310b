"""Lifetime data: one sample or a batch, its ranks and rounding, and its curve without a law."""
