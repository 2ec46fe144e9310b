"""The SciPy face of a model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from scipy import stats

from lifedists._distributions.scipy_fit import scipy_fit
from lifedists._models.evaluation import FUNCTIONS, evaluate, quantile, variates
from lifedists._models.integrals import moments
from lifedists._models.model import Model
from lifedists._models.parameters import Parameter
from lifedists._models.scipy_laws.foreign import scipy_model

_SOURCES = (type(None), int, np.integer, np.random.Generator, np.random.RandomState)
_scipy_model = lru_cache(maxsize=256)(scipy_model)


@dataclass(frozen=True)
class _ShapeInfo:
    """A shape's range, as ``stats.fit`` and ``stats.make_distribution`` read it."""

    name: str
    integrality: bool
    endpoints: tuple[float, float]
    inclusive: tuple[bool, ...]
    domain: list[float]

    @classmethod
    def of(cls, shape: Parameter) -> "_ShapeInfo":
        ends = (shape.low, shape.high)
        inclusive = tuple(math.isfinite(e) and (shape.closed or e in shape.edges) for e in ends)
        domain = [
            end if closed or math.isinf(end) else math.nextafter(end, other)
            for end, other, closed in zip(ends, ends[::-1], inclusive, strict=True)
        ]
        return cls(shape.name, shape.integer, ends, inclusive, domain)


def _hook(what: str) -> Callable[..., Any]:
    def hook(self: "Distribution", x: Any, /, *args: Any, **kwargs: Any) -> Any:
        return evaluate(self._model, what, x, *self._ordered(args, kwargs))

    return hook


def _inverse_hook(of: str) -> Callable[..., Any]:
    def hook(self: "Distribution", q: Any, /, *args: Any, **kwargs: Any) -> Any:
        return quantile(self._model, q, *self._ordered(args, kwargs), of=of)

    return hook


def _shortcut(name: str, what: str) -> Callable[..., Any]:
    """SciPy's public method, less its masking and copying where every input is plainly valid."""
    general = getattr(stats.rv_continuous, name)

    def method(self: "Distribution", x: Any = None, *args: Any, **kwargs: Any) -> Any:
        x = kwargs.pop("q") if x is None and "q" in kwargs else x
        shapes, loc, scale = self._parse_args(*args, **kwargs)
        array = np.asarray(x)
        if array.dtype != float or not array.size or not self._plain(shapes, loc, scale):
            return general(self, x, *shapes, loc=loc, scale=scale)
        standard = loc == 0 and scale == 1
        if what not in FUNCTIONS:
            if not (array.min() > 0 and array.max() < 1):
                return general(self, x, *shapes, loc=loc, scale=scale)
            times = quantile(self._model, array, *shapes, of=what.removeprefix("inverse_"))
            return (times if standard else loc + scale * times)[()]
        z = array if standard else (array - loc) / scale
        low, high = self._model.support(*shapes)
        if not (z.min() > low and z.max() < high):
            return general(self, x, *shapes, loc=loc, scale=scale)
        values = evaluate(self._model, what, z, *shapes)
        if scale != 1 and what.endswith("pdf"):
            values = values / scale if what == "pdf" else values - math.log(scale)
        return values[()]

    method.__name__, method.__doc__ = name, general.__doc__
    return method


