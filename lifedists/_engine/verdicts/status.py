"""What kind of point the iteration stopped at."""

import numpy as np

from lifedists._engine.coordinates.charts import REACH
from lifedists._engine.coordinates.frame import Frame
from lifedists._engine.objectives.methods import is_capped
from lifedists._engine.objectives.sums import Objective
from lifedists._engine.search.newton import principal_axes, triangle
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.probes import probe
from lifedists._engine.verdicts.redundancy import redundancy_in
from lifedists._numerics.arrays import Floats, Ints

# The least curvature for each failure that counts as positive; differences are noisier.
_FLAT, _FLAT_BY_DIFFERENCES = 1e-8, 2e-6
_STILL_RUNNING = 0.1  # a Newton step this long, at no gain, is an exponential approach to a limit
_CLOSED_GAP = -15.0


def judge(objective: Objective, states: Floats, sample: Ints, failures: Floats) -> Solutions:
    """The estimates, status and covariance at each row of `states`."""
    space, k = objective.space, len(objective.space.names)
    x, gradient = states[:, :k], states[:, k + 1 : 2 * k + 1]
    touching = space.is_gap & (x < _CLOSED_GAP)
    end = (x >= space.high).astype(float) - ((x <= space.low) | touching)
    closed = np.where(
        end > 0, [c.closed_high for c in space.charts], [c.closed_low for c in space.charts]
    )
    spike = touching & (gradient > 1e-3)
    on_edge = (end != 0) & (closed | (touching & ~spike))
    curvatures, axes, slopes = principal_axes(states, end != 0)

    noise = _FLAT if space.model.native else _FLAT_BY_DIFFERENCES
    diagonal = np.abs(states[:, 2 * k + 1 + triangle(k).diagonal()])
    rounding = 1e-4 * np.einsum("rij,ri->rj", axes**2, diagonal * (end == 0))
    floor = noise * (np.minimum(failures[sample, None], 1e4) + rounding)
    flat = curvatures < floor
    lengths = slopes / np.maximum(np.abs(curvatures), 1e-3 * floor)
    # Off an exact ridge by rounding, a flat axis has a slope but no gain worth the name.
    live = (np.abs(lengths) > _STILL_RUNNING) | (slopes * lengths > 1e-5)
    step = -np.einsum("rij,rj->ri", axes, lengths * live)
    smooth, stalled = np.ones(len(x), dtype=bool), np.zeros(len(x), dtype=bool)
    if not space.model.native:
        descent, walled, smooth = probe(objective, states, sample, curvatures, axes)
        steep = (np.abs(slopes) > 1e-2).any(axis=1)
        stalled, kink = steep & walled, steep & ~walled & ~descent.any(axis=1)
        step = np.where(live.any(axis=1, keepdims=True), step, descent) * ~(kink | stalled)[:, None]
        flat, smooth = flat & ~kink[:, None], smooth & ~kink
    running = np.sign(step) * (np.abs(step) > 0.3 * np.abs(step).max(axis=1, keepdims=True))
    in_flat = np.einsum("rij,rj->ri", axes**2, flat) > 0.01
    # A direction that went flat only far out is a limit, not a redundancy.
    # Under right truncation, that is as soon as the law's bulk has passed the cutoffs.
    far = 0.0 if is_capped(objective) else 0.7 * REACH
    far_out = np.sign(x) * (in_flat & (np.abs(x) > far))
    escaping = np.where((end != 0) & ~on_edge, end, np.where(running != 0, running, far_out))

    diverged, unidentified = escaping.any(axis=1) | stalled, np.asarray(flat.any(axis=1))
    fixed = objective.frame.context[Frame.FACTS :, sample[:1]].ravel()
    if diverged.any() and (involved := redundancy_in(space, fixed).involved):
        # Nothing holds the iteration along an exact redundancy, so it may drift to a wall.
        diverged, unidentified = np.zeros_like(diverged), np.ones_like(diverged)
        in_flat = np.broadcast_to(np.isin(space.names, involved), x.shape)
    regular = np.where(on_edge.any(axis=1), "boundary", "converged")
    status = np.where(diverged, "diverged", np.where(unidentified, "unidentified", regular))
    blame = np.where(unidentified[:, None], in_flat, end)
    values, jacobian = space.values(x, objective.frame, sample)
    root = (jacobian * (end == 0)[:, None]) @ (axes / np.sqrt(curvatures)[:, None])
    root[(diverged | unidentified | ~smooth)[:, None] | (end != 0)] = np.nan
    return Solutions(
        values=values,
        objective=states[:, k],
        status=status,
        se=np.hypot.reduce(root, axis=2, initial=0.0),  # a variance of 1e-400 would underflow
        cov=root @ root.transpose(0, 2, 1),
        blame=np.where(diverged[:, None], escaping, blame),
        spike=spike.any(axis=1),
    )
