"""What kind of point the iteration stopped at."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from lifedists._engine.coordinates.charts import REACH
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.objectives.methods import is_capped
from lifedists._engine.objectives.sums import Objective
from lifedists._engine.search.newton import principal_axes, triangle
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.redundancy import redundancy_in
from lifedists._numerics.arrays import Floats, Ints, Mask, some
from lifedists._numerics.backends.rowwise import rowwise

CLOSED_GAP = -15.0
STEEP_GAP = 1e-3  # a slope along a closed gap that shows an infinite density
# The least curvature for each failure that counts as positive; unchecked differences are noisier.
_FLAT, _FLAT_BY_DIFFERENCES = 1e-8, 2e-6
_STILL_RUNNING = 0.1  # a Newton step this long, at no gain, is an exponential approach to a limit
_STATUSES = np.array(["converged", "boundary", "unidentified", "diverged"], dtype="U12")


class Doubts(NamedTuple):
    """What the values of a black box show, and its derivatives do not."""

    runs: Floats  # for each coordinate, the direction in which the fit never gets worse, or 0
    level: Mask  # for each coordinate, whether it makes no difference
    rough: Mask  # whether the curvature depends on the step, as at a kink
    at_boundary: Mask  # whether the search stopped against an end of the support

    @classmethod
    def none(cls, rows: int, k: int) -> "Doubts":
        """No doubt about any row."""
        return cls(np.zeros((rows, k)), np.zeros((rows, k), bool), *np.zeros((2, rows), bool))


def judge(
    objective: Objective,
    states: Floats,
    sample: Ints,
    failures: Floats,
    doubts: Doubts | None = None,
) -> Solutions:
    """The estimates, status and covariance at each row of `states`."""
    space = objective.space
    found = classify(objective, states, sample, failures, space.model.native or doubts is not None)
    if space.recast:
        found.blame = found.blame * space.recast.directions(states[:, : len(space.names)])
    if doubts is not None:
        _heed(doubts, found)
    if doubts is not None or some(found.status == "diverged"):
        _heed_redundancy(objective, sample, found)
    return found


def classify(
    objective: Objective, states: Floats, sample: Ints, failures: Floats, trusted: bool = True
) -> Solutions:
    """What the derivatives alone say, if they can be `trusted` to full precision or not."""
    space, k = objective.space, len(objective.space.names)
    values, jacobian = space.values(states[:, :k], objective.frame, sample)
    rules = space.box, space.kinds, _thresholds(is_capped(objective), trusted)
    kind, blame, spike, se, cov = _verdict(states, jacobian, failures[sample, None], *rules)
    return Solutions(values, states[:, k], _STATUSES[kind.astype(np.intp)], se, cov, blame, spike)


@cache
def _thresholds(capped: bool, trusted: bool) -> Floats:
    noise = _FLAT if trusted else _FLAT_BY_DIFFERENCES
    # Under right truncation, a fit is far out as soon as the law's bulk has passed the cutoffs.
    return np.array([[noise, 0.0 if capped else REACH]])


@rowwise
def _verdict(
    states: Floats, jacobian: Floats, failures: Floats, box: Floats, kinds: Mask, thresholds: Floats
) -> tuple[Floats, Floats, Any, Floats, Floats]:
    """Each row's place in `_STATUSES`, its blame, whether it is a spike, and its se and cov."""
    k, noise = box.shape[2], thresholds[:, :1]
    far = np.where(kinds[:, 0], 0.3, 0.7) * thresholds[:, 1:]
    x, gradient = states[:, :k], states[:, k + 1 : 2 * k + 1]
    touching = kinds[:, 0] & (x < CLOSED_GAP)
    end = (x >= box[:, 1]).astype(float) - ((x <= box[:, 0]) | touching)
    closed = (end > 0) & kinds[:, 2] | (end < 0) & kinds[:, 1]
    spike = touching & (gradient > STEEP_GAP)
    inside, on_edge = end == 0, closed | (touching & ~spike)
    curvatures, axes, slopes = principal_axes(states, ~inside)

    diagonal = np.abs(states[:, 2 * k + 1 + triangle(k).diagonal()])
    rounding = 1e-4 * np.einsum("rij,ri->rj", axes * axes, np.where(inside, diagonal, 0.0))
    floor = noise * (np.minimum(failures, 1e4) + rounding)
    flat = curvatures < floor
    lengths = slopes / np.maximum(np.abs(curvatures), 1e-3 * floor)
    # Off an exact ridge by rounding, a flat axis has a slope but no gain worth the name.
    live = (np.abs(lengths) > _STILL_RUNNING) | (slopes * lengths > 1e-5)
    step = -np.einsum("rij,rj->ri", axes, np.where(live, lengths, 0.0))
    running = np.abs(step) > 0.3 * np.abs(step).max(axis=1, keepdims=True)
    in_flat = np.einsum("rij,rj->ri", axes * axes, flat.astype(float)) > 0.01
    # A direction that went flat only far out is a limit, not a redundancy.
    far_out = np.where(in_flat & (np.abs(x) > far), _sign(x), 0.0)
    escaping = np.where(~inside & ~on_edge, end, np.where(running, _sign(step), far_out))

    diverged = (escaping != 0).any(axis=1, keepdims=True)
    unidentified = flat.any(axis=1, keepdims=True)
    regular = on_edge.any(axis=1, keepdims=True).astype(float)
    kind = np.where(diverged, 3.0, np.where(unidentified, 2.0, regular))
    blame = np.where(diverged, escaping, np.where(unidentified, in_flat.astype(float), end))
    root = np.where(inside[:, None], jacobian, 0.0) @ (axes / np.sqrt(curvatures)[:, None])
    root = np.where((diverged | unidentified | ~inside)[:, :, None], np.nan, root)
    # A variance of 1e-400 would underflow.
    largest = np.maximum(np.abs(root).max(axis=2, keepdims=True), 1e-305)
    se = largest[:, :, 0] * np.sqrt(((root / largest) * (root / largest)).sum(axis=2))
    return kind[:, 0], blame, spike.any(axis=1), se, np.einsum("rik,rjk->rij", root, root)


def _sign(z: Any) -> Any:
    return np.where(z > 0, 1.0, -1.0)


def _overrule(found: Solutions, rows: Mask, status: str, blame: Any) -> None:
    found.status[rows] = status
    found.blame[rows] = np.broadcast_to(blame, found.blame.shape)[rows]
    found.se[rows], found.cov[rows] = np.nan, np.nan


def _heed(doubts: Doubts, found: Solutions) -> None:
    found.se[doubts.rough], found.cov[doubts.rough] = np.nan, np.nan
    standing = found.status != "diverged"
    _overrule(found, doubts.at_boundary & (found.status == "converged"), "diverged", 0.0)
    _overrule(found, doubts.level.any(axis=1) & standing, "unidentified", doubts.level)
    _overrule(found, doubts.runs.any(axis=1) & ~found.spike, "diverged", doubts.runs)


def involved_in(objective: Objective, sample: Ints) -> tuple[str, ...]:
    """The parameters of the law that trade off exactly, whatever the data."""
    fixed = objective.frame.context[Frame.FACTS :, sample[:1]].ravel()
    return redundancy_in(objective.space.law, fixed).involved if len(sample) else ()


def _heed_redundancy(objective: Objective, sample: Ints, found: Solutions) -> None:
    """Nothing holds the iteration along an exact redundancy, so it may drift to a bound."""
    if involved := involved_in(objective, sample):
        everywhere = np.ones(len(sample), dtype=bool)
        _overrule(found, everywhere, "unidentified", np.isin(objective.space.names, involved))
