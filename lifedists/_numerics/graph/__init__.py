"""Formulas as graphs: their operations and their exact derivatives."""
