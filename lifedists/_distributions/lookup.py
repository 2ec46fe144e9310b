"""From a distribution, ours or SciPy's, to its model."""

from functools import lru_cache
from typing import Any

from scipy import stats

from lifedists._distributions.base import Distribution
from lifedists._models.model import Model
from lifedists._models.scipy_laws.foreign import scipy_model

_scipy_model = lru_cache(maxsize=256)(scipy_model)


def is_frozen(candidate: Any) -> bool:
    """Whether `candidate` is a continuous distribution with its parameters given."""
    return isinstance(getattr(candidate, "dist", None), stats.rv_continuous) and hasattr(
        candidate, "kwds"
    )


def model_of(dist: Any) -> Model:
    """The model of an unfrozen distribution."""
    if isinstance(dist, Distribution):
        return dist._model
    if isinstance(dist, stats.rv_continuous):
        return _scipy_model(dist)
    if is_frozen(dist):
        raise TypeError(f"This {dist.dist.name} is frozen; pass it without parameters.")
    raise TypeError(
        f"Expected a continuous distribution such as scipy.stats.gamma, but got {dist!r:.60}."
    )


def unfreeze(frozen: Any) -> tuple[Model, tuple[Any, ...], Any, Any]:
    """The model, shapes, loc and scale of a frozen distribution."""
    if isinstance(frozen, stats.rv_continuous):
        raise TypeError(f"{frozen.name} is not frozen; call it with its parameters first.")
    if not is_frozen(frozen):
        raise TypeError(f"Expected a frozen continuous distribution, but got {frozen!r:.60}.")
    shapes, loc, scale = frozen.dist._parse_args(*frozen.args, **frozen.kwds)
    return model_of(frozen.dist), tuple(shapes), loc, scale
