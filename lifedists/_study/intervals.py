"""The intervals that a study counts the misses of."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.samples import Samples
from lifedists._display.tables import listed
from lifedists._engine.solutions import Solutions
from lifedists._estimators.fit import fit_problem
from lifedists._inference.intervals.limits import WAYS, Options, limits
from lifedists._inference.intervals.profiles.crossings import normal_cutoffs
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count, as_level, as_tails
from lifedists._quantities.delta import normal_limits, wald_limits
from lifedists._study.design import RESAMPLING, Setting

CREDIBLE = ("equal_tailed", "hpd")
_IN_BATCH = {"wald": wald_limits, "normal": normal_limits}
_ANY_ESTIMATOR = ("bootstrap", "percentile")


@dataclass(frozen=True)
class Intervals:
    """The kinds that a user asked for."""

    kinds: tuple[str, ...]
    level: float
    n_boot: int | None
    chosen: bool  # by the user, and not by default

    @classmethod
    def of(cls, given: Any, level: Any, n_boot: Any) -> "Intervals":
        """Check the arguments of `simulate`."""
        kinds = (
            ("wald", "equal_tailed")
            if given is None
            else [given]
            if isinstance(given, str)
            else list(given)
        )
        for kind in kinds:
            if kind not in (*WAYS, *CREDIBLE):
                raise ValueError(
                    f"intervals has {kind!r}; choose among {listed([*WAYS, *CREDIBLE])}."
                )
        count = None if n_boot is None else as_count(n_boot, "n_boot", 2)
        return cls(tuple(dict.fromkeys(kinds)), as_level(level), count, given is not None)

    def after(self, method: str) -> tuple[str, ...]:
        """Those that have a meaning after a method of `fit`, or "mcmc"."""
        known = CREDIBLE if method == "mcmc" else WAYS if method == "mle" else _ANY_ESTIMATOR
        return tuple(kind for kind in self.kinds if kind in known)

    def are_slow_after(self, method: str) -> bool:
        """Whether each replicate needs searches of its own."""
        return any(kind not in _IN_BATCH for kind in self.after(method))

    def of_fits(
        self,
        setting: Setting,
        samples: Samples,
        replicates: range,
        method: str,
        start: Any,
        found: Solutions,
    ) -> dict[str, Floats]:
        """The limits (S, m, 2) of each kind; NaN where a replicate has none."""
        shape, cutoffs = (
            (len(samples), len(setting.true_columns), 2),
            normal_cutoffs(as_tails(self.level, "both")),
        )
        ends = {kind: np.full(shape, np.nan) for kind in self.after(method)}
        usable = np.flatnonzero(found.status != "failed")
        for kind in ends.keys() & _IN_BATCH if len(usable) else ():
            each = (
                _IN_BATCH[kind](q, found.values[usable], found.cov[usable], cutoffs)
                for q in setting.questions
            )
            ends[kind][usable] = np.hstack(list(each))
        origin = None if start is None else dict(zip(setting.problem.names, start, strict=True))
        for row in usable.tolist() if self.are_slow_after(method) else ():
            with suppress(ValueError, stats.FitError):  # such a replicate has no interval
                res = fit_problem(
                    None, setting.problem, setting.lifetimes(samples, row), method, origin
                )
                res = replace(res, _request=setting.request)
                for kind in ends.keys() - _IN_BATCH:
                    (rng,) = setting.rngs([replicates[row]], RESAMPLING)
                    options = Options(self.level, "both", kind, self.n_boot, rng, progress=False)
                    ends[kind][row] = np.vstack(
                        [x.ends for x in limits(res, setting.questions, options)]
                    )
        return ends
