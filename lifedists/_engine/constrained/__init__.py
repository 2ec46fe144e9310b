"""Maximising the likelihood while a function of the parameters is held."""
