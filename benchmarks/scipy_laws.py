"""Fits of every law in SciPy's own table of laws and shapes, against the truth and SciPy's fit.

``python -m benchmarks.scipy_laws [name ...]`` prints a line for each fit.
"""

import sys
import time
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont

import lifedists as ld
from benchmarks.scoring import row
from lifedists._distributions.lookup import model_of
from lifedists._estimators.setup import problem_of

SEEDS, SIZE, SCALE = (1, 2, 3), 200, 3.0
TOLERANCE = 0.01  # in the log-likelihood
SLOW_SECONDS = 6
# Each value of these densities is an integral, so that one fit, SciPy's too, takes many minutes.
LEFT_OUT = ("levy_stable", "studentized_range")


@dataclass(frozen=True)
class Outcome:
    """One fit. The three log-likelihoods are all by SciPy's own density."""

    label: str
    status: str
    spike: bool
    ours: float
    truth: float
    theirs: float
    seconds: float

    @property
    def good(self) -> bool:
        # Where the likelihood is unbounded, to climb further up a spike is not to do better.
        rival = self.truth if self.spike else max(self.truth, self.theirs)
        return self.ours >= rival - TOLERANCE

    @property
    def misleading(self) -> bool:
        """Whether it is called converged, yet is below the truth or far too high to be proper."""
        gain = self.ours - self.truth
        return self.status == "converged" and not -TOLERANCE <= gain < 20


def loglik(dist, x, *args, **kwds) -> float:
    return float(np.nan_to_num(dist.logpdf(x, *args, **kwds).sum(), nan=-np.inf, posinf=np.inf))


def scipys_loglik(dist, x, fixed) -> float:
    """That of SciPy's fit of the same free parameters."""
    held = {f"f{name}": value for name, value in fixed.items()}
    if "loc" not in problem_of(dist, fixed).names:
        held["floc"] = 0
    try:
        return loglik(dist, x, *dist.fit(x, **held))
    except Exception:
        return -np.inf


def outcome(name, shapes, seed) -> Outcome:
    dist = getattr(stats, name)
    declared = zip(model_of(dist).parameters, shapes, strict=True)
    fixed = {shape.name: value for shape, value in declared if shape.integer}
    with warnings.catch_warnings(action="ignore"):
        x = dist.rvs(*shapes, scale=SCALE, size=SIZE, random_state=np.random.default_rng(seed))
        begin = time.process_time()
        try:
            res = ld.fit(dist, x, fixed=fixed)
            status, spike, ours = res.status, res._spike, loglik(dist, x, **res.params)
        except Exception as error:
            status, spike, ours = f"crashed: {error!r}", False, -np.inf
        seconds = time.process_time() - begin
        rivals = loglik(dist, x, *shapes, scale=SCALE), scipys_loglik(dist, x, fixed)
    return Outcome(f"{name} (seed {seed})", status, spike, ours, *rivals, seconds)


def run(quick: bool = False) -> list[dict]:
    laws = [law for law in distcont if law[0] not in LEFT_OUT]
    laws, seeds = (laws[:3], SEEDS[:1]) if quick else (laws, SEEDS)
    found = [outcome(name, shapes, seed) for name, shapes in laws for seed in seeds]
    checks = [
        ("no crash", 1.0, lambda o: not o.status.startswith("crashed")),
        ("not converged below the truth or on a spike", 1.0, lambda o: not o.misleading),
        ("as good as both", 0.97, lambda o: o.good),
        (f"under {SLOW_SECONDS} s", None, lambda o: o.seconds < SLOW_SECONDS),
    ]
    rows = []
    for work, target, passes in checks:
        misses = [o.label for o in found if not passes(o)]
        note = f"{len(found) - len(misses)} of {len(found)}" + "; not " * bool(misses)
        share = 1 - len(misses) / len(found)
        rows.append(row(work, "the truth and SciPy", share, target, note + ", ".join(misses)))
    return rows


if __name__ == "__main__":
    for name, shapes in distcont:
        if name in sys.argv[1:] if sys.argv[1:] else name not in LEFT_OUT:
            for seed in SEEDS:
                print(outcome(name, shapes, seed), flush=True)
