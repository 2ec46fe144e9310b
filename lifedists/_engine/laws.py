"""A batch of one model's laws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from lifedists._data.samples import Samples
from lifedists._models import evaluation
from lifedists._models.model import Model
from lifedists._models.parameters import SCALE
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property

_PER_UNIT = ("log_pdf", "log_hazard", "log_reversed_hazard")


@dataclass(frozen=True, eq=False)
class Laws:
    """A model at shapes, loc and scale that broadcast together, and against any ages."""

    model: Model
    shapes: Sequence[Any]
    loc: Any = 0.0
    scale: Any = 1.0

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch."""
        return np.broadcast_shapes(*map(np.shape, (*self.shapes, self.loc, self.scale)))

    @property
    def params(self) -> dict[str, Any]:
        """The shapes, loc and scale by name."""
        names = (parameter.name for parameter in self.model.parameters)
        return dict(zip(names, self.shapes, strict=True)) | {"loc": self.loc, "scale": self.scale}

    def broadcast(self, shape: tuple[int, ...], function: Callable[[Floats], Floats]) -> Self:
        """The laws with each parameter broadcast to `shape`, and then rearranged by `function`."""
        *shapes, loc, scale = (
            function(
                np.asarray(value) if np.shape(value) == shape else np.broadcast_to(value, shape)
            )
            for value in (*self.shapes, self.loc, self.scale)
        )
        return replace(self, shapes=shapes, loc=loc, scale=scale)

    def averaged(self, function: Callable[..., Floats], *arguments: Any) -> Floats:
        """A function that is linear in the law. An average of laws takes it member by member."""
        return function(self, *arguments)

    def of_rows(self, rows: Any) -> Self:
        """Some of the laws along the last axis; one law there stands for all."""
        return (
            self
            if self.shape[-1:] in ((), (1,))
            else self.broadcast(self.shape, lambda a: a[..., rows])
        )

    @property
    def has_cure(self) -> bool:
        """Whether some units may never fail. In a defective model the shapes decide."""
        if not self.model.defective:
            return self.model.has_cure
        return bool((evaluation.ceiling(self.model, *self.shapes) < np.inf).any())

    def admitted(self) -> Any:
        """Where the parameters are valid."""
        with np.errstate(all="ignore"):
            return (
                self.model.admits(*self.shapes) & SCALE.contains(self.scale) & np.isfinite(self.loc)
            )

    def support(self) -> tuple[Any, Any]:
        """The ends of the support."""
        with np.errstate(all="ignore"):
            low, high = self.model.support(*self.shapes)
            return self.loc + self.scale * low, self.loc + self.scale * high

    def evaluate(self, what: str, x: Any) -> Floats:
        """One of the model's functions, at any `x`."""
        _, at_start, at_end = evaluation.FUNCTIONS[what]
        with np.errstate(all="ignore"):
            z = (np.asarray(x, dtype=float) - self.loc) / self.scale
            low, high = self.model.support(*self.shapes)
            inside = np.minimum(np.maximum(z, low), high)
            result = evaluation.evaluate(self.model, what, inside, *self.shapes)
            if what == "pdf":
                result = result / self.scale
            elif what in _PER_UNIT:
                result = result - np.log(self.scale)
            return np.where(z < low, at_start, np.where(z > high, at_end, result))

    def quantile(self, log_odds: Any) -> Floats:
        """The times with the given `log_odds`."""
        with np.errstate(all="ignore"):
            standard = evaluation.quantile(self.model, log_odds, *self.shapes)
            return np.asarray(self.loc + self.scale * standard)

    def width(self) -> Floats:
        """The interquartile range, among the units that fail."""
        failing = np.fmin(self.evaluate("cdf", np.finfo(float).max), 1)
        first, third = (self.quantile(special.logit(share * failing)) for share in (0.25, 0.75))
        return np.asarray(third - first)

    def log_mass(self, lower: Any, upper: Any) -> Floats:
        """The log-probability of (lower, upper], or the log-density where the two are one array."""
        if lower is upper:
            return self.evaluate("log_pdf", upper)
        start, end = self.evaluate("log_odds", lower), self.evaluate("log_odds", upper)
        end = np.where(upper == np.inf, np.inf, end)
        with np.errstate(all="ignore"):
            mass = (
                special.log_expit(end) + special.log_expit(-start) + np.log(-np.expm1(start - end))
            )
        return np.where(start < end, mass, -np.inf)

    def pointwise(self, samples: Samples) -> Floats:
        """The log-likelihood of one unit of each column of `samples`."""
        lower, upper = (
            np.maximum(samples.lower, samples.entry),
            np.minimum(samples.upper, samples.cutoff),
        )
        exact = lower == upper
        found = self.evaluate("log_pdf", upper)
        with np.errstate(all="ignore"):
            if samples.background is not None:
                others = np.log(samples.background) + self.evaluate("log_sf", upper)
                found = np.logaddexp(found, others)
            if not exact.all():
                found = np.where(exact, found, self.log_mass(lower, upper))
            if samples.right_truncated or (samples.entry > -np.inf).any():
                found = found - self.log_mass(samples.entry, samples.cutoff)
        return found

    @cached_property
    def components(self) -> list["Laws"]:
        """The laws that a mixture, competing risks or a cure model is made of."""
        parts = []
        for component in self.model.populations.components if self.model.populations else ():
            own, shift, stretch = component.arguments(self.shapes)
            parts.append(
                Laws(component.model, own, self.loc + self.scale * shift, self.scale * stretch)
            )
        return parts

    @property
    def leaves(self) -> list["Laws"]:
        """The innermost components."""
        return [leaf for part in self.components for leaf in part.leaves] or [self]
