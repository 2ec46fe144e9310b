"""The logarithm of E X^r, for real or complex r, where a model has it in closed form."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import log1p, loggamma

from lifedists._models.model import Model
from lifedists._numerics.quadrature import Numbers

_LOG2 = np.log(2)


def _inverse_weibull(r: Numbers, beta: Any, eta: Any) -> Any:
    return loggamma(1 - r / beta) - r / beta * np.log(eta)


def _transmuted_inverse_weibull(r: Numbers, beta: Any, eta: Any, lam: Any) -> Any:
    # Γ(1 − t)(1 + lam − lam 2^t), as Γ(2 − t) times terms of one sign: at lam = 1 the pole
    # at t = 1 cancels.
    t = r / beta
    gap = 1 - t
    minimum = np.where(gap == 0, 2 * _LOG2, -2 * np.expm1(-gap * _LOG2) / gap)
    extreme = np.where(lam > 0, lam * minimum, -lam * 2**t / gap)
    plain = np.where(np.abs(lam) == 1, 0, (1 - np.abs(lam)) / gap)
    return loggamma(2 - t) - t * np.log(eta) + np.log(plain + extreme)


def _gamma(r: Numbers, a: Any) -> Any:
    # For a large shape the two log-gammas cancel, and Stirling's series does not.
    end = a + r
    series = (a - 0.5) * log1p(r / a) + r * (np.log(end) - 1 - 1 / (12 * a * end))
    return np.where(np.minimum(a, np.real(end)) > 5e3, series, loggamma(end) - loggamma(a))


_LOG_MOMENTS: dict[str, Callable[..., Any]] = {
    "inverse_exponential": lambda r, gamma: _inverse_weibull(r, 1, 1 / gamma),
    "inverse_rayleigh": lambda r, gamma: _inverse_weibull(r, 2, 1 / gamma),
    "inverse_weibull": _inverse_weibull,
    "transmuted_inverse_weibull": _transmuted_inverse_weibull,
    "invweibull": lambda r, c: _inverse_weibull(r, c, 1),
    "expon": lambda r: loggamma(1 + r),
    "weibull_min": lambda r, c: loggamma(1 + r / c),
    "gamma": _gamma,
    "invgamma": lambda r, a: _gamma(-r, a),
    "gengamma": lambda r, a, c: _gamma(r / c, a),
    "lognorm": lambda r, s: (r * s) ** 2 / 2,
    "fisk": lambda r, c: loggamma(1 + r / c) + loggamma(1 - r / c),
}


def closed_log_moment(model: Model) -> Callable[..., Any] | None:
    """The function of ``(r, *shapes)`` that holds wherever the moment exists, or None."""
    # A user's own class or formula may bear one of these names.
    return _LOG_MOMENTS.get(model.name) if model.native and not model.typed else None
