"""Profile likelihoods: the curve, where it crosses its cutoff, and that cutoff by a bootstrap."""
