"""Optima of laws known only by their values, whose differences a kink, a wall or noise can fool."""
