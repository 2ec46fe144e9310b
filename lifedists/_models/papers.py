"""Probability papers: the axes on which the cdf of a law is a straight line."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from lifedists._models.model import Model


@dataclass(frozen=True)
class Paper:
    """On this paper, ``height(F) = (x − centre) / spread``.

    On a `logarithmic` paper x is the log of the time past loc, the centre is the log of the scale,
    and the law's one shape is the spread to the power `shape_power`. On any other, x is the time,
    the centre is loc and the spread is the scale.
    """

    law: str  # SciPy's name
    title: str
    height: Callable[[Any], Any]  # of a fraction failed
    fraction: Callable[[Any], Any]  # the inverse of `height`
    shape_power: int = 0

    @property
    def logarithmic(self) -> bool:
        """Whether time has a log axis."""
        return bool(self.shape_power)


def _cumulative_hazard(fraction: Any) -> Any:
    return -np.log1p(-fraction)


def _fraction_failed(cumulative_hazard: Any) -> Any:
    return -np.expm1(-cumulative_hazard)


_SMALLEST = (lambda p: np.log(_cumulative_hazard(p)), lambda y: _fraction_failed(np.exp(y)))
_LARGEST = (lambda p: -np.log(-np.log(p)), lambda y: np.exp(-np.exp(-y)))

PAPERS = {
    "weibull": Paper("weibull_min", "Weibull", *_SMALLEST, shape_power=-1),
    "lognormal": Paper("lognorm", "lognormal", special.ndtri, special.ndtr, shape_power=1),
    "loglogistic": Paper("fisk", "log-logistic", special.logit, special.expit, shape_power=-1),
    "exponential": Paper("expon", "exponential", _cumulative_hazard, _fraction_failed),
    "normal": Paper("norm", "normal", special.ndtri, special.ndtr),
    "logistic": Paper("logistic", "logistic", special.logit, special.expit),
    "gumbel": Paper("gumbel_l", "Gumbel (smallest value)", *_SMALLEST),
    "gumbel_r": Paper("gumbel_r", "Gumbel (largest value)", *_LARGEST),
}
_BY_LAW = {paper.law: paper for paper in PAPERS.values()}


def paper_of(model: Model) -> Paper | None:
    """The paper on which every law of `model` is straight, if there is one."""
    # A user's own law may bear one of SciPy's names.
    genuine = model.has_scale and (
        model.native or model.foreign is getattr(stats, model.name, None)
    )
    return _BY_LAW.get(model.name) if genuine else None
