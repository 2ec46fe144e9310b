"""What weights, clusters and a background hazard mean for the functions that take the data."""

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._numerics.arrays import Ints, Mask


def mean_weight(data: Lifetimes) -> float:
    """The mean sampling weight of a unit."""
    return 1.0 if data.weights is None else float(data.counts @ data.weights / data.counts.sum())


def counted(data: Lifetimes) -> Mask:
    """The rows that have units, and some weight."""
    return np.asarray(data.counts * (1.0 if data.weights is None else data.weights) > 0)


def cluster_numbers(data: Lifetimes) -> Ints:
    """Each row's cluster as a number from 0."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in data.cluster.tolist()])


def is_independent(data: Lifetimes) -> bool:
    """Whether the units are independent and unweighted, so that their likelihood is a true one."""
    return data.weights is None and data.cluster is None


def require_independent(data: Lifetimes, purpose: str, remedy: str) -> None:
    """Refuse data whose likelihood only gives estimates, and is no probability."""
    if not is_independent(data):
        what = "sampling weights" if data.weights is not None else "clusters"
        raise ValueError(f"{purpose} needs a true likelihood, but the data have {what}; {remedy}")


def require_no_background(data: Lifetimes, purpose: str, remedy: str) -> None:
    """Refuse relative survival, where the law of the recorded times is not known."""
    if data.background is not None:
        raise ValueError(
            f"{purpose} needs the law of the recorded times, but with a background hazard the "
            f"model gives only the excess; {remedy}"
        )
