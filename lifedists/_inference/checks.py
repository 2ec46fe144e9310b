"""What the inference functions ask of a fit or a distribution."""

from typing import Any

import numpy as np

from lifedists._engine.coordinates.space import space_of
from lifedists._engine.search.multistart import effort_for
from lifedists._estimators.results import FitResult

PROPER = ("converged", "boundary")  # the statuses of a finite, isolated optimum


def check_fit(res: object, name: str = "res") -> None:
    """Refuse anything but a usable result of `fit`."""
    if not isinstance(res, FitResult):
        raise TypeError(f"{name} is a {type(res).__name__}; give the result of lifedists.fit.")
    if res.status == "failed":
        raise ValueError(f"{name} is a failed fit of {res.name}: {res.message}")


def check_single(res: FitResult, name: str, purpose: str) -> None:
    """Refuse anything but a usable fit of one law."""
    check_fit(res, name)
    if res._parts[0] is not res:
        raise ValueError(f"{purpose} takes one law's fit; give it each of a fit by modes' fits.")


def check_frozen(d: Any) -> None:
    """Refuse a frozen distribution that is not one valid law."""
    if np.ndim(start := d.support()[0]) or np.isnan(start):
        raise ValueError(f"{d.dist.name} has unusable parameters; give single, valid numbers.")


def check_likelihood(res: FitResult, purpose: str, remedy: str) -> None:
    """Refuse a fit that is not at a maximum of the likelihood."""
    if res.method != "mle":
        raise ValueError(
            f"{purpose} needs maximum likelihood, but {res.name} was fitted by "
            f"{res.method!r}; {remedy}"
        )


def has_one_maximum(res: FitResult) -> bool:
    """Whether the model is so plain that a local search is as good as a global one."""
    lone = res.status == "converged" and len(res.optima) <= 1
    return lone and all(
        not part._problem.varying
        and (is_log_concave(part) or effort_for(space_of(part._problem.law)).descents == 1)
        for part in res._parts
    )


def is_log_concave(res: FitResult) -> bool:
    """Whether the likely laws form a convex set, as lines on a probability paper do."""
    return not is_truncated(res) and all(
        part._problem.is_log_concave and part.data.background is None for part in res._parts
    )


def needs_search(res: FitResult) -> bool:
    """Whether a resample's best fit could be other than the one reached from `res`."""
    return not (res.method == "mle" and res.status == "converged" and is_log_concave(res))


def is_truncated(res: FitResult) -> bool:
    """Whether some units could be seen only within a window of ages."""
    return any(
        (part.data.entry > part._problem.widest_support[0]).any()
        or (part.data.cutoff < np.inf).any()
        for part in res._parts
    )


def failures_in(res: FitResult) -> int:
    """How many units are known to have failed; of several independent fits, in the poorest."""
    return min(int(part.data.counts[part.data.upper < np.inf].sum()) for part in res._parts)