class Distribution(stats.rv_continuous):  # type: ignore[misc]
    """A model as a SciPy distribution. Every hook takes the shapes by position or by name."""

    _class_model: ClassVar[Model]

    def __init__(self, model: Model | None = None, **options: Any) -> None:
        self._model = model = model or self._class_model
        self._names = [parameter.name for parameter in model.parameters]
        low, high = model.ends
        defaults = {"name": model.name, "a": low, "b": high, "shapes": ", ".join(self._names)}
        super().__init__(**(defaults | options))

    def _updated_ctor_param(self) -> dict[str, Any]:
        options: dict[str, Any] = super()._updated_ctor_param()
        return options | {"model": self._model}

    def _construct_doc(self, *_: Any) -> None:
        # SciPy's template is slow to fill, and would be filled again at every freeze.
        self.__doc__ = type(self).__doc__

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        """Return the distribution with its parameters set; the arguments are SciPy's."""
        rest = self._names[len(args) :]
        # By keyword, a shape called q would collide with the first argument of ppf.
        if kwds.keys() & {"q", "x", "order", "confidence"} and kwds.keys() >= set(rest):
            args = (*args, *(kwds.pop(name) for name in rest))
        return super().freeze(*args, **kwds)

    def _ordered(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Any, ...]:
        return (*args, *(kwargs[name] for name in self._names[len(args) :]))

    def _plain(self, shapes: tuple[Any, ...], loc: Any, scale: Any) -> bool:
        numbers = all(isinstance(value, int | float) for value in (*shapes, loc, scale))
        placed = numbers and 0 < scale < math.inf and math.isfinite(loc)
        return placed and self._model.native and bool(self._model.admits(*shapes))

    def _shape_info(self) -> list[_ShapeInfo]:
        return [_ShapeInfo.of(shape) for shape in self._model.parameters]

    def _argcheck(self, *args: Any, **kwargs: Any) -> Any:
        return self._model.admits(*self._ordered(args, kwargs))

    def _get_support(self, *args: Any, **kwargs: Any) -> tuple[Any, Any]:
        return self._model.support(*self._ordered(args, kwargs))

    _pdf, _logpdf = _hook("pdf"), _hook("log_pdf")
    _cdf, _logcdf = _hook("cdf"), _hook("log_cdf")
    _sf, _logsf = _hook("sf"), _hook("log_sf")
    _ppf, _isf = _inverse_hook("cdf"), _inverse_hook("sf")
    pdf, logpdf = _shortcut("pdf", "pdf"), _shortcut("logpdf", "log_pdf")
    cdf, logcdf = _shortcut("cdf", "cdf"), _shortcut("logcdf", "log_cdf")
    sf, logsf = _shortcut("sf", "sf"), _shortcut("logsf", "log_sf")
    ppf, isf = _shortcut("ppf", "inverse_cdf"), _shortcut("isf", "inverse_sf")

    def rvs(self, *args: Any, **kwds: Any) -> Any:
        """Draw random variates by inversion; the arguments are SciPy's."""
        given = {
            name: value for name, value in kwds.items() if name not in ("size", "random_state")
        }
        source, size = kwds.get("random_state"), kwds.get("size")
        sized = isinstance(size, int | tuple) and size != ()
        if (
            sized
            and isinstance(source, _SOURCES)
            and len(args) <= self.numargs
            and "discrete" not in kwds
        ):
            shapes, loc, scale = self._parse_args(*args, **given)
            if self._plain(shapes, loc, scale):
                # The same draws as SciPy's, without its copies.
                if isinstance(source, int | np.integer):
                    source = np.random.RandomState(source)
                source = self._random_state if source is None else source
                times = variates(self._model, np.asarray(source.random(size)), *shapes)
                return times if loc == 0 and scale == 1 else loc + scale * times
        return super().rvs(*args, **kwds)

    def _munp(self, n: Any, /, *args: Any, **kwargs: Any) -> Any:
        return moments.raw_moment(self._model, n, *self._ordered(args, kwargs))

    def _stats(self, *args: Any, **kwargs: Any) -> Any:
        return moments.summary(self._model, *self._ordered(args, kwargs))

    def _entropy(self, *args: Any, **kwargs: Any) -> Any:
        return moments.entropy(self._model, *self._ordered(args, kwargs))

    def entropy(self, *args: Any, **kwds: Any) -> Any:
        """Return the differential entropy."""
        # NumPy 1's `vectorize` reports the flags that the integration has already dealt with.
        with np.errstate(all="ignore"):
            return super().entropy(*args, **kwds)

    def moment(self, order: Any, *args: Any, **kwds: Any) -> Any:
        """Return the raw moment of the given order; infinite where it diverges."""
        shapes, loc, scale = self._parse_args(*args, **kwds)
        with np.errstate(all="ignore"):
            values = super().moment(order, *args, **kwds)
            valid = self._argcheck(*shapes) & (np.asarray(scale) > 0) & np.isfinite(loc)
            if np.all(valid) and not np.all(np.isfinite(values)):
                # SciPy rebuilds low moments from the skewness, which is NaN where they diverge.
                direct = self._munp(order, *shapes) * np.asarray(scale, dtype=float) ** order
                known = (np.asarray(loc) == 0) | np.isinf(direct)
                values = np.where(np.isnan(values) & known, direct, values)[()]
        return values

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        args: tuple[Any, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """Return the expectation of ``func(X)`` between `lb` and `ub`, at any scale.

        The arguments are SciPy's. Options for ``quad`` are accepted, and have no effect.
        """
        if not (np.all(self._argcheck(*args)) and scale > 0):
            return np.float64(np.nan)
        low = -np.inf if lb is None else (lb - loc) / scale
        high = np.inf if ub is None else (ub - loc) / scale
        sign, (low, high) = (1 if low <= high else -1), sorted((low, high))

        def integral(function: Callable[[Any], Any]) -> float:
            return sign * moments.expectation(self._model, function, args, low, high)

        total = np.float64(integral(lambda z: (func or np.positive)(loc + scale * z)))
        with np.errstate(all="ignore"):
            return total / integral(np.ones_like) if conditional else total

    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[Any, ...]:
        """Return ``(*shapes, loc, scale)`` at the global optimum.

        The arguments are those of ``scipy.stats.rv_continuous.fit``. Guesses join the search as
        one more start, and an `optimizer` refines its answer. loc and scale are estimated unless
        fixed, except that a scale which the free shapes already carry stays at 1. A `FitWarning`
        says when there is no finite or no unique optimum.
        """
        return scipy_fit(self, self._model, data, args, kwds)


class Generated(Distribution):
    """A generator applied to a baseline; see the generator for the formula.

    The shapes are the baseline's and then the generator's, as the attribute `shapes` lists.
    """


def model_behind(dist: stats.rv_continuous) -> Model:
    """The model of an unfrozen distribution, ours or SciPy's."""
    return dist._model if isinstance(dist, Distribution) else _scipy_model(dist)
