"""The time that intervals take, in units of the fit that they follow."""

import warnings
from functools import partial

from scipy import stats

import lifedists as ld
from benchmarks.peers import best_times
from benchmarks.scoring import row

MODELS = (stats.weibull_min, ld.transmuted_inverse_weibull, ld.tlmo_gompertz_weibull)
HOURS = [12, 19, 27, 33, 41, 48, 60, 74, 95, 130]
FEW_FAILURES = {
    "10 failures of 10": ld.Lifetimes(HOURS),
    "the first 5 of 50": ld.Lifetimes([*HOURS[:5], 41], [1] * 5 + [0], counts=[1] * 5 + [45]),
    "5 of 50 by a fixed time": ld.Lifetimes([*HOURS[:5], 45], [1] * 5 + [0], counts=[1] * 5 + [45]),
}
CALIBRATION_SECONDS = 0.3


def profile_limits(res):
    """The work that is timed. It uses only what every release has had."""
    with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
        return ld.confint(res, progress=False), ld.quantile_interval(res, 0.1, progress=False)


def run(quick: bool = False) -> list[dict]:
    rounds, data, rows = 1 if quick else 7, ld.datasets.bladder(), []
    for dist in MODELS[:1] if quick else MODELS:
        fit = partial(ld.fit, dist, data)
        limits = partial(profile_limits, fit())
        limits()  # compiles
        ours, theirs = best_times(limits, fit, rounds=rounds)
        work = f"confint and quantile_interval, {dist.name}, bladder"
        rows.append(row(work, "its fit", theirs / ours, None, f"{1e3 * ours:.1f} ms"))
    for name, sample in FEW_FAILURES.items():
        res = ld.fit(stats.weibull_min, sample)
        limits = partial(ld.confint, res, method="calibrated", rng=0, progress=False)
        limits()
        (ours,) = best_times(limits, rounds=rounds)
        work, note = f"calibrated confint, weibull_min, {name}", f"{1e3 * ours:.0f} ms"
        rows.append(row(work, f"{CALIBRATION_SECONDS} s", CALIBRATION_SECONDS / ours, 1, note))
    return rows
