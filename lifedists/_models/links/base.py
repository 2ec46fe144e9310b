"""What a link is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from lifedists._models.point import Point
from lifedists._numerics.graph.expression import Expr, Operand

# The powers of x in F near 0 and of 1/x in S near infinity; infinite where the decay is faster.
Indices: TypeAlias = tuple[Operand, Operand]


class Link(ABC):
    """An increasing map of probabilities. Below, G and F are the cdf before and after it."""

    @abstractmethod
    def forward(self, point: Point) -> Point:
        """Map G to F, with the slopes."""

    @abstractmethod
    def inverse(self, point: Point) -> Point:
        """Map F to G. The slopes may be left out."""

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        """Map the tail indices, which decide what moments exist."""
        return lower, upper

    def indices_after(self, before: Indices, log_quantile: Callable[[Point], Expr]) -> Indices:
        """`indices`, for a link that may also need the quantiles before it."""
        return self.indices(*before)


@dataclass(frozen=True)
class Mirrored(Link):
    """Another link, with the roles of the cdf and the survival function exchanged."""

    link: Link

    def forward(self, point: Point) -> Point:
        return self.link.forward(point.mirrored()).mirrored()

    def inverse(self, point: Point) -> Point:
        return self.link.inverse(point.mirrored()).mirrored()

    def indices(self, lower: Operand, upper: Operand) -> Indices:
        return self.link.indices(upper, lower)[::-1]
