"""From models to their mixture, their competing risks or a cure model."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

from lifedists._models.model import Component, Model, Populations, spelt, unused_name
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._models.splines import Basis

# As a shape, loc is declared closed: such a shape changes unit by a product, not by its logarithm.
_PLACEMENT = {"loc": replace(LOC, closed=True), "scale": SCALE}
_CURE = Parameter("cure", high=1, closed=True, open_above=True, at_low="the model with no cure")


def mixture(*models: Model) -> Model:
    """F = Σ weight_i F_i."""
    names = [f"weight{number}" for number in range(1, len(models))]
    weights = [
        Parameter(name, high=1, edges=(0, 1), sums_with=tuple(n for n in names if n != name))
        for name in names
    ]
    return _side_by_side("mixture", models, weights)


def competing_risks(*models: Model) -> Model:
    """S = Π S_i."""
    return _side_by_side("competing_risks", models, [])


@lru_cache(maxsize=64)
def labelled_modes(
    models: tuple[Model, ...], shifted: tuple[bool, ...], labels: tuple[Any, ...]
) -> Model:
    """Competing risks of one or more fitted modes, each with a scale, and a loc if `shifted`."""
    placements = [("loc", "scale") if moves else ("scale",) for moves in shifted]
    return _side_by_side("competing_risks", models, [], placements, labels)


def cure(model: Model) -> Model:
    """S = cure + (1 − cure) S_model."""
    populations = Populations("cure", (Component(model, 0, ()),))
    name = unused_name(_CURE.name, {parameter.name for parameter in model.parameters})
    shapes = (replace(parameter, truncates=0) for parameter in model.parameters)
    return Model(
        f"cure({model.name})",
        (*shapes, replace(_CURE, name=name)),
        populations,
        has_scale=model.has_scale,
        ends=(model.ends[0], math.inf),
        spikes=model.spikes,
        typed=model.typed,
        spelling=spelt("cure", model),
        searched_as=model.searched_as if isinstance(model.searched_as, Basis) else None,
        populations=populations,
    )


COMBINATIONS: dict[str, Callable[..., Model]] = {
    combine.__name__: combine for combine in (mixture, competing_risks, cure)
}


def _side_by_side(
    kind: Literal["mixture", "competing_risks"],
    models: Sequence[Model],
    weights: list[Parameter],
    placements: Sequence[tuple[str, ...]] = (),
    labels: tuple[Any, ...] = (),
) -> Model:
    if len(models) < 2 and not labels:
        raise ValueError(f"{kind} takes two or more distributions, but got {len(models)}.")
    # The shapes can take up a change of unit only if those of every component can.
    with_units = all(model.has_scale or model.carries_scale for model in models)
    components: list[Component] = []
    parameters: list[Parameter] = []
    for number, model in enumerate(models, 1):
        placement = placements[number - 1] if placements else _placement(model)
        components.append(Component(model, len(parameters), placement))
        own = (*model.parameters, *(_PLACEMENT[name] for name in components[-1].placement))
        parameters += [_numbered(parameter, number, with_units) for parameter in own]
    parameters += weights
    name = f"{kind}({', '.join(model.name for model in models)})"
    repeated, count = Counter(parameter.name for parameter in parameters).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{name} would have two parameters named {repeated}; rename that shape.")
    lows, highs = zip(*map(_widest_support, components), strict=True)
    ends = min(lows), (max if kind == "mixture" else min)(highs)
    populations = Populations(kind, tuple(components), labels)
    return Model(
        name,
        tuple(parameters),
        populations,
        ends=ends,
        spikes=True,
        typed=any(model.typed for model in models),
        spelling=spelt(kind, *models),
        populations=populations,
    )


def _placement(model: Model) -> tuple[str, ...]:
    """Which of loc and scale a fit of `model` alone would estimate."""
    if not model.has_scale:
        return ()
    return ("loc", "scale") if model.ends[0] < 0 < model.ends[1] else ("scale",)


def _widest_support(component: Component) -> tuple[float, float]:
    low, high = component.model.ends
    if not component.placement:
        return low, high
    return -math.inf if low < 0 else 0.0, math.inf if high > 0 else 0.0


def _numbered(parameter: Parameter, number: int, with_units: bool) -> Parameter:
    return replace(
        parameter,
        name=f"{parameter.name}{number}",
        unit=parameter.unit * with_units,
        unit_shape=parameter.unit_shape and f"{parameter.unit_shape}{number}",
        damped_by=parameter.damped_by and f"{parameter.damped_by}{number}",
        sums_with=tuple(f"{name}{number}" for name in parameter.sums_with),
        truncates=0,  # other components may hold the data beyond it
    )
