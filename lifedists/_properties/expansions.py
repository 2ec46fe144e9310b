"""A generator as a weighted sum of powers of its baseline's cdf."""

import inspect
import math
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from numbers import Integral
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifedists._display.tables import listed
from lifedists._distributions.formulas import TypedGenerator
from lifedists._distributions.generators import PUBLIC
from lifedists._models import links
from lifedists._models.formulas.laws import TypedLink
from lifedists._models.formulas.recording import Formula, record
from lifedists._models.formulas.series import Expansion, NoSeriesError, Series
from lifedists._models.generators import GENERATORS
from lifedists._models.model import Generator
from lifedists._numerics.arrays import Floats, as_floats
from lifedists._numerics.graph.expression import Expr, Graph
from lifedists._numerics.scalars import as_number

MOST_TERMS = 1000
MOST_DRAWS = 30  # beyond which an order statistic's alternating sum keeps too few digits


class SeriesExpansion(NamedTuple):
    """F = Σ weights · G^powers, for G below `radius`."""

    powers: Floats
    weights: Floats
    radius: float


def _rise(z: Any, rate: float) -> Any:
    """(1 − e^(−rate z)) / rate."""
    return -np.expm1(-rate * z) / rate if rate else z


class _Forms(NamedTuple):
    """A probability in each form that a link may read. Only those that are read are expanded."""

    cdf: Any
    sf: Any
    odds: Any


def _cdf(cdf: Any) -> _Forms:
    return _Forms(cdf, 1 - cdf, cdf / (1 - cdf))


def _sf(sf: Any) -> _Forms:
    return _Forms(1 - sf, sf, (1 - sf) / sf)


def _ratio(below: Any, above: Any) -> _Forms:
    return _Forms(below / (below + above), above / (below + above), below / above)


# Each link as on paper, a function of the baseline and its fields. Their log forms have no series.
_TEXTBOOK: dict[type[links.Link], Callable[..., _Forms]] = {
    links.OddsShift: lambda g, shift: _ratio(g.cdf, math.exp(shift) * g.sf),
    links.OddsPower: lambda g, power: _ratio(g.cdf**power, g.sf**power),
    links.SurvivalPower: lambda g, power: _sf(g.sf**power),
    links.SurvivalSquare: lambda g: _sf(g.sf**2),
    links.OddsAsHazard: lambda g: _sf(np.exp(-g.odds)),
    links.HazardAsOdds: lambda g, power: _ratio((-np.log(g.sf)) ** power, 1.0),
    links.HazardPower: lambda g, power: _sf(np.exp(-((-np.log(g.sf)) ** power))),
    links.Gompertz: lambda g, gamma: _sf(np.exp(_rise(np.log(g.sf), gamma))) if gamma else g,
    links.Lindley: lambda g, p, _: _sf(g.sf * (1 - p * np.log(g.sf))),
    links.Transmutation: lambda g, lam: _cdf(g.cdf * (1 + lam - lam * g.cdf)),
    links.CubicTransmutation: lambda g, lam: _cdf(
        g.cdf * (1 - lam + lam * g.cdf * (3 - 2 * g.cdf))
    ),
    links.Tilt: lambda g, rate: _cdf(_rise(g.cdf, rate) / _rise(1.0, rate)),
    links.Untilt: lambda g, rate: _cdf(-np.log1p(g.cdf * math.expm1(-rate)) / rate) if rate else g,
    links.Sine: lambda g: _cdf(np.sin(math.pi / 2 * g.cdf)),
    links.Tangent: lambda g: _cdf(np.tan(math.pi / 4 * g.cdf)),
    links.Gamma: lambda g, a: _cdf(special.gammainc(a, -np.log(g.sf))),
    links.Beta: lambda g, a, b: _cdf(special.betainc(a, b, g.cdf)),
}


def _mapped(g: _Forms, link: links.Link) -> _Forms:
    if isinstance(link, links.Mirrored):
        f = _mapped(_Forms(g.sf, g.cdf, 1 / g.odds), link.link)
        return _Forms(f.sf, f.cdf, f.sf / f.cdf)
    fields = (each.constant if isinstance(each, Expr) else each for each in vars(link).values())
    return _TEXTBOOK[type(link)](g, *fields)


def _formula(generator: Generator, shapes: list[float]) -> tuple[Formula, str]:
    """The generator's formula, and what it gives."""
    chain = generator.links(*map(Graph().lift, shapes))
    if isinstance(chain[0], TypedLink):
        return chain[0].definition.formula, chain[0].definition.gives

    def cdf(g: Any) -> Any:
        return reduce(_mapped, chain, _cdf(g)).cdf

    return record(cdf, list(inspect.signature(cdf).parameters.values())), "cdf"


