"""Distributions and generators from a user's own formula."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, overload

from lifedists._display.tables import listed
from lifedists._distributions.base import Distribution, Generated
from lifedists._distributions.lookup import model_of
from lifedists._models.formulas.checks import check
from lifedists._models.formulas.definition import Definition
from lifedists._models.formulas.laws import LawOf, LinksOf
from lifedists._models.formulas.recording import record
from lifedists._models.formulas.supports import Support
from lifedists._models.formulas.units import described
from lifedists._models.model import Generator, Model
from lifedists._models.parameters import Parameter

Function = Callable[..., Any]
Ranges = Mapping[str, tuple[float, float]]

_GIVES = ("cdf", "sf", "cumulative_hazard")
# SciPy's methods take these by keyword, beside the shapes.
_RESERVED = ("loc", "scale", "size", "moments", "random_state", "self")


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
    support: tuple[float, float] = ...,
) -> Distribution: ...
@overload
def distribution(
    *,
    ranges: Ranges | None = ...,
    closed: Iterable[str] = ...,
    gives: str = ...,
    support: tuple[float, float] = ...,
) -> Callable[[Function], Distribution]: ...
def distribution(
    function: Function | None = None,
    /,
    *,
    ranges: Ranges | None = None,
    closed: Iterable[str] = (),
    gives: str = "cdf",
    support: tuple[float, float] = (0.0, math.inf),
) -> Distribution | Callable[[Function], Distribution]:
    """Turn a formula into a distribution. Use it as a decorator, bare or with options.

    The formula is rewritten to hold in both tails. Its density comes by exact differentiation and
    its quantiles by root finding.

    Parameters
    ----------
    function : callable
        ``function(x, *shapes)``, in arithmetic, NumPy's elementwise functions, ``np.where`` and
        SciPy's erf, ndtr, ndtri, gamma, gammaln, beta, gammainc and betainc. It is called once.
    ranges : dict, optional
        ``{name: (low, high)}`` for the shapes that are not simply positive.
    closed : sequence of str
        The shapes whose finite ends are allowed.
    gives : {"cdf", "sf", "cumulative_hazard"}
        What the function returns.
    support : (float, float)
        Where the formula applies. Either end may be infinite.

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
    """

    def decorate(function: Function) -> Distribution:
        ends = _interval(support, "support")
        name, definition = _define(function, ranges, closed, gives, ends)
        model = Model(name, described(definition), LawOf(definition), ends=ends, typed=True)
        dist = Typed(model)
        dist.__doc__ = _docstring(function, definition)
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
    ranges, closed, gives
        As for `distribution`.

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
        name, definition = _define(function, ranges, closed, gives, (0.0, 1.0))
        made = Generator(name, definition.shapes, LinksOf(definition))
        return TypedGenerator(made, _docstring(function, definition))

    return decorate if function is None else decorate(function)


def _define(
    function: Function,
    ranges: Ranges | None,
    closed: Iterable[str],
    gives: str,
    ends: tuple[float, float],
) -> tuple[str, Definition]:
    """The name and the checked definition of a user's formula."""
    if not callable(function):
        raise TypeError(f"Expected a function such as f(x, a, b), but got {function!r:.60}.")
    if gives not in _GIVES:
        raise ValueError(f"gives is {gives!r}; it must be {listed([*map(repr, _GIVES)], 'or')}.")
    name = str(getattr(function, "__name__", ""))
    name = name if name.isidentifier() else "formula"
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments or any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in arguments):
        raise TypeError(f"{name} must name its variable and then each shape, as in f(x, a, b).")
    variable, *names = (argument.name for argument in arguments)
    shapes = _shapes(names, {} if ranges is None else ranges, closed)
    definition = Definition(record(function, arguments), gives, Support(*ends), shapes)
    check(definition, name, variable)
    return name, definition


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
