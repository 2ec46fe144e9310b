"""The change of parameters under which a model declares that it is best searched."""

from typing import TypeAlias

from lifedists._engine.coordinates import prentice
from lifedists._engine.coordinates.slopes import Slopes
from lifedists._models.model import Model
from lifedists._models.splines import Basis

Recast: TypeAlias = prentice.Recast | Slopes


def recast_for(model: Model, names: tuple[str, ...], *, moving_scale: bool) -> Recast | None:
    """The change for the free parameters `names`, if any; Prentice's needs a `moving_scale`."""
    if isinstance(basis := model.searched_as, Basis):
        return Slopes(basis, tuple(p.name for p in model.parameters[: basis.numargs]), names)
    return prentice.recast_of(model, names) if moving_scale else None