def series(
    generator: Any,
    *,
    terms: int = 20,
    order_statistic: tuple[int, int] | None = None,
    density_power: float | None = None,
    **shapes: float,
) -> SeriesExpansion:
    """Expand a generator in exponentiated-G distributions: F = Σ weight · G^power.

    Parameters
    ----------
    generator : generator or str
        One of this package's or its name, or one made by `lifedists.generator`. Its cdf must be
        a power of G times a power series in G.
    terms : int
        How many terms, at most 1,000.
    order_statistic : (r, n), optional
        Expand the cdf of the r-th smallest of n draws instead, for n up to 30.
    density_power : float, optional
        Expand (f/g) to this power instead, as Rényi's entropy of that order needs. The radius
        is then a lower bound.
    **shapes : float
        A value for each of the generator's shapes.

    Returns
    -------
    powers, weights : ndarray
        The powers rise in steps of 1, but for an order statistic whose F starts at a fraction.
    radius : float
        The series converges for G below it: the distance to the nearest complex or real G at which
        a step of the formula is singular. If it is below 1, a moment cannot be summed by terms;
        if it is 1, that sum may converge slowly or not at all.

    Raises
    ------
    ValueError
        If there is no such series at these shapes, as for ``kumaraswamy_g`` unless a is whole.

    Examples
    --------
    >>> import lifedists as ld
    >>> powers, weights, radius = ld.series(ld.marshall_olkin, terms=4, delta=2)
    >>> print(powers, weights, radius)
    [1. 2. 3. 4.] [0.5    0.25   0.125  0.0625] 2.0
    >>> ld.series(ld.exponentiated, terms=2, order_statistic=(1, 2), a=0.5)
    SeriesExpansion(powers=array([0.5, 1. ]), weights=array([ 2., -1.]), radius=inf)
    """
    known = _generator_of(generator)
    if isinstance(terms, bool) or not isinstance(terms, Integral) or not 1 <= terms <= MOST_TERMS:
        raise ValueError(f"terms is {terms!r}; it must be a whole number from 1 to {MOST_TERMS}.")
    if density_power is not None and order_statistic is not None:
        raise ValueError("Give order_statistic or density_power, not both.")
    exponent = None if density_power is None else as_number(density_power, "density_power")
    r, n = _rank(order_statistic)
    values, expansion = _shape_values(known, shapes), Expansion(terms)
    given = ", ".join(f"{p.name}={v:g}" for p, v in zip(known.parameters, values, strict=True))
    with np.errstate(all="ignore"):
        try:
            found = expansion.cdf(*_formula(known, values), values)
        except NoSeriesError as reason:
            raise ValueError(
                f"{known.name}({given}) is not a power of G times a power series in G: {reason}."
            ) from None
        found = found if exponent is None else expansion.slope_to_power(found, exponent)
        powers, weights = _of_order_statistic(found, r, n, terms)
        if not np.isfinite(weights).all():
            cause = "overflow; ask for fewer terms" if np.isfinite(weights[0]) else "are undefined"
            raise ValueError(f"The weights of {known.name}({given}) {cause}.")
        return SeriesExpansion(powers, weights, expansion.radius())


def _rank(given: Any) -> tuple[int, int]:
    match (1, 1) if given is None else given:
        case (Integral() as r, Integral() as n) if 1 <= int(r) <= int(n) <= MOST_DRAWS:
            return int(r), int(n)
    raise ValueError(
        f"order_statistic is {given!r}; give whole numbers (r, n) with 1 <= r <= n <= {MOST_DRAWS}."
    )


def _of_order_statistic(cdf: Series, r: int, n: int, terms: int) -> tuple[Floats, Floats]:
    """The lowest powers, and their weights, in Σ ± C(j − 1, r − 1) C(n, j) F^j from j = r to n."""
    raised = list(accumulate([cdf] * n, mul))[r - 1 :]
    powers = np.ravel([each.order + np.arange(float(terms)) for each in raised])
    weights = [
        (-1.0) ** (j - r) * math.comb(j - 1, r - 1) * math.comb(n, j) * each.terms[:terms]
        for j, each in enumerate(raised, start=r)
    ]
    _, first, place = np.unique(powers.round(9), return_index=True, return_inverse=True)
    return powers[first[:terms]], np.asarray(np.bincount(place, np.ravel(weights))[:terms], float)


def _generator_of(generator: Any) -> Generator:
    if isinstance(generator, TypedGenerator):
        return generator._generator
    for name, public in PUBLIC.items():
        if generator is public or (isinstance(generator, str) and generator == name):
            return GENERATORS[name]
    if isinstance(generator, str):
        raise ValueError(
            f"There is no generator named {generator!r}; 'lifedists models' lists them."
        )
    raise TypeError(
        "Expected a generator such as ld.topp_leone, not applied to a baseline, but got "
        f"{generator!r:.60}."
    )


def _shape_values(generator: Generator, shapes: dict[str, float]) -> list[float]:
    names = [shape.name for shape in generator.parameters]
    if set(shapes) != set(names):
        raise TypeError(
            f"{generator.name} takes {listed(names) or 'no shapes'}, but got "
            f"{listed(list(shapes)) or 'none'}."
        )
    values = [as_floats(shapes[name], name) for name in names]
    for shape, value in zip(generator.parameters, values, strict=True):
        if value.ndim or not shape.contains(value):
            raise ValueError(f"{shape.name} is {value}; it must be one number, {shape.describe()}.")
    return [float(value) for value in values]
