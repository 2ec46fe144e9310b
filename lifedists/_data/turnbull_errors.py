"""The variance of the log of a distribution-free estimate of survival."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from lifedists._data.turnbull import Maximum, odds_of_passing
from lifedists._numerics.arrays import Floats, Ints


def log_variance(found: Maximum, boundaries: Ints) -> Floats:
    """At these boundaries of the first sample's cells, from the observed information."""
    spans, survival = found.spans, found.survival[0, boundaries]
    nodes = spans.size[0, 0] - boundaries if found.backwards else boundaries
    with np.errstate(all="ignore"):
        if spans.product_limit:  # Greenwood's formula
            steps = -np.expm1(-found.rises[0]) / np.maximum(spans.survivors[0], 1)
            variance = np.append(0.0, np.cumsum(steps))[nodes]
        else:
            variance = _from_information(found, nodes)
        if found.backwards:  # that was the variance of log F
            variance = variance * (1 / survival - 1) ** 2
    return np.where(survival == 0, np.nan, np.where(survival == 1, 0.0, variance))


def _from_information(found: Maximum, nodes: Ints) -> Floats:
    """Entries on the diagonal of the inverse information, with the empty cells held empty."""
    spans = found.spans
    alive = np.cumsum(spans.certain[0]) == 0
    level = np.append(0, np.cumsum(found.rises[0] > 0))  # the distinct cumulative hazards
    count = level[np.count_nonzero(alive)]
    variance = np.full(level[-1] + 1, np.nan)
    variance[0] = 0.0
    if not count:
        return np.asarray(variance[level[nodes]])
    information = sparse.csr_array((count, count))
    rows = ((spans.first, spans.last, spans.failures), (spans.begin, spans.end, -spans.capped))
    for start, stop, weights in rows:
        odds = odds_of_passing(found.rises, start, stop)
        bend = sparse.diags_array((weights * odds * (1 + odds) * (level[stop] <= count))[0])
        pick = sparse.eye_array(len(variance), count, k=-1, format="csr")
        rise = pick[level[stop[0]]] - pick[level[start[0]]]
        information += rise.T @ bend @ rise
    # Exact failures tie each level to the next, and intervals add little to that.
    nearest = sparse.tril(sparse.triu(information, -1), 1) + 1e-9 * sparse.eye_array(count)
    guide = linalg.LinearOperator(information.shape, linalg.splu(nearest.tocsc()).solve)
    for wanted in np.unique(level[nodes]):
        if 0 < wanted <= count:
            column, trouble = linalg.cg(
                information, np.eye(1, count, wanted - 1)[0], M=guide, rtol=1e-8
            )
            variance[wanted] = np.nan if trouble or column[wanted - 1] < 0 else column[wanted - 1]
    return np.asarray(variance[level[nodes]])
