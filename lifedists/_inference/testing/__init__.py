"""Tests of fit, and between nested fits."""
