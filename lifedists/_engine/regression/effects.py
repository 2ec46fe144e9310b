"""How a linear predictor acts on a law: through time, the hazard, the odds or one parameter."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from lifedists._engine.coordinates.space import Traced
from lifedists._engine.regression.design import MAIN
from lifedists._models.generators import GENERATORS
from lifedists._models.links import Link, SurvivalPower
from lifedists._models.model import Generator, Model
from lifedists._models.parameters import LOC, SCALE, Parameter
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr


def _proportional_hazards(ratio: Expr) -> list[Link]:
    """S = Ḡ^ratio, which multiplies the hazard by ratio."""
    return [SurvivalPower(ratio)]


# The generator whose one shape is the ratio exp(x'b); accelerated time needs none.
EFFECTS: dict[str, Generator | None] = {
    "aft": None,
    "ph": Generator("proportional_hazards", (Parameter("ratio"),), _proportional_hazards),
    "po": GENERATORS["marshall_olkin"],
}


@lru_cache(maxsize=256)
def affected_model(model: Model, effect: str) -> Model:
    """The family of a unit's law. Unless time is accelerated, its last shape is the ratio."""
    generator = EFFECTS[effect]
    return generator(model) if generator else model


def varied(parameter: Parameter, value: Expr, predictor: Expr) -> Expr:
    """`value` with `predictor` added to its logit, its log or itself, as suits its range."""
    low, high = parameter.low, parameter.high
    if math.isfinite(high - low):
        above, below = (value - low) * fn.exp(predictor), high - value
        return low + (high - low) * (above / (above + below))
    if math.isinf(low) and math.isinf(high):
        return value + predictor
    if math.isinf(low):
        return high - (high - value) * fn.exp(-predictor)
    if parameter.closed:
        return low + (value - low) * fn.exp(predictor)
    return low + fn.exp(fn.log(value - low) + predictor)


@lru_cache(maxsize=256)
def variation(parameter: Parameter) -> Elementwise:
    """`varied`, as a function of arrays."""
    return Elementwise(lambda value, predictor: [varied(parameter, value, predictor)])


def is_unbounded(parameter: Parameter) -> bool:
    """Whether a predictor adds to the parameter itself, and so takes its unit."""
    return math.isinf(parameter.low) and math.isinf(parameter.high)


def affected(
    traced: Traced, model: Model, effect: str, predictors: Mapping[str, Expr], *, moves_loc: bool
) -> Traced:
    """The distribution of a unit with these `predictors`, by target, in the frame of `traced`."""
    origin, unit, absorbed = traced.context[:3]
    base = dict(zip((p.name for p in model.parameters), traced.shapes, strict=True))
    values = base | {"loc": traced.loc, "scale": traced.scale}
    for parameter in (*model.parameters, LOC, SCALE):
        if (predictor := predictors.get(parameter.name)) is not None:
            if is_unbounded(parameter) and parameter.unit:
                log_unit = fn.log(unit) if parameter is LOC else absorbed * parameter.unit
                predictor = predictor * fn.exp(-log_unit)
            values[parameter.name] = varied(parameter, values[parameter.name], predictor)
    for parameter in model.parameters:
        # The frame converted this parameter's unit by a power that now differs from row to row.
        if (power := parameter.unit_shape) and power in predictors:
            change = absorbed * parameter.unit * (base[power] - values[power])
            values[parameter.name] = varied(parameter, values[parameter.name], change)
    shapes, loc, scale = [values[name] for name in base], values["loc"], values["scale"]
    law = model.law(*shapes) if predictors.keys() & base.keys() else traced.law
    if (main := predictors.get(MAIN)) is not None:
        if generator := EFFECTS[effect]:
            law = law.then(*generator.links(fn.exp(main)))
        else:
            scale = varied(SCALE, scale, main)
            loc = (loc + origin / unit) * fn.exp(main) - origin / unit if moves_loc else loc
    variables = [*traced.coordinates, *predictors.values()]
    return replace(traced, coordinates=variables, shapes=shapes, loc=loc, scale=scale, law=law)
