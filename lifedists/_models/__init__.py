"""Baselines, the maps that generators are made of, and their chains."""
