"""The variance of the log of a distribution-free estimate of survival."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.sampling_design import cluster_numbers, is_independent
from lifedists._data.turnbull import Maximum, odds_of_passing
from lifedists._numerics.arrays import Floats, Ints


def log_variance(found: Maximum, boundaries: Ints, data: Lifetimes) -> Floats:
    """At these boundaries of the cells of `data`: by the information, or else the sandwich."""
    spans, survival = found.spans, found.survival[0, boundaries]
    nodes = spans.size[0, 0] - boundaries if found.backwards else boundaries
    with np.errstate(all="ignore"):
        if not spans.product_limit:
            variance = _from_information(found, nodes, data)
        elif is_independent(data):  # Greenwood's formula
            variance = _greenwood(found)[nodes]
        else:
            variance = _from_influence(found, data)[nodes]
        if found.backwards:  # that was the variance of log F
            variance = variance * (1 / survival - 1) ** 2
    return np.where(survival == 0, np.nan, np.where(survival == 1, 0.0, variance))


def _greenwood(found: Maximum) -> Floats:
    survivors = found.spans.survivors[0]
    steps = -np.expm1(-found.rises[0]) / np.where(survivors > 0, survivors, 1)
    return np.append(0.0, np.cumsum(steps))


def _independent_sets(found: Maximum, data: Lifetimes) -> tuple[Ints, Floats]:
    """Each row's cluster, and its weight there. Without clusters, each unit of a row is one."""
    weights = found.spans.counts[0]
    if data.cluster is None:
        return np.arange(len(data)), weights / np.sqrt(np.maximum(data.counts, 1))
    members = cluster_numbers(data)
    # The influences sum to 0, so a lone cluster shows nothing of their variance.
    return members, weights if np.ptp(members[weights > 0]) else weights * np.nan


def _from_influence(found: Maximum, data: Lifetimes) -> Floats:
    """The infinitesimal jackknife of a product limit, at every boundary.

    A cluster's influence is a + b·G, with G Greenwood's sum. Its a and b change only where one of
    its rows enters, leaves or fails, so the sum of squares follows from those changes.
    """
    spans, sums = found.spans, _greenwood(found)
    members, weights = _independent_sets(found, data)
    begin, first, failed = spans.begin[0], spans.first[0], spans.failures[0] > 0
    shares = np.append(np.exp(-found.rises[0]) / spans.survivors[0], 0.0)  # 1 / those at risk
    jumps = np.where(failed, np.nan_to_num(shares[first], posinf=0), 0.0)
    nodes, owners = np.concatenate([begin, first, first + failed]), np.tile(members, 3)
    order = np.lexsort((nodes, owners))
    changes = np.array(
        [[-sums[begin], sums[first], -jumps], np.outer([1, -1, 0], np.ones(len(first)))]
    )
    changes = (changes * weights).reshape(2, -1)[:, order]
    before = np.cumsum(changes, axis=1) - changes
    before -= before[:, np.searchsorted(owners[order], owners[order])]
    after = before + changes
    aa, ab, bb = (
        np.cumsum(np.bincount(nodes[order], after[i] * after[j] - before[i] * before[j], len(sums)))
        for i, j in ((0, 0), (0, 1), (1, 1))
    )
    return np.asarray(np.maximum(aa + 2 * ab * sums + bb * sums**2, 0))


def _sandwich(found: Maximum, column: Floats, data: Lifetimes) -> float:
    """The variance that the rows' scores give, along a `column` of the inverse information."""
    spans, (members, weights) = found.spans, _independent_sets(found, data)
    influence = column[spans.begin] - column[spans.first]
    rows = ((spans.first, spans.last, 1), (spans.begin, spans.end, -1))
    for start, stop, sign in rows:
        odds = odds_of_passing(found.rises, start, stop) * (stop < spans.size)
        influence += sign * odds * (column[stop] - column[start])
    return float(np.sum(np.bincount(members, influence[0] * weights) ** 2))


def _from_information(found: Maximum, nodes: Ints, data: Lifetimes) -> Floats:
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
            if not (is_independent(data) or np.isnan(variance[wanted])):
                padded = np.pad(column, (1, len(variance) - count - 1))
                variance[wanted] = _sandwich(found, padded[level], data)
    return np.asarray(variance[level[nodes]])
