"""Objectives, the batched Newton iteration and the global search."""
