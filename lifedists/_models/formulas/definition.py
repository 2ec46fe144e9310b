"""All that a user wrote. It is translated once, and then copied into any graph."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from lifedists._models.formulas.recording import Formula
from lifedists._models.formulas.supports import Support
from lifedists._models.formulas.translation import Fork, Piece, Translator
from lifedists._models.parameters import Parameter
from lifedists._models.point import Point, Tail
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.brackets import increasing_root
from lifedists._numerics.graph.expression import Expr, Operand
from lifedists._numerics.graph.substitution import substituted

Reader = Callable[[Piece], Sequence[Operand]]


@dataclass(frozen=True)
class Definition:
    """A formula, what it `gives`, and where it applies."""

    formula: Formula = field(repr=False)
    gives: str
    support: Support
    shapes: tuple[Parameter, ...]

    def point(self, forms: Sequence[Expr], shapes: Sequence[Expr]) -> Point:
        """The point at the given forms of the variable, with slopes as `Support` says."""
        a, b, c, d, e, f, g, h, *rest = self.read(_fields, forms, shapes)
        return Point(Tail(a, b, c, d), Tail(e, f, g, h), *rest)

    def point_at(self, position: Expr, *shapes: Expr) -> Point:
        """The point at a position, with slopes by the position."""
        forms, log_slope = self.support.forms_at(position)
        return self.point(forms, shapes).stretched(log_slope)

    def position_at(self, log_odds: Expr, *shapes: Expr) -> Expr:
        """The position that has the given log-odds."""

        def curve(position: Expr) -> tuple[Expr, Expr]:
            point = self.point_at(position, *shapes)
            return point.log_odds, fn.exp(point.odds_slope)

        return increasing_root(curve, log_odds)

    def read(self, reader: Reader, forms: Sequence[Expr], shapes: Sequence[Expr]) -> list[Expr]:
        """What `reader` takes from whichever piece applies."""
        inputs, tree = _translated(self)
        given = map(forms[0].graph.lift, [*forms, *shapes])
        return _copied(tree, reader, dict(zip(inputs, given, strict=True)))


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _translated(definition: Definition) -> tuple[list[Expr], Piece | Fork]:
    translator = Translator(**vars(definition))
    return translator.inputs, translator.tree({})


def _fields(piece: Piece) -> list[Expr]:
    point = piece.point
    tails = ((t.log, t.loglog, t.log_rate, t.loglog_slope) for t in (point.lower, point.upper))
    return [*next(tails), *next(tails), point.log_odds, point.odds_slope, point.log_pdf]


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
    return substituted([tree.point.log_odds.graph.lift(each) for each in reader(tree)], given)
