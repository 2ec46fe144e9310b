"""A user's function of frozen distributions, run on a whole batch of laws where that is safe."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special, stats

from lifedists._distributions.base import Distribution
from lifedists._distributions.frozen import laws_of
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.quiet import silenced
from lifedists._quantities.integrals import means
from lifedists._quantities.standardised import AnyLaws

_FROZEN: Any = type(stats.expon())
_family = lru_cache(maxsize=256)(Distribution)
_ARGUMENTS = {"q", "x", "order", "confidence"}  # of SciPy's methods, which no keyword may repeat
_FEW = 3  # laws, which it is no quicker to run as a batch


def _method(what: str) -> Callable[..., Any]:
    def method(self: "FrozenLaws", x: Any) -> Any:
        return self._laws.evaluate(what, x)[()]

    return method


class FrozenLaws(_FROZEN):  # type: ignore[misc]
    """Laws as a frozen SciPy distribution, without the cost of making one."""

    def __init__(self, laws: AnyLaws, rough: bool = False) -> None:
        self._laws, self._rough = laws, rough

    @cached_property
    def dist(self) -> Any:
        laws = self._laws
        if isinstance(laws, Laws):
            return _family(laws.model)
        if laws.shape:
            raise ValueError("Only one average of laws at a time is a SciPy distribution.")
        return _Average(self)

    @cached_property
    def args(self) -> tuple[Any, ...]:
        named = self._laws.params if isinstance(self._laws, Laws) else {}
        return tuple(named.values())[:-2] if named.keys() & _ARGUMENTS else ()

    @cached_property
    def kwds(self) -> dict[str, Any]:
        named = self._laws.params if isinstance(self._laws, Laws) else {}
        return dict(list(named.items())[len(self.args) :])

    a, b = property(lambda self: self.support()[0]), property(lambda self: self.support()[1])
    pdf, cdf, sf = _method("pdf"), _method("cdf"), _method("sf")
    logpdf, logcdf, logsf = _method("log_pdf"), _method("log_cdf"), _method("log_sf")

    def support(self) -> tuple[Any, ...]:
        return tuple(np.broadcast_to(end, self._laws.shape)[()] for end in self._laws.support())

    def ppf(self, q: Any) -> Any:
        return self._laws.quantile(special.logit(q))[()]

    def isf(self, q: Any) -> Any:
        return self._laws.quantile(-special.logit(q))[()]

    def median(self) -> Any:
        return self.ppf(0.5)

    def mean(self) -> Any:
        with np.errstate(all="ignore"):
            return self._laws.averaged(lambda laws: means(laws, rough=self._rough))[()]


class _Average(stats.rv_continuous):  # type: ignore[misc]
    """One standardised law, for whatever needs an unfrozen distribution behind it."""

    def __init__(self, frozen: FrozenLaws, **_: Any) -> None:
        self._frozen = frozen
        super().__init__(a=float(frozen.a), b=float(frozen.b), name="standardised")

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"frozen": self._frozen}

    def _pdf(self, x: Any) -> Any:
        return self._frozen.pdf(x)

    def _cdf(self, x: Any) -> Any:
        return self._frozen.cdf(x)

    def _logsf(self, x: Any) -> Any:
        return self._frozen.logsf(x)

    def _sf(self, x: Any) -> Any:
        return self._frozen.sf(x)

    def _munp(self, order: Any) -> Any:
        return self._frozen._laws.averaged(lambda members: FrozenLaws(members).moment(order))

    def _ppf(self, q: Any) -> Any:
        return self._frozen.ppf(q)

    def _isf(self, q: Any) -> Any:
        return self._frozen.isf(q)


def laws_behind(d: Any) -> AnyLaws:
    """The laws of any frozen distribution."""
    return d._laws if isinstance(d, FrozenLaws) else laws_of(d)


class UserFunction:
    """Called as a quantity's function is: on batches of laws, and then on places in its value."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self.function, self.name = function, name
        self.error = ""  # the last that it raised
        self._shape: tuple[int, ...] = ()
        self._takes_batches: bool | None = None

    def shape_at(self, laws: Sequence[AnyLaws]) -> tuple[int, ...]:
        """The shape of its value at the first of each batch, where an error is not hidden."""
        frozen = [FrozenLaws(_first(law)) for law in laws]
        try:
            found = np.asarray(self.function(*frozen))
        except Exception as error:
            given = (
                "one frozen distribution" if len(laws) == 1 else f"{len(laws)} frozen distributions"
            )
            raise ValueError(
                f"{self.name} was called with {given}, and raised {error!r}."
            ) from error
        if found.dtype.kind not in "fiub":
            raise TypeError(
                f"{self.name} returned {found.tolist()!r:.60}; it must return real numbers."
            )
        self._shape, self._takes_batches = found.shape, None
        return self._shape

    def __call__(self, *inputs: Any, rough: bool = False) -> Floats:
        *laws, places = inputs
        shape = np.broadcast_shapes(*(law.shape for law in laws))
        valid = np.ones(shape, dtype=bool)
        for law in laws:
            valid = valid & law.admitted()
        found = np.full((*shape, int(np.prod(self._shape))), np.nan)
        if count := int(valid.sum()):
            with silenced():
                rows = [law.broadcast(shape, lambda a: a[valid]) for law in laws]
                found[valid] = self._on_rows(rows, count, rough).reshape(count, -1)
        shape = np.broadcast_shapes(shape, np.shape(places))
        found = np.broadcast_to(found, (*shape, found.shape[-1]))
        return np.take_along_axis(found, np.broadcast_to(places, shape)[..., None], -1)[..., 0]

    def _on_rows(self, laws: list[AnyLaws], count: int, rough: bool) -> Floats:
        def at(rows: Any) -> Floats:
            frozen = (FrozenLaws(law.broadcast((count,), lambda a: a[rows]), rough) for law in laws)
            shape = (*np.shape(rows)[:1], *self._shape)
            try:
                if (found := np.asarray(self.function(*frozen), dtype=float)).shape == shape:
                    return found
                self.error = f"a value of shape {found.shape}, after one of shape {self._shape}"
            except Exception as error:  # a search tries laws that its author never meant it for
                self.error = repr(error)
            return np.full(shape, np.nan)

        if count > _FEW and self._takes_batches is not False:
            known, found = self.error, at(np.arange(count).reshape(-1, *[1] * len(self._shape)))
            # The most unusual row is the likeliest to have taken another branch by itself.
            gaps = np.abs(found - found[0]).reshape(count, -1).sum(axis=1)
            checked = [int(gaps.argmax()), *(() if self._takes_batches else (0, count - 1))]
            self.error = known
            agrees = all(_agree(found[row], at(row)) for row in checked)
            self._takes_batches = agrees or bool(self._takes_batches and np.isnan(found).all())
            if agrees and not np.isnan(found).all():
                return found
        return np.array([at(row) for row in range(count)])


def _first(laws: AnyLaws) -> AnyLaws:
    return laws.broadcast(laws.shape, lambda a: a[(0,) * len(laws.shape)])


def _agree(first: Floats, second: Floats) -> bool:
    with np.errstate(invalid="ignore"):
        near = np.abs(first - second) <= 1e-9 * np.abs(second)
    return bool((near | (first == second) | (np.isnan(first) & np.isnan(second))).all())
