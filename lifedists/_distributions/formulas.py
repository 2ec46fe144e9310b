"""Distributions and generators from a user's own formula."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, overload

from lifedists._display.tables import listed
from lifedists._distributions.base import Distribution, Generated
from lifedists._distributions.lookup import model_of
from lifedists._models.formulas.checks import check
from lifedists._models.formulas.composing import formula_of
from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.derived import ByDensity, ByHazard, ByQuantile
from lifedists._models.formulas.ends import End
from lifedists._models.formulas.laws import LawOf, LinksOf
from lifedists._models.formulas.placing import Placer
from lifedists._models.formulas.recording import Formula, Symbol, record
from lifedists._models.formulas.supports import Support
from lifedists._models.formulas.units import described
from lifedists._models.model import Generator, Model
from lifedists._models.parameters import Parameter

Function = Callable[..., Any]
Bounds = tuple[float, float] | Function
Ranges = Mapping[str, tuple[float, float]]

_PROBABILITIES = ("cdf", "sf", "cumulative_hazard")
_DERIVED: dict[str, type[Definition]] = {"pdf": ByDensity, "hazard": ByHazard, "ppf": ByQuantile}
# SciPy's methods take these by keyword, beside the shapes.
_RESERVED = ("loc", "scale", "size", "moments", "random_state", "self")
_CURED = "\nIts cdf may stop short of 1: the other units never fail.\n"


class Typed(Distribution):
    """A distribution from a user's formula. It has every method of `scipy.stats.rv_continuous`."""


class TypedGenerator:
    """A generator from a user's formula. Call it on an unfrozen distribution, or on its name."""

    def __init__(self, generator: Generator, doc: str) -> None:
        self._generator, self.__name__, self.__doc__ = generator, generator.name, doc

    def __call__(self, baseline: Any) -> Distribution:
        """Return the distribution whose shapes are the baseline's and then the generator's."""
        dist = Generated(replace(self._generator(model_of(baseline)), typed=True))
        dist.__doc__ = f"The {dist.name} distribution, with shapes {dist.shapes}.\n\n{self.__doc__}"
        return dist

    def __repr__(self) -> str:
        shapes = ", ".join(shape.name for shape in self._generator.parameters)
        return f"<generator {self.__name__}({shapes})>"


