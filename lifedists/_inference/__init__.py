"""Intervals, tests and rankings."""
