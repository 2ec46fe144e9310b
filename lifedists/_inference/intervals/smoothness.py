"""Checks that a user's function is fit for limits that rest on its derivatives."""

import numpy as np

from lifedists._engine.slopes import slopes
from lifedists._inference.intervals.estimands import Parameters
from lifedists._inference.intervals.of_laws import OfLaws
from lifedists._numerics.arrays import Floats

_POINTS = np.linspace(-1, 1, 33)
_ZOOM = 8
_MOST_LINES = 6
_NOISE = 1e-8  # of a value, which a quadrature may leave
# Zooming in divides a second difference by 64 if the function is smooth, and by 8 at a kink.
_SMOOTH = 24.0
_REMEDY = "Use method='percentile', which needs only its values."


def require_smooth(estimands: OfLaws, root: float) -> None:
    """Refuse a function with a jump, a kink or noise among the laws within `root` of the fit."""
    parameters = Parameters(estimands.res, walk=False)
    lines = root * _directions(estimands, parameters)
    centres, reach, last = np.zeros(len(lines)), 1.0, np.zeros(len(lines))
    rough = np.ones(len(lines), dtype=bool)
    for zoom in range(3):
        steps = (centres[:, None] + reach * _POINTS)[..., None] * lines[:, None]
        found = estimands.raw(parameters.moved(steps))
        if not zoom:
            sizes = np.max(np.abs(found), axis=1, where=np.isfinite(found), initial=1e-300)[:, None]
        bends = np.abs(np.diff(found, 2, axis=1)) / sizes
        bends = np.nan_to_num(bends, posinf=0).max(axis=2)
        rough &= bends.max(axis=1) > np.maximum(_NOISE, last / _SMOOTH)
        if not rough.any():
            return
        centres, last = centres + reach * _POINTS[1 + bends.argmax(axis=1)], bends.max(axis=1)
        reach /= _ZOOM
        centres = centres.clip(reach - 1, 1 - reach)
    require_defined(estimands, root)
    # Next to the pole of a moment, a smooth function bends as sharply as a kink.
    if not estimands.may_jump:
        raise ValueError(
            f"{estimands.question.name} is not smooth in the parameters: it has a jump, a kink or "
            f"noise among the likely laws, so limits from the likelihood would be false. {_REMEDY}"
        )


def _directions(estimands: OfLaws, parameters: Parameters) -> Floats:
    """Steps of one standard error on the parameters' axes, first where the function moves most."""
    res = estimands.res
    values, k = res._values[None], len(res.free)
    stretch = np.diag(slopes(parameters.position, res._problem, values)[0])
    cov = res.cov * stretch * stretch[:, None]
    if not np.isfinite(cov).all():
        return np.asarray(0.2 * np.eye(k)[:_MOST_LINES])
    gradient = np.nan_to_num(
        slopes(estimands.raw, res._problem, values)[0, :, 0] / stretch, posinf=0, neginf=0
    )
    towards = np.vstack([gradient, np.eye(k)])[:_MOST_LINES]
    lines = towards @ cov / np.sqrt(np.einsum("li,ij,lj->l", towards, cov, towards))[:, None]
    return np.asarray(lines[np.isfinite(lines).all(axis=1)])


def require_defined(estimands: OfLaws, root: float) -> None:
    """Refuse a function that has given no number for a law within `root` of the fit."""
    if not estimands.undefined or estimands.may_jump:
        return
    values, user = np.concatenate(estimands.undefined), estimands.quantity._user
    drops = estimands.drops(values)
    if user and (drops <= root**2 / 2).any():
        where = estimands.problem.params(values[np.nanargmin(drops)])
        raise ValueError(
            f"{user.name} {f'raised {user.error}' if user.error else 'is NaN'} for laws that the "
            "data do not rule out, such as "
            f"{', '.join(f'{n} = {x:.4g}' for n, x in where.items())}, "
            "so it has no interval. Make it return a number for every law."
        )
