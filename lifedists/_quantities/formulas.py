"""The formulas of the built-in quantities, on batches of laws."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lifedists._display.layout import listed
from lifedists._engine.laws import Laws
from lifedists._models.model import Populations
from lifedists._numerics.arrays import Floats, require
from lifedists._numerics.scales import log_odds_of
from lifedists._properties.stress import stress_strength
from lifedists._quantities.functions import FrozenLaws
from lifedists._quantities.integrals import expected, outlived
from lifedists._quantities.quantity import Quantity
from lifedists._quantities.standardised import AnyLaws

_BRIEF = 1e-5  # a mission that adds this share to the cumulative hazard


def quantiles(law: AnyLaws, log_odds: Floats) -> Floats:
    """The ages at these log-odds of failing."""
    return law.quantile(log_odds)


def quantile_point(age: Floats, log_odds: Floats) -> tuple[Floats, Floats]:
    """The point that a law with this quantile passes through."""
    return age, log_odds


def survival_odds(law: AnyLaws, t: Floats) -> Floats:
    """The log-odds of surviving to `t`."""
    return -law.evaluate("log_odds", t)


def survival_point(odds: Floats, t: Floats, age: Any = 0.0) -> tuple[Floats, Floats]:
    """The point that a law with these odds of surviving passes through."""
    return age + t, -odds


def hazards(law: AnyLaws, t: Floats) -> Floats:
    """The hazards at `t`."""
    return np.exp(law.evaluate("log_hazard", t))


def linear(
    function: Callable[..., Floats], law: AnyLaws, *arguments: Any, rough: bool = False
) -> Floats:
    """An integral of the law, which for an average of laws is the average of their integrals."""
    return law.averaged(partial(function, rough=rough), *arguments)


def from_age(chance: Quantity, t: Floats, age: Floats) -> Quantity:
    """The survival `chance` over missions `t`, for a unit that has reached `age`."""
    require(t >= 0, t, "t", "with age, it is the length of a further mission, 0 or more.")
    require(np.isfinite(age), age, "age", "give the age that the unit has reached.")
    try:
        arguments = tuple(np.broadcast_arrays(t, age))
    except ValueError:
        raise ValueError(
            f"t has shape {t.shape} and age {age.shape}; give one age, or one for each t."
        ) from None
    name = f"{chance.name[:-1]}, age={f'{age:g}' if not age.ndim else '...'})"
    changes: dict[str, Any] = {"_function": _mission_odds, "_check": _require_reached}
    return replace(chance, name=name, _arguments=arguments, _is_point=False, **changes)


def _mission_odds(law: AnyLaws, t: Floats, age: Floats) -> Floats:
    spent = -law.evaluate("log_sf", age)
    added = -law.evaluate("log_sf", age + t) - spent
    if (brief := added < _BRIEF * spent).any():
        # The difference has lost its digits, and the hazard is all but constant.
        steady = t * np.exp(law.evaluate("log_hazard", age + t / 2))
        added = np.where(brief & (steady < 2 * _BRIEF * spent), steady, added)
    return -log_odds_of(np.where(np.isinf(spent), np.inf, added))


def _require_reached(law: AnyLaws, t: Floats, age: Floats) -> None:
    alive, ages = np.broadcast_arrays(law.evaluate("log_sf", age) != -np.inf, age)
    require(alive, ages, "age", f"no unit reaches it under the fitted {law.model.name}.")


def incidences(mode: Any, laws: Laws, t: Floats, *, rough: bool) -> Floats:
    """The chance that one of competing modes fails by `t`, and before the others."""
    modes = laws.model.law
    if not (isinstance(modes, Populations) and modes.kind == "competing_risks"):
        raise ValueError(
            f"incidence needs failure modes, and {laws.model.name} has none; use fit_modes, or a "
            "law from competing_risks."
        )
    labels = list(modes.labels or range(1, len(modes.components) + 1))
    if mode not in labels:
        raise ValueError(
            f"There is no mode {mode!r}; choose {listed(list(map(repr, labels)), 'or')}."
        )
    others = list(laws.components)
    own = others.pop(labels.index(mode))
    return expected(own, outlived, t, *others, rough=rough)


def exceedance(first: AnyLaws, second: AnyLaws, *, rough: bool = False) -> Floats:
    """The chance that a draw from the first law exceeds one from the second."""
    if not isinstance(second, Laws):
        shape = np.broadcast_shapes(first.shape, second.shape)
        # Every member of the second meets the whole of the first.
        widened = first.broadcast(shape, lambda a: np.expand_dims(a, len(shape)))
        return second.averaged(lambda members: exceedance(widened, members, rough=rough))
    if rough or not isinstance(first, Laws):
        return expected(second, outlived, np.inf, first, rough=rough)
    shape = np.broadcast_shapes(first.shape, second.shape)
    valid = np.broadcast_to(first.admitted() & second.admitted(), shape)
    found = np.full(shape, np.nan)
    if valid.any():
        frozen = (FrozenLaws(each.broadcast(shape, lambda a: a[valid])) for each in (first, second))
        found[valid] = stress_strength(*frozen)
    return found
