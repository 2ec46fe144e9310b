"""A quantity: a function of laws, with its range and its name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._numerics.scales import Axis
from lifedists._quantities.functions import UserFunction, laws_behind
from lifedists._quantities.standardised import AnyLaws

WHOLE_LINE = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Quantity:
    """A question about one or more laws, from `lifedists.quantities`.

    Call it on frozen distributions for its value, or give it to `estimate`, `interval` or `draws`.

    Attributes
    ----------
    name : str
        Its label in tables.
    """

    name: str
    _function: Callable[..., Floats]  # of batches of laws, and then of the arguments
    _arguments: tuple[Floats, ...] = ()  # all of the quantity's shape
    _range: tuple[Any, Any] = WHOLE_LINE
    _laws: int | None = 1  # how many it takes, if that is known
    _is_age: bool = False  # whether it also lies within the support
    _has_rough: bool = False  # whether `_function` takes rough=True, for a quicker likeness
    _may_be_infinite: bool = False
    _axis: Axis | None = None  # the scale of its limits, if its range does not give it
    _shown: Callable[[Floats], Floats] = np.asarray  # from what `_function` gives
    # The age and log-odds at which a law has a given value of it, which speeds a profile.
    _point: Callable[..., tuple[Floats, Floats]] | None = None
    _is_point: bool = True  # whether that is exact, and not only a start for the search
    _check: Callable[..., None] | None = None  # refuses a law for which it has no meaning
    _user: UserFunction | None = None

    def __call__(self, *dists: Any) -> Any:
        """Return the value for frozen distributions, whose parameters may be arrays."""
        laws = [laws_behind(d) for d in dists]
        self._require_laws(len(laws), "it was given")
        with np.errstate(all="ignore"):
            own = self._posed(*laws)
            return np.asarray(own._shown(own._function(*laws, *own._arguments)))[()]

    def __repr__(self) -> str:
        return self.name

    def _require_laws(self, count: int, source: str) -> None:
        if self._laws not in (None, count):
            remedy = "Give a tuple of two fits, or a tuple of two dicts as at."
            if self._laws == 1:
                remedy = "Ask of each by itself, or compare two with ratio or difference."
            wanted = "one law" if self._laws == 1 else f"{self._laws} laws"
            raise ValueError(f"{self.name} takes {wanted}, but {source} {count}. {remedy}")

    def _posed(self, *laws: AnyLaws) -> "Quantity":
        """The quantity, checked against typical laws. A user's function shows its shape there."""
        if self._check:
            self._check(*laws, *self._arguments)
        if self._user is None:
            return self
        shape = self._user.shape_at(laws[:1] if self._laws else laws)
        return replace(self, _arguments=(np.arange(np.prod(shape, dtype=int)).reshape(shape),))

    def _values(self, *inputs: Any, rough: bool = False) -> Floats:
        return self._function(*inputs, **{"rough": True} if rough and self._has_rough else {})


def of_function(
    function: Any, ends: tuple[float, float] = WHOLE_LINE, name: Any = None
) -> Quantity:
    """A user's function of frozen distributions."""
    own = getattr(function, "__name__", "")
    name = (own if own.isidentifier() else "quantity") if name is None else str(name)
    user = UserFunction(function, name)
    return Quantity(name, user, (), ends, None, _has_rough=True, _may_be_infinite=True, _user=user)


def as_quantity(given: Any) -> Quantity:
    """A quantity, a function of frozen distributions, or the name of a law's parameter."""
    if isinstance(given, Quantity):
        return given
    if isinstance(given, str):
        return Quantity(given, partial(_parameter, given))
    if getattr(given, "__module__", "") == "lifedists.quantities":
        raise TypeError(
            f"quantity is the function {given.__name__}; call it: {given.__name__}(...)."
        )
    if not callable(given):
        raise TypeError(
            f"quantity is {given!r:.60}; give a parameter's name, one of lifedists.quantities such "
            "as quantile(0.1), or a function of a frozen distribution."
        )
    return of_function(given)


def _parameter(name: str, laws: AnyLaws) -> Floats:
    if name not in laws.params:
        raise ValueError(
            f"{laws.model.name} has no parameter {name!r}; it has {', '.join(laws.params)}."
        )
    return np.broadcast_to(laws.params[name], laws.shape)


def contrast(name: str, operation: Callable[..., Floats], inner: Quantity) -> Quantity:
    """An `operation` on the values of `inner` for two laws."""
    inner._require_laws(1, f"{name} gives it")
    return Quantity(
        f"{name}({inner.name})",
        partial(_contrasted, operation, inner),
        inner._arguments,
        _laws=2,
        _has_rough=True,
        _may_be_infinite=inner._may_be_infinite,
        _check=inner._check and partial(_check_each, inner._check),
        _user=inner._user,
    )


def _contrasted(
    operation: Callable[..., Floats], inner: Quantity, *inputs: Any, rough: bool = False
) -> Floats:
    return operation(
        *(inner._shown(inner._values(law, *inputs[2:], rough=rough)) for law in inputs[:2])
    )


def _check_each(check: Callable[..., None], *inputs: Any) -> None:
    for law in inputs[:2]:
        check(law, *inputs[2:])
