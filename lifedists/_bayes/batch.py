"""Bayes estimates of many samples at once, for simulation studies. Nothing here warns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lifedists._bayes.diagnostics import diagnose
from lifedists._bayes.expansion import expand, marginals_of
from lifedists._bayes.marginals import Sampled, as_loss, estimates
from lifedists._bayes.rules import Loss
from lifedists._bayes.sampling.chains import as_lengths, sample
from lifedists._bayes.sampling.credible import between
from lifedists._bayes.target import Target
from lifedists._data.samples import Samples
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.scalars import as_tails
from lifedists._quantities.question import Named

# Samples drawn together: enough to share the cost of each call, few enough to bound memory.
_BLOCK = 16


def posterior_estimates(
    problem: Problem,
    samples: Samples,
    priors: Mapping[str, Any],
    losses: Sequence[Loss],
    *,
    kind: str,
    rngs: Sequence[np.random.Generator],
    **options: Any,
) -> tuple[Floats, Mask, Floats | None]:
    """Estimates (losses, S, k), which samples are reliable (S,), and intervals (S, k, 2) or None.

    `kind` is "lindley", with options `about`, `diagonal` and `start`, or "mcmc", with `draws`,
    `chains` and `level`. `rngs` has one generator for each sample. An estimate is NaN where its
    loss does not apply or it is out of range. Intervals are equal-tailed; Lindley's has none.
    """
    losses = [as_loss(loss) for loss in losses]
    if kind == "lindley":
        target = Target(problem, samples, priors)
        expansions = expand(target, **options)
        marginals = marginals_of(expansions, Named(problem, problem.names))
        values = np.array([estimates(loss, marginals, target.low, target.high) for loss in losses])
        return values, np.array([not each.faults for each in expansions]), None
    blocks = []
    for first in range(0, len(samples), _BLOCK):
        rows = np.arange(first, min(first + _BLOCK, len(samples)))
        target = Target(problem, samples.take(rows), priors)
        blocks.append(_sampled(target, losses, rngs[first : first + _BLOCK], **options))
    points, reliable, intervals = zip(*blocks, strict=True)
    return np.concatenate(points, axis=1), np.concatenate(reliable), np.concatenate(intervals)


def _sampled(
    target: Target,
    losses: Sequence[Loss],
    rngs: Sequence[np.random.Generator],
    *,
    draws: int = 4000,
    chains: int = 4,
    level: float = 0.95,
) -> tuple[Floats, Mask, Floats]:
    z = sample(target, *as_lengths(draws, chains), rngs)
    pooled = target.natural(z).reshape(*z.shape[:2], -1)
    values = [estimates(loss, Sampled(pooled), target.low, target.high) for loss in losses]
    return np.array(values), diagnose(target, z).reliable, between(pooled, as_tails(level, "both"))
