"""Bayes estimates of many samples at once, for simulation studies. Nothing here warns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lifedists._bayes.diagnostics import diagnose
from lifedists._bayes.expansion import expand, marginals_of
from lifedists._bayes.laplace import Laplace, posterior_peaks
from lifedists._bayes.marginals import Sampled, as_loss
from lifedists._bayes.posterior import estimates_of, parameters_of
from lifedists._bayes.rules import Loss, Marginals
from lifedists._bayes.sampling.chains import as_lengths, sample
from lifedists._bayes.sampling.draws import credible_limits
from lifedists._bayes.target import Target
from lifedists._bayes.tierney_kadane import faults_of
from lifedists._data.samples import Samples
from lifedists._engine.problem import Problem
from lifedists._numerics.arrays import Floats, Mask
from lifedists._quantities.question import Question

# Samples drawn together: enough to share the cost of each call, few enough to bound memory.
_BLOCK = 16


class Posteriors(NamedTuple):
    """Which samples' posteriors are reliable, and how to get the expectations of a question."""

    reliable: Mask
    marginals: Callable[[Question], Marginals]


def posterior_estimates(
    problem: Problem,
    samples: Samples,
    priors: Mapping[str, Any],
    losses: Sequence[Loss],
    *,
    kind: str,
    rngs: Sequence[np.random.Generator],
    quantities: Sequence[Question] = (),
    intervals: Sequence[str] = (),
    level: float = 0.95,
    **options: Any,
) -> tuple[Floats, Mask, dict[str, Floats]]:
    """Estimates (losses, S, m), which samples are reliable (S,), and limits (S, m, 2) by kind.

    The columns are the parameters and then the `quantities`. `options` are those of the `kind` of
    method, and `rngs` has a generator for each sample. An estimate is NaN where its loss does not
    apply or it is out of range.
    """
    losses, height = list(map(as_loss, losses)), _BLOCK if kind == "mcmc" else len(samples)
    values, reliable, limits = [], [], {name: list[Floats]() for name in intervals}
    for top in range(0, len(samples), height):
        target = Target(problem, samples.take(slice(top, top + height)), priors)
        found = _METHODS[kind](target, rngs[top : top + height], **options)
        asked = [
            (q, found.marginals(q))
            for q in (parameters_of(problem, target.low, target.high), *quantities)
        ]
        values.append(
            [np.hstack([estimates_of(own, q, loss)[0] for q, own in asked]) for loss in losses]
        )
        reliable.append(found.reliable)
        for name, blocks in limits.items():
            sampled = [(q, own.draws) for q, own in asked if isinstance(own, Sampled)]
            blocks.append(
                np.hstack([credible_limits(x, q, level, "both", name) for q, x in sampled])
            )
    return (
        np.concatenate(values, axis=1),
        np.concatenate(reliable),
        {n: np.concatenate(x) for n, x in limits.items()},
    )


def _lindley(target: Target, _: Any, **options: Any) -> Posteriors:
    expansions = expand(target, **options)
    return Posteriors(
        np.array([not each.faults for each in expansions]), lambda q: marginals_of(expansions, q)
    )


def _tierney_kadane(target: Target, _: Any) -> Posteriors:
    peaks = posterior_peaks(target)
    return Posteriors(
        np.array([not fault for fault in faults_of(target, peaks)]),
        lambda q: Laplace(target, peaks, q),
    )


def _mcmc(
    target: Target, rngs: Sequence[np.random.Generator], draws: int = 4000, chains: int = 4
) -> Posteriors:
    z = sample(target, *as_lengths(draws, chains), rngs)
    pooled = target.natural(z).reshape(*z.shape[:2], -1)

    def marginals(question: Question) -> Sampled:
        return Sampled(np.ascontiguousarray(question(pooled.swapaxes(1, 2)).swapaxes(1, 2)))

    return Posteriors(diagnose(target, z).reliable, marginals)


_METHODS: dict[str, Callable[..., Posteriors]] = {
    "lindley": _lindley,
    "tierney_kadane": _tierney_kadane,
    "mcmc": _mcmc,
}
