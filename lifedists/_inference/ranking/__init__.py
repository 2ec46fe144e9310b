"""Many models on one sample, ranked."""
