"""The likelihood, the product of spacings and the distance methods, each as a sum of terms."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lifedists._data.ranks import ranked_failures
from lifedists._data.samples import Samples
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.coordinates.space import Space, Traced
from lifedists._engine.objectives.sums import Sum, Term
from lifedists._models.point import Point
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.graph import functions as fn
from lifedists._numerics.graph.expression import Expr

# An interval this narrow, relative to its place, is its midpoint's density times its width.
_NARROW = 1e-7
# Just under 1, so that rounding in log f − log S(entry), where both are huge, never pays.
_ALMOST_ONE = 1 - 1e-14


def _clamped_at(traced: Traced, x: Expr) -> Point:
    """The point at a time that a free loc may move past, which leaves the cdf at 0."""
    movable = traced.loc.constant != 0 and traced.law.positive
    return traced.at(x, floor=1e-100 if movable else None)


@dataclass(frozen=True)
class Surprise:
    """Minus the log-likelihood of one `kind` of row. A `late` row's last column is its entry."""

    kind: str
    late: bool = False

    def __call__(self, traced: Traced, x: Expr, *others: Expr) -> Expr:
        if self.kind == "exact":
            loglik = traced.at(x).log_pdf
        elif self.kind == "right":
            loglik = _clamped_at(traced, x).upper.log
        elif self.kind == "left":
            loglik = traced.at(x).lower.log
        else:
            # F(b) − F(a) = F(b) S(a) (1 − odds(a) / odds(b)), which holds both tails.
            end, start = traced.at(x), _clamped_at(traced, others[0])
            loglik = end.lower.log + start.upper.log + fn.log1mexp(end.log_odds - start.log_odds)
        if self.late:
            return _ALMOST_ONE * _clamped_at(traced, others[-1]).upper.log - loglik
        return -loglik


def likelihood(space: Space, frame: Frame, samples: Samples) -> Sum:
    """The negative log-likelihood."""
    movable = "loc" in space.names or space.model.ends[0] < 0
    start = -np.inf if movable else frame.origin
    lower, upper, counts = samples.lower, samples.upper, samples.counts
    real, late = samples.real, samples.entry > start
    any_late = bool(late.any())
    if any_late:
        lower = np.maximum(lower, samples.entry)
    exact, right = real & (lower == upper), real & (upper == np.inf)
    bounded = real & ~exact & ~right
    # Surviving to the start of the support is certain, and adds nothing.
    kinds = {"exact": (exact, [upper]), "right": (right & (lower > start), [lower])}
    offset = np.einsum("sn,sn->s", counts, exact) * np.log(frame.unit[:, 0])
    if bounded.any():
        left, width = bounded & (lower <= start), upper - lower
        narrow = bounded & ~left & (width < _NARROW * np.abs(upper - frame.origin))
        offset -= np.where(narrow, counts * np.log(width / frame.unit), 0.0).sum(axis=1)
        kinds["exact"] = (exact | narrow, [np.where(narrow, upper - width / 2, upper)])
        kinds |= {"left": (left, [upper]), "interval": (bounded & ~left & ~narrow, [upper, lower])}
    terms = []
    for kind, (rows, columns) in kinds.items():
        groups = [(rows & ~late, []), (rows & late, [samples.entry])] if any_late else [(rows, [])]
        for mask, entry in groups:
            if mask.any():
                term = Term.where(mask, Surprise(kind, bool(entry)), counts, *columns, *entry)
                terms.append(
                    Term(term.formula, tuple(map(frame.standardise, term.columns)), term.weights)
                )
    return Sum(space, frame, terms, offset)


def is_failure(term: Term) -> bool:
    """Whether the units of a term are known to have failed."""
    return isinstance(term.formula, Surprise) and term.formula.kind != "right"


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
    weights, scale = ((n + 1) ** 2 * (n + 2) / (i * (n - i + 1)), 1 / n) if weighted else (1.0, 6.0)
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