@overload
def distribution(
    function: Function,
    /,
    *,
    ranges: Ranges | None = ...,
    closed: Iterable[str] = ...,
    gives: str = ...,
    normalize: bool = ...,
    support: Bounds = ...,
) -> Distribution: ...
@overload
def distribution(
    *,
    ranges: Ranges | None = ...,
    closed: Iterable[str] = ...,
    gives: str = ...,
    normalize: bool = ...,
    support: Bounds = ...,
) -> Callable[[Function], Distribution]: ...
def distribution(
    function: Function | None = None,
    /,
    *,
    ranges: Ranges | None = None,
    closed: Iterable[str] = (),
    gives: str = "cdf",
    normalize: bool = False,
    support: Bounds = (0.0, math.inf),
) -> Distribution | Callable[[Function], Distribution]:
    """Turn a formula into a distribution. Use it as a decorator, bare or with options.

    The formula is rewritten to hold in both tails. Whatever it does not give comes by exact
    differentiation, quadrature or root finding. A cdf that stops short of 1 is a cure model.

    Parameters
    ----------
    function : callable
        ``function(x, *shapes)``, in arithmetic, NumPy's elementwise functions, ``np.where`` and
        SciPy's erf, ndtr, ndtri, gamma, gammaln, beta, gammainc, betainc, stdtr, owens_t, exp1 and
        lambertw. It is called once.
    ranges : dict, optional
        ``{name: (low, high)}`` for the shapes that are not simply positive.
    closed : sequence of str
        The shapes whose finite ends are allowed.
    gives : {"cdf", "sf", "cumulative_hazard", "pdf", "hazard", "ppf"}
        What the function returns. The variable of a "ppf" is the probability.
    normalize : bool
        Whether a "pdf" is given up to a constant.
    support : (float, float) or callable
        Where the formula applies; either end may be infinite. Ends that move come from a function
        that names the shapes it needs, such as ``lambda k, s: (0, s / k)``. A "ppf" shows its own.

    Returns
    -------
    rv_continuous
        It has exactly the written shapes; ``free=("scale",)`` in a fit adds a scale.

    Raises
    ------
    TypeError
        If the function cannot be traced. The message names the line.
    ValueError
        If it is not a distribution at some shapes within the ranges. The message gives them.

    Examples
    --------
    >>> import numpy as np
    >>> import lifedists as ld
    >>> @ld.distribution
    ... def chen(x, lam, beta):
    ...     return 1 - np.exp(lam * (1 - np.exp(x**beta)))
    >>> print(f"{chen.cdf(1e-100, 2, 0.5):.6g} {chen.logsf(100, 2, 0.5):.6g}")
    2e-50 -44050.9
    >>> @ld.distribution(gives="pdf", normalize=True)
    ... def lindley(x, theta):
    ...     return (1 + x) * np.exp(-theta * x)
    >>> print(f"{lindley.sf(100, 1):.9g} {51 * np.exp(-100):.9g}")
    1.89723875e-42 1.89723875e-42
    """

    def decorate(function: Function) -> Distribution:
        _check_gives(gives, (*_PROBABILITIES, *_DERIVED))
        if normalize and gives != "pdf":
            raise ValueError(f"normalize=True is for gives='pdf', but gives is {gives!r}.")
        name, variable, formula, shapes = _recorded(function, ranges, closed)
        placer = Placer(formula, gives, shapes)
        standard, fixed, ends = placer.placed(*_declared_ends(support, shapes))
        kind = partial(ByDensity, normalize=True) if normalize else _DERIVED.get(gives, Definition)
        definition = kind(standard, gives, fixed, shapes)
        endless = fixed.high == math.inf and not (ends and ends.opens)
        cured = check(definition, name, variable, ends, cures=endless and gives != "pdf")
        widest = placer.widest(ends) if ends else (fixed.low, fixed.high)
        law = LawOf(definition, ends, widest[0] >= 0, cured)
        shapes = described(law, formula, widest)
        model = Model(name, shapes, law, ends=widest, domain=ends, typed=True, defective=cured)
        dist = Typed(model)
        dist.__doc__ = _docstring(function, definition) + _CURED * cured
        return dist

    return decorate if function is None else decorate(function)


@overload
def generator(
    function: Function,
    /,
    *,
    ranges: Ranges | None = ...,
    closed: Iterable[str] = ...,
    gives: str = ...,
) -> TypedGenerator: ...
@overload
def generator(
    *, ranges: Ranges | None = ..., closed: Iterable[str] = ..., gives: str = ...
) -> Callable[[Function], TypedGenerator]: ...
def generator(
    function: Function | None = None,
    /,
    *,
    ranges: Ranges | None = None,
    closed: Iterable[str] = (),
    gives: str = "cdf",
) -> TypedGenerator | Callable[[Function], TypedGenerator]:
    """Turn a formula in a baseline's cdf G into a generator. Use it as a decorator.

    Parameters
    ----------
    function : callable
        ``function(G, *shapes)``, written as for `distribution`. Write the baseline's survival
        function as ``1 - G``, which loses nothing.
    ranges, closed
        As for `distribution`.
    gives : {"cdf", "sf", "cumulative_hazard"}
        What the function returns.

    Returns
    -------
    callable
        From an unfrozen distribution, or its name, to a new one. The shapes are the baseline's and
        then the generator's; a name that is taken gets the suffix 2, 3 and so on.

    Examples
    --------
    >>> import lifedists as ld
    >>> @ld.generator(ranges={"lam": (-1, 1)}, closed=("lam",))
    ... def quadratic(G, lam):
    ...     return (1 + lam) * G - lam * G**2
    >>> d = quadratic("weibull")
    >>> print(d.shapes, round(d.logsf(30, 2, 1), 9))
    c, lam -1800.0
    """

    def decorate(function: Function) -> TypedGenerator:
        _check_gives(gives, _PROBABILITIES)
        name, variable, formula, shapes = _recorded(function, ranges, closed)
        definition = Definition(formula, gives, Support(0.0, 1.0), shapes)
        check(definition, name, variable, cures=False)
        made = Generator(name, definition.shapes, LinksOf(definition))
        return TypedGenerator(made, _docstring(function, definition))

    return decorate if function is None else decorate(function)


