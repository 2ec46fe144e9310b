"""Traced arithmetic with exact derivatives, log-space functions and quadrature."""
