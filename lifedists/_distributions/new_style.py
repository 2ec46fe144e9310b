"""SciPy's newer distribution objects, such as ``stats.Normal(mu=1, sigma=2)``, as classic ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

# Each class's classic law, and its arguments for that law.
_CLASSIC: dict[str, tuple[Any, Callable[[Any], tuple[Any, ...]]]] = {
    "Normal": (stats.norm, lambda d: (d.mu, d.sigma)),
    "StandardNormal": (stats.norm, lambda d: ()),
    "Uniform": (stats.uniform, lambda d: (d.a, d.b - d.a)),
    "Logistic": (stats.logistic, lambda d: ()),
}


def is_new_style(kind: type) -> bool:
    """Whether `kind` is a continuous distribution of SciPy's newer interface."""
    names = {base.__name__ for base in kind.__mro__ if base.__module__.startswith("scipy.")}
    return bool(names & {"ContinuousDistribution", "Mixture"})


def classic_behind(kind: type) -> Any:
    """The unfrozen classic law of a new-style class, or None."""
    # make_distribution keeps the classic law among the methods, or in their closures.
    members = list(vars(kind).values())
    members += [c.cell_contents for f in members for c in getattr(f, "__closure__", None) or ()]
    owners = (getattr(member, "__self__", member) for member in members)
    classic = (owner for owner in owners if isinstance(owner, stats.rv_continuous))
    return next(classic, _CLASSIC.get(kind.__name__, (None,))[0])


def as_classic(d: Any) -> Any:
    """A new-style object as a frozen classic distribution; anything else as it is."""
    if not is_new_style(kind := type(d)):
        return d
    if kind.__name__ in _CLASSIC:
        classic, arguments = _CLASSIC[kind.__name__]
        return classic(*arguments(d))
    if (classic := classic_behind(kind)) is not None:
        return classic(
            *(getattr(d, name) for name in (classic.shapes or "").replace(",", " ").split())
        )
    low, high = d.support()
    if np.ndim(low):
        raise TypeError(f"This {kind.__name__} has arrays of parameters; give one law at a time.")
    return _Adapter(d, a=float(low), b=float(high), name=kind.__name__)()


def _delegated(name: str) -> Callable[..., Any]:
    def hook(self: "_Adapter", x: Any) -> Any:
        return getattr(self._wrapped, name)(x)

    return hook


class _Adapter(stats.rv_continuous):  # type: ignore[misc]
    """A truncated, transformed or mixed new-style law, through its own methods."""

    def __init__(self, wrapped: Any, **options: Any) -> None:
        self._wrapped = wrapped
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        options: dict[str, Any] = super()._updated_ctor_param()
        return options | {"wrapped": self._wrapped}

    _pdf, _logpdf, _cdf, _logcdf = map(_delegated, ("pdf", "logpdf", "cdf", "logcdf"))
    _sf, _logsf, _ppf, _isf = map(_delegated, ("ccdf", "logccdf", "icdf", "iccdf"))
