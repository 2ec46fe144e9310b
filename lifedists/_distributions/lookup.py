"""From a distribution, ours or SciPy's, or from its name, to its model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from lifedists._distributions.base import Distribution, model_behind
from lifedists._distributions.names import Unplaced, parse
from lifedists._distributions.new_style import as_classic, classic_behind, is_new_style
from lifedists._models.model import Model
from lifedists._models.splines import Basis
from lifedists._numerics.quiet import silenced

_ORDINARY = 20.0  # the size of shape up to which SciPy's formulas hold throughout a law's body
_LEVELS = np.array([1e-6, 0.01, 0.5, 0.99, 1 - 1e-6])


def is_frozen(candidate: Any) -> bool:
    """Whether `candidate` is a continuous distribution with its parameters given."""
    return isinstance(getattr(candidate, "dist", None), stats.rv_continuous) and hasattr(
        candidate, "kwds"
    )


def distribution_of(dist: Any, data: Any = None) -> Any:
    """An unfrozen distribution, given itself or its name. `data` place a named spline's knots."""
    dist = parse(dist) if isinstance(dist, str) else dist
    if isinstance(dist, Unplaced) and data is not None:
        return dist.placed(data)
    if isinstance(dist, stats.rv_continuous):
        return dist
    if is_frozen(dist):
        raise TypeError(f"This {dist.dist.name} is frozen; pass it without parameters.")
    kind = dist if isinstance(dist, type) else type(dist)
    if is_new_style(kind):
        return _classic_equivalent(kind, has_parameters=dist is not kind)
    raise TypeError(
        f"Expected a continuous distribution such as scipy.stats.gamma, but got {dist!r:.60}."
    )


def _classic_equivalent(kind: type, *, has_parameters: bool) -> Any:
    """The classic law behind one of SciPy's newer distribution classes."""
    if (classic := classic_behind(kind)) is None:
        raise TypeError(
            f"SciPy's {kind.__name__} has no classic equivalent; give an rv_continuous, or write "
            "its formula with ld.distribution."
        )
    if has_parameters:
        raise TypeError(
            f"This {kind.__name__} has its parameters set; pass scipy.stats.{classic.name}, "
            "unfrozen to fit it or frozen to evaluate it."
        )
    return classic


def model_of(dist: Any) -> Model:
    """The model of an unfrozen distribution, given itself or its name."""
    return model_behind(distribution_of(dist))


def freeze(dist: Any, params: Mapping[str, Any]) -> Any:
    """`dist` at `params`; by our formula for it, if SciPy's underflows or overflows there."""
    frozen, model = dist(**params), model_behind(dist)
    if isinstance(basis := model.domain, Basis):
        gammas = np.broadcast_arrays(*(params[p.name] for p in model.parameters[: basis.numargs]))
        if np.any(np.isfinite(gammas).all(axis=0) & ~basis._argcheck(*gammas)):
            raise ValueError(
                f"Here the hazard of {model.name} goes negative at some ages, so it is not a law. "
                "Stay nearer the data's covariates, or put covariates on gamma0 alone."
            )
    extreme = any(np.any(np.abs(params[shape.name]) > _ORDINARY) for shape in model.parameters)
    if isinstance(dist, Distribution) or not (model.native and extreme):
        return frozen
    ours = Distribution(model)(**params)
    with silenced():
        times = ours.ppf(_LEVELS.reshape(-1, *[1] * max(map(np.ndim, params.values()))))
        pairs = [(getattr(frozen, f)(times), getattr(ours, f)(times)) for f in ("logsf", "logpdf")]
        sound = all(np.allclose(*pair, rtol=1e-6, atol=1e-9) for pair in pairs)
    return frozen if sound else ours


def unfreeze(frozen: Any) -> tuple[Model, tuple[Any, ...], Any, Any]:
    """The model, shapes, loc and scale of a frozen distribution."""
    if isinstance(frozen, stats.rv_continuous):
        raise TypeError(f"{frozen.name} is not frozen; call it with its parameters first.")
    if not is_frozen(frozen := as_classic(frozen)):
        raise TypeError(f"Expected a frozen continuous distribution, but got {frozen!r:.60}.")
    shapes, loc, scale = frozen.dist._parse_args(*frozen.args, **frozen.kwds)
    return model_of(frozen.dist), tuple(shapes), loc, scale
