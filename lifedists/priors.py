"""Common priors for `lindley` and `mcmc`.

Any frozen continuous SciPy distribution, or any function that returns a log-density, is a prior
too. Every prior is cut to its parameter's range.
"""

import math

from lifedists._bayes.kernels import Flat, Gamma
from lifedists._numerics.scalars import as_number

__all__ = ["flat", "gamma", "reciprocal"]


def gamma(shape: float, rate: float) -> Gamma:
    """The gamma prior, with density proportional to ``θ**(shape - 1) * exp(-rate * θ)``.

    Parameters
    ----------
    shape, rate : float
        Both are 0 or more. The prior is improper if either is 0; otherwise its mean is
        ``shape / rate``.

    Returns
    -------
    callable
        The log-density.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.priors.gamma(4, 2)
    gamma(shape=4, rate=2)
    """
    shape, rate = as_number(shape, "shape"), as_number(rate, "rate")
    for name, value in (("shape", shape), ("rate", rate)):
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} is {value:g}; a gamma prior needs a finite {name} >= 0.")
    return Gamma(shape, rate)


def flat() -> Flat:
    """The uniform prior on the parameter's whole range; improper unless that range is bounded.

    For a narrower range, use `scipy.stats.uniform`.

    Returns
    -------
    callable
        The log-density, which is 0 everywhere.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.priors.flat()([-1, 5])
    array([0., 0.])
    """
    return Flat()


def reciprocal() -> Gamma:
    """The improper prior 1/θ on θ > 0, which is uniform in log θ and equals ``gamma(0, 0)``.

    Returns
    -------
    callable
        The log-density.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.priors.reciprocal()([0.5, 2]).round(3)
    array([ 0.693, -0.693])
    """
    return Gamma(0.0, 0.0)
