"""The likelihood, the product of spacings and the distance methods, each as a sum of terms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from lifedists._data.ranks import ranked_failures
from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, Traced
from lifedists._engine.objectives.sums import Sum, Term
from lifedists._models.point import Point
from lifedists._numerics.arrays import Floats, Mask, is_all, some
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

# An interval this narrow, relative to its place, is its midpoint's density times its width.
_NARROW = 1e-7
# Just under 1, so that rounding in log f − log S(entry), where both are huge, never pays.
_ALMOST_ONE = 1 - 1e-14
_OVERFLOWING = 1e30  # log-odds beyond which F is 1, and derivatives may not be finite


def _clamped_at(traced: Traced, x: Expr) -> Point:
    """The point at a time that a free loc may move past, which leaves the cdf at 0."""
    movable = traced.loc.constant != 0 and traced.law.positive
    return traced.at(x, floor=1e-100 if movable else None)


def _log_between(traced: Traced, start: Expr | None, end: Expr, inside: Expr) -> Expr:
    """The log of F(end) − F(start), where no `start` is that of the support.

    `end` may lie beyond the support, or where the law overflows. The formulas are then worked at
    the earlier time `inside`, to keep their derivatives finite, and replaced by their limits.
    """
    beyond = (1 - fn.greater(_OVERFLOWING, traced.at(end).log_odds)) * fn.greater(end, inside)
    last = traced.at(fn.where(beyond, inside, end))
    # If the law fails at both times, they may as well lie before its start.
    beyond = beyond * fn.greater(last.log_odds, -np.inf)
    log_cdf = fn.where(beyond, 0.0, last.lower.log)
    if start is None:
        return log_cdf
    # F(b) − F(a) = F(b) S(a) (1 − odds(a) / odds(b)), which holds both tails.
    first = _clamped_at(traced, start)
    rise = fn.where(beyond, 100.0, last.log_odds - first.log_odds)
    return log_cdf + first.upper.log + fn.log1mexp(rise)


@dataclass(frozen=True)
class NegativeLogLik:
    """Minus the log-likelihood of one `kind` of row.

    The columns are the time (an interval's upper end, then its lower), the inverse of a
    `background` hazard, a `late` row's entry, and a `capped` row's cutoff.
    """

    kind: str
    late: bool = False
    capped: bool = False
    background: bool = False

    def __call__(self, traced: Traced, x: Expr, *others: Expr) -> Expr:
        inside = others[0] if self.kind == "interval" else x
        if self.background:
            point = _clamped_at(traced, x)
            log_other = -fn.log(others[0])
            loglik = log_other + fn.softplus(point.upper.log_rate - log_other) + point.upper.log
        elif self.kind == "exact":
            loglik = traced.at(x).log_pdf
        elif self.kind == "right":
            loglik = _clamped_at(traced, x).upper.log
        elif self.kind == "left":
            loglik = _log_between(traced, None, x, x.graph.lift(1.0))  # a typical time
        else:
            loglik = _log_between(traced, others[0], x, inside)
        if self.capped:
            seen = _log_between(traced, others[-2] if self.late else None, others[-1], inside)
        elif self.late:
            seen = _clamped_at(traced, others[-1]).upper.log
        else:
            return -loglik
        return _ALMOST_ONE * seen - loglik


_formula = cache(NegativeLogLik)


class Rows(NamedTuple):
    """The rows of one kind. The mask and the columns, in the data's units, cover every row."""

    formula: NegativeLogLik
    mask: Mask
    columns: tuple[Floats, ...]


def split_rows(space: Space, frame: Frame, samples: Samples) -> tuple[list[Rows], Floats]:
    """Each kind of row that the samples hold, and what to add to their sum in the frame."""
    movable = "loc" in space.names or space.model.ends[0] < 0
    start = -np.inf if movable else frame.origin if len(samples) > 1 else frame.context.item(0)
    lower, upper, counts, real = samples.lower, samples.upper, samples.counts, samples.real
    lateness: list[tuple[bool, Any]] = [(False, True)]
    capping = lateness
    if not is_all(samples.entry, -np.inf) and (late := samples.entry > start).any():
        lower, lateness = np.maximum(lower, samples.entry), [(False, ~late), (True, late)]
    if samples.right_truncated:
        capped = samples.cutoff < np.inf
        upper, capping = np.minimum(upper, samples.cutoff), [(False, ~capped), (True, capped)]
        # A unit known only to lie in its window adds nothing.
        whole = (lower <= np.maximum(samples.entry, start)) & (upper == samples.cutoff) & capped
        real = real & ~whole
    exact, right = real & (lower == upper), real & (upper == np.inf)
    bounded = real ^ (exact | right)
    # Surviving to the start of the support is certain, and adds nothing.
    kinds = {"exact": (exact, [upper]), "right": (right & (lower > start), [lower])}
    offset = np.add.reduce(counts * exact, axis=1) * np.log(frame.context[1])
    if some(bounded):
        left, width = bounded & (lower <= start), upper - lower
        narrow = bounded & ~left & (width < _NARROW * np.abs(upper - frame.origin))
        offset -= np.where(narrow, counts * np.log(width / frame.unit), 0.0).sum(axis=1)
        kinds["exact"] = (exact | narrow, [np.where(narrow, upper - width / 2, upper)])
        kinds |= {"left": (left, [upper]), "interval": (bounded & ~left & ~narrow, [upper, lower])}
    if samples.background is not None:
        # As the mean time between such deaths, the hazard changes unit with the other columns.
        excess = exact & (samples.background > 0)
        kinds["background"] = (excess, [upper, frame.origin + 1 / samples.background])
        kinds["exact"] = (kinds["exact"][0] & ~excess, kinds["exact"][1])
    found = []
    for kind, (is_late, entered), (is_capped, ended) in product(kinds, lateness, capping):
        mask, times = kinds[kind]
        if len(lateness) + len(capping) > 2:
            mask = mask & entered & ended
        if some(mask):
            window = [samples.entry] * is_late + [samples.cutoff] * is_capped
            shared = kind == "background"
            formula = _formula("exact" if shared else kind, is_late, is_capped, shared)
            found.append(Rows(formula, mask, (*times, *window)))
    return found, offset


def likelihood(space: Space, frame: Frame, samples: Samples) -> Sum:
    """The negative log-likelihood."""
    kinds, offset = split_rows(space, frame, samples)
    terms = [
        Term.where(mask, formula, samples.counts, *columns, frame=frame)
        for formula, mask, columns in kinds
    ]
    return Sum(space, frame, terms, offset)


def is_failure(term: Term) -> bool:
    """Whether the units of a term are known to have failed."""
    return isinstance(term.formula, NegativeLogLik) and term.formula.kind != "right"


def is_exact(term: Term) -> bool:
    """Whether a term holds exact failure times."""
    return isinstance(term.formula, NegativeLogLik) and term.formula.kind == "exact"


def is_capped(objective: object) -> bool:
    """Whether an objective is a likelihood with right-truncated rows."""
    terms = objective.terms if isinstance(objective, Sum) else ()
    return any(isinstance(term.formula, NegativeLogLik) and term.formula.capped for term in terms)


def is_merely_censored(objective: Sum) -> bool:
    """Whether an objective is a likelihood with no truncation and no background hazard."""
    for term in objective.terms:
        row = term.formula
        if not isinstance(row, NegativeLogLik) or row.late or row.capped or row.background:
            return False
    return True


def _spacings(space: Space, frame: Frame, samples: Samples) -> Sum:
    """The product of spacings is the likelihood of one unit between each two failures."""
    times, _, failed = ranked_failures(samples)
    failures = np.sort(np.where(failed, times, np.inf), axis=1)
    edge = np.full((len(times), 1), np.inf)
    lower, upper = np.hstack([-edge, failures]), np.hstack([failures, edge])
    censored = np.where(samples.upper == np.inf, samples.counts, 0.0)
    pooled = Samples(
        np.hstack([lower, samples.lower]),
        np.hstack([upper, samples.upper]),
        counts=np.hstack([lower < np.inf, censored]),
    )
    return likelihood(space, frame, pooled)


def _squared_miss(traced: Traced, x: Expr, position: Expr) -> Expr:
    miss = fn.exp(_clamped_at(traced, x).lower.log) - position
    return miss * miss


def _cross_entropy(traced: Traced, x: Expr, position: Expr) -> Expr:
    point = traced.at(x)
    return -(position * point.lower.log + (1 - position) * point.upper.log)


def _ranked(frame: Frame, samples: Samples) -> tuple[Floats, Floats, Mask, Floats]:
    times, ranks, failed = ranked_failures(samples)
    return frame.standardise(times), ranks, failed, samples.units[:, None]


def _least_squares(weighted: bool, space: Space, frame: Frame, samples: Samples) -> Sum:
    x, i, failed, n = _ranked(frame, samples)
    # Survivors shrink every position, and so every miss, but not what the failures tell.
    share = np.where(failed, i, 1.0).max(axis=1, keepdims=True) / n
    weights = (n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) if weighted else 1.0
    scale = 1 / n if weighted else 6 / share**2
    term = Term.where(failed, _squared_miss, np.where(failed, weights * scale, 0), x, i / (n + 1))
    return Sum(space, frame, [term], 0.0, np.ravel(scale))


def _cramer_von_mises(space: Space, frame: Frame, samples: Samples) -> Sum:
    x, i, failed, n = _ranked(frame, samples)
    term = Term.where(failed, _squared_miss, 6.0, x, (i - 0.5) / n)
    return Sum(space, frame, [term], 1 / (12 * n[:, 0]), 6.0)


def _anderson_darling(space: Space, frame: Frame, samples: Samples) -> Sum:
    x, i, failed, n = _ranked(frame, samples)
    return Sum(space, frame, [Term.where(failed, _cross_entropy, 2.0, x, (i - 0.5) / n)], -n[:, 0])


SUMS: dict[str, Callable[[Space, Frame, Samples], Sum]] = {
    "mle": likelihood,
    "ls": partial(_least_squares, False),
    "wls": partial(_least_squares, True),
    "cvm": _cramer_von_mises,
    "ad": _anderson_darling,
    "mps": _spacings,
}
