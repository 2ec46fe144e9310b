"""A user's frozen distribution, checked and taken apart for the free functions."""

from typing import Any

import numpy as np

from lifedists._distributions.lookup import is_frozen, unfreeze
from lifedists._distributions.new_style import as_classic
from lifedists._engine.laws import Laws
from lifedists._models.integrals.variable import Variable
from lifedists._numerics.arrays import Floats, Ints


def laws_of(d: Any, name: str = "d") -> Laws:
    """The laws of a frozen distribution, which must be valid."""
    if not is_frozen(d := as_classic(d)):
        raise TypeError(
            f"{name} must be a frozen continuous distribution, such as "
            f"ld.inverse_weibull(2, 1) or a fit's res.dist, not {type(d).__name__}."
        )
    model, shapes, loc, scale = unfreeze(d)
    *own, loc, scale = (np.asarray(value, dtype=float) for value in (*shapes, loc, scale))
    with np.errstate(all="ignore"):
        valid = np.isfinite(loc) & np.isfinite(scale) & ~np.isnan(d.support()[0])
    if not np.all(valid):
        given = [*map(str, d.args), *(f"{key}={value}" for key, value in d.kwds.items())]
        raise ValueError(
            f"{name} is {d.dist.name}({', '.join(given)}), which has a parameter outside its "
            "range; the distribution's docstring gives the ranges."
        )
    return Laws(model, own, loc, scale)


def single_law(d: Any) -> Laws:
    """The one law of a frozen distribution."""
    if (law := laws_of(d)).shape:
        raise ValueError(f"{d.dist.name} has unusable parameters; give single, valid numbers.")
    return law


class Frozen:
    """The variable ``loc + scale * Y``, or ``scale * (Y + shift)``, with Y the model of `law`."""

    def __init__(self, d: Any, name: str = "d") -> None:
        laws = laws_of(d, name)
        loc, scale = laws.loc, laws.scale
        self.law = Variable(laws.model, laws.shapes, np.divide(loc, scale))
        self.loc, self.scale = (
            np.broadcast_to(np.asarray(value, dtype=float), self.law.shape).ravel()
            for value in (loc, scale)
        )

    def unshifted(self) -> Variable:
        """The law of Y."""
        return Variable(self.law.model, self.law.shapes, np.zeros(len(self.loc)))

    def standardise(self, x: Floats, rows: Ints) -> Floats:
        """The values of Y at which the variable is `x`."""
        return np.asarray((x - self.loc[rows]) / self.scale[rows])
