"""Distributions of several populations, made from those of each."""

from typing import Any

from lifedists._distributions.base import Distribution
from lifedists._distributions.lookup import model_of
from lifedists._distributions.names import combined


def mixture(*components: Any) -> Distribution:
    """Mix populations: each unit belongs to one of them, and F = Σ weight_i F_i.

    Parameters
    ----------
    *components : rv_continuous or str
        Two or more unfrozen distributions, alike or not.

    Returns
    -------
    rv_continuous
        Its shapes are each component's parameters, scale included, with the component's number
        appended, and then the weights but the last. A fit sorts like components by their median.

    Examples
    --------
    >>> import lifedists as ld
    >>> two = ld.mixture("weibull", "weibull")
    >>> two.shapes
    'c1, scale1, c2, scale2, weight1'
    >>> print(round(two.cdf(100, 0.8, 50, 4, 2000, 0.1), 4))
    0.0825
    """
    return combined("mixture", [model_of(component) for component in components])


def competing_risks(*components: Any) -> Distribution:
    """Let independent failure modes compete: a unit fails by the first, and S = Π S_i.

    Parameters
    ----------
    *components : rv_continuous or str
        Two or more unfrozen distributions, alike or not.

    Returns
    -------
    rv_continuous
        Its shapes are each component's parameters, scale included, with the component's number
        appended. A fit sorts like components by their first shape.

    Examples
    --------
    >>> import lifedists as ld
    >>> bathtub = ld.competing_risks("weibull", "weibull")
    >>> bathtub.shapes
    'c1, scale1, c2, scale2'
    >>> print(round(bathtub.sf(100, 0.5, 400, 4, 100), 4))
    0.2231
    """
    return combined("competing_risks", [model_of(component) for component in components])


def cure(dist: Any) -> Distribution:
    """Let a fraction of the units never fail: S = cure + (1 − cure) S_dist.

    Parameters
    ----------
    dist : rv_continuous or str
        The unfrozen distribution of the units that can fail.

    Returns
    -------
    rv_continuous
        Its shapes are those of `dist` and then ``cure``, in [0, 1). The cured units' lifetimes are
        infinite, and so are the mean, the quantiles from ``1 - cure`` on, and some variates.

    Examples
    --------
    >>> import lifedists as ld
    >>> d = ld.cure("weibull")(c=2, cure=0.75, scale=10)
    >>> print(round(d.sf(1000), 4), round(d.ppf(0.1), 4), d.median(), d.mean())
    0.75 7.1472 inf inf
    """
    return combined("cure", [model_of(dist)])
