"""The circular functions of `Expr`, each with its derivatives."""

import numpy as np

from lifedists._numerics.graph.expression import Expr, Operation
from lifedists._numerics.graph.functions import _unary, sqrt


def _secant(z: Expr) -> Expr:
    """The slope of the arcsine, 1 / √(1 − z²)."""
    return 1 / sqrt((1 - z) * (1 + z))


sin: Operation = _unary(lambda y, z: cos(z), lambda y, z: -y, np.sin)
cos: Operation = _unary(lambda y, z: -sin(z), lambda y, z: -y, np.cos)
tan = _unary(lambda y, z: 1 + y * y, lambda y, z: 2 * y * (1 + y * y), np.tan)
asin = _unary(lambda y, z: _secant(z), lambda y, z: z * _secant(z) / (1 - z * z), np.arcsin)
atan = _unary(
    lambda y, z: 1 / (1 + z * z), lambda y, z: -2 * z / (1 + z * z) / (1 + z * z), np.arctan
)
