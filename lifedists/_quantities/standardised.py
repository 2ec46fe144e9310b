"""The law of a unit taken at random from a table of covariates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from lifedists._engine.laws import Laws
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats

_RATIOS = {
    "log_odds": ("log_cdf", "log_sf"),
    "log_hazard": ("log_pdf", "log_sf"),
    "log_reversed_hazard": ("log_pdf", "log_cdf"),
}
_STEPS, _TOLERANCE = 100, 1e-13


@dataclass(frozen=True, eq=False)
class Standardised:
    """A batch of averages of laws. The `members` of each lie along their last axis."""

    members: Laws
    weights: Floats

    @property
    def model(self) -> Model:
        return self.members.model

    @property
    def shape(self) -> tuple[int, ...]:
        return self.members.shape[:-1]

    @property
    def params(self) -> dict[str, Any]:
        raise ValueError("An average over covariates has no parameters of its own; leave over out.")

    def broadcast(self, shape: tuple[int, ...], function: Callable[[Floats], Floats]) -> Self:
        """As `Laws.broadcast`; `function` must leave any further last axis alone."""
        return replace(self, members=self.members.broadcast((*shape, len(self.weights)), function))

    def admitted(self) -> Any:
        return np.broadcast_to(self.members.admitted(), self.members.shape).all(axis=-1)

    def support(self) -> tuple[Any, Any]:
        low, high = (np.broadcast_to(end, self.members.shape) for end in self.members.support())
        return low.min(axis=-1), high.max(axis=-1)

    def averaged(self, function: Callable[..., Floats], *arguments: Any) -> Floats:
        """A function of the law that is linear in it, such as its mean."""
        found = function(self.members, *(np.asarray(each)[..., None] for each in arguments))
        return np.asarray((found * self.weights).sum(axis=-1))

    def evaluate(self, what: str, x: Any) -> Floats:
        with np.errstate(all="ignore"):
            if what in _RATIOS:
                above, below = (self.evaluate(part, x) for part in _RATIOS[what])
                return np.asarray(above - below)
            if not what.startswith("log_"):
                return np.exp(self.evaluate(f"log_{what}", x))
            logs = self.members.evaluate(what, np.asarray(x)[..., None])
            peak = np.nan_to_num(logs.max(axis=-1, keepdims=True), posinf=0, neginf=0)
            found = peak[..., 0] + np.log(np.exp(logs - peak) @ self.weights)
            if what == "log_pdf":
                return np.asarray(found)
            # Near 1, a probability keeps its digits only in its complement.
            return np.where(found > -0.5, np.log1p(np.expm1(logs) @ self.weights), found)

    def quantile(self, log_odds: Any) -> Floats:
        """By Newton's method, within the bracket that the members' own quantiles give."""
        own, largest = self.members.quantile(np.asarray(log_odds)[..., None]), np.finfo(float).max
        low, high = own.min(axis=-1), np.minimum(own.max(axis=-1), largest)
        reached = (low < np.inf) & ~(self.evaluate("log_odds", high) < log_odds - 1e-9)
        x = low
        with np.errstate(all="ignore"):
            for _ in range(_STEPS):
                log_cdf, log_sf, log_pdf = (
                    self.evaluate(f"log_{f}", x) for f in ("cdf", "sf", "pdf")
                )
                miss = log_cdf - log_sf - log_odds
                if not (
                    reached
                    & (np.abs(miss) > _TOLERANCE * (1 + np.abs(log_odds)))
                    & (high - low > 1e-15 * np.abs(x))
                ).any():
                    break
                low, high = np.where(miss < 0, x, low), np.where(miss > 0, x, high)
                step = -miss * np.exp(log_cdf + log_sf - log_pdf)
                ahead = np.where(low > 0, x * np.exp(step / x), x + step)
                middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), (low + high) / 2)
                x = np.where((ahead >= low) & (ahead <= high), ahead, middle)
        return np.where(reached, x, np.inf)


AnyLaws: TypeAlias = Laws | Standardised
