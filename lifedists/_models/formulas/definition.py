"""All that a user wrote. It is translated once, and then copied into any graph."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from lifedists._models.formulas.recording import Formula
from lifedists._models.formulas.supports import Support
from lifedists._models.formulas.translation import Fork, Piece, Translator
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.loops import iterate
from lifedists._numerics.graph.substitution import substituted

Reader = Callable[[Piece], Sequence[Operand]]


@dataclass(frozen=True)
class Definition:
    """A formula, what it `gives`, and where it applies."""

    formula: Formula = field(repr=False)
    gives: str
    support: Support
    shapes: tuple[Parameter, ...]
    rough: bool = field(default=False, kw_only=True)  # see `Law.rough`

    @property
    def variable(self) -> Support:
        """The range of the formula's variable."""
        return self.support

    @property
    def has_cases(self) -> bool:
        """Whether the formula holds a comparison of its variable."""
        varies = self.formula.varying()
        return any(
            v and step.operation == "greater"
            for v, step in zip(varies, self.formula.steps, strict=True)
        )

    def point(self, forms: Sequence[Expr], shapes: Sequence[Expr]) -> Point:
        """The point at the given forms of the variable, with slopes as `Support` says."""
        return Point.from_fields(self.read(lambda piece: piece.values, forms, shapes))

    def point_at(self, position: Expr, *shapes: Expr) -> Point:
        """The point at a position, with slopes by the position."""
        forms, log_slope = self.support.forms_at(position)
        return self.point(forms, shapes).stretched(log_slope)

    def position_at(self, log_odds: Expr, *shapes: Expr) -> Expr:
        """The position that has the given log-odds."""

        def curve(position: Expr) -> tuple[Expr, Expr]:
            point = self.point_at(position, *shapes)
            return point.log_odds, fn.exp(point.odds_slope)

        return increasing_root(curve, log_odds, rough=self.rough)

    def top(self, anchor: Expr, *shapes: Expr) -> Expr:
        """The log-odds at the upper end: finite if they settle before a step overflows."""

        def step(position: Expr, last: Expr, change: Expr) -> list[Operand]:
            value = self.point_at(position, *shapes).log_odds
            known = fn.at_least(value, -math.inf)
            change = fn.where(known, fn.absolute(value - last), change)
            further = fn.where(fn.greater(position, 600.0), position * position, 3 * position)
            return [further, fn.where(known, value, last), change, known]

        _, last, change = iterate(step, [anchor.graph.lift(8.5), math.inf, math.inf], limit=9)
        return fn.where(fn.greater(1e-9, change), last, math.inf)

    def tail(self, side: int, size: Expr, *shapes: Expr) -> tuple[Expr, Expr]:
        """A distance into a tail that grows with `size`, and minus the log-density there."""
        return size, -self.point_at(side * size, *shapes).log_pdf

    def read(self, reader: Reader, forms: Sequence[Expr], shapes: Sequence[Expr]) -> list[Expr]:
        """What `reader` takes from whichever piece applies."""
        inputs, tree = _translated(replace(self, rough=False))
        given = map(forms[0].graph.lift, [*forms, *shapes])
        return _copied(tree, reader, dict(zip(inputs, given, strict=True)))


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _translated(definition: Definition) -> tuple[list[Expr], Piece | Fork]:
    translator = Translator(
        definition.formula,
        definition.gives,
        definition.variable,
        definition.support,
        definition.shapes,
    )
    return translator.inputs, translator.tree({})


def _copied(
    tree: Piece | Fork, reader: Reader, given: Mapping[Expr, Expr], active: Expr | None = None
) -> list[Expr]:
    if isinstance(tree, Fork):
        # At an infinite time a comparison would be NaN, and choose the wrong piece.
        finite = {k: fn.minimum(node, 1e200) if k.per_point else node for k, node in given.items()}
        flag = fn.greater(substituted([tree.margin], finite)[0], 0.0)
        chosen = _copied(tree.chosen, reader, given, flag * (active or 1.0))
        other = _copied(tree.other, reader, given, (1 - flag) * (active or 1.0))
        return [fn.where(flag, a, b) for a, b in zip(chosen, other, strict=True)]
    if active:
        # A NaN in a piece that is not in use would still reach the derivatives.
        given = {key: fn.where(active, node, tree.harmless[key]) for key, node in given.items()}
    return substituted([tree.values[0].graph.lift(each) for each in reader(tree)], given)
