"""Optima of laws known only by their values, whose differences a kink, an end or noise can fool."""