def _check_gives(gives: str, choices: tuple[str, ...]) -> None:
    if gives not in choices:
        raise ValueError(f"gives is {gives!r}; it must be {listed([*map(repr, choices)], 'or')}.")


def _declared_ends(support: Bounds, shapes: tuple[Parameter, ...]) -> tuple[End, End]:
    """Each end as a number, or as a formula of an unused variable and the shapes."""
    if not callable(support):
        return _interval(support, "support")
    names, wanted = [shape.name for shape in shapes], inspect.signature(support).parameters
    if unknown := [name for name in wanted if name not in names]:
        known = f"the shapes are {listed(names)}" if names else "there are no shapes"
        raise ValueError(f"support takes {unknown[0]!r}, but {known}.")

    def end(side: int, _: Symbol, *symbols: Symbol) -> Any:
        both = support(**{name: symbols[names.index(name)] for name in wanted})
        if not (isinstance(both, tuple | list) and len(both) == 2):
            raise TypeError("support must return (low, high), with np.inf for no end.")
        return both[side]

    low, high = (formula_of(partial(end, side), 1 + len(names)) for side in (0, 1))
    return low, high


def _recorded(
    function: Function, ranges: Ranges | None, closed: Iterable[str]
) -> tuple[str, str, Formula, tuple[Parameter, ...]]:
    """The name of a user's formula and of its variable, its record and its shapes."""
    if not callable(function):
        raise TypeError(f"Expected a function such as f(x, a, b), but got {function!r:.60}.")
    name = str(getattr(function, "__name__", ""))
    name = name if name.isidentifier() else "formula"
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments or any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in arguments):
        raise TypeError(f"{name} must name its variable and then each shape, as in f(x, a, b).")
    variable, *names = (argument.name for argument in arguments)
    shapes = _shapes(names, {} if ranges is None else ranges, closed)
    return name, variable, record(function, arguments), shapes


def _shapes(names: list[str], ranges: Ranges, closed: Iterable[str]) -> tuple[Parameter, ...]:
    if not isinstance(ranges, Mapping):
        raise TypeError(f"ranges is a {type(ranges).__name__}; give {{name: (low, high)}}.")
    closed = (closed,) if isinstance(closed, str) else tuple(closed)
    for option, given in (("ranges", ranges), ("closed", closed)):
        if unknown := [name for name in given if name not in names]:
            known = f"the shapes are {listed(names)}" if names else "there are no shapes"
            raise ValueError(f"{option} names {unknown[0]!r}, but {known}.")
    if foreign := [name for name in names if not name.isascii()]:
        raise ValueError(
            f"SciPy needs a shape's name in plain Latin letters; spell out {foreign[0]}."
        )
    if taken := [name for name in names if name in _RESERVED]:
        raise ValueError(
            f"A shape cannot be called {taken[0]!r}, which is an argument of SciPy's methods; "
            "rename it. Every distribution has a loc and a scale, which free= sets free in a fit."
        )
    return tuple(
        Parameter(
            name, *_interval(ranges.get(name, (0, math.inf)), f"ranges[{name!r}]"), name in closed
        )
        for name in names
    )


def _interval(given: Any, what: str) -> tuple[float, float]:
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        raise TypeError(
            f"{what} is {given!r:.60}; give (low, high), with np.inf for no end."
        ) from None
    if not low < high:
        raise ValueError(f"{what} is ({low:g}, {high:g}); its lower end must be below its upper.")
    return low, high


def _docstring(function: Function, definition: Definition) -> str:
    ranges = "; ".join(f"``{shape.name}`` is {shape.describe()}" for shape in definition.shapes)
    return (
        f"{inspect.getdoc(function) or 'A formula of your own.'}\n\nShapes: {ranges or 'none'}.\n"
    )
