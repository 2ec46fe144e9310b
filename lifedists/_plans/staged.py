"""Tests that withdraw units at failures, and stop at a failure or at a set time.

Type I, type II, progressive, hybrid and adaptive censoring are all this one scheme.
"""

from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np

from lifedists._data.lifetimes import Lifetimes, same_units
from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats, Ints
from lifedists._numerics.caching import cached_property
from lifedists._numerics.scales import log_odds_of
from lifedists._plans.at_risk import Nodes, at_risk, at_risk_after, nodes_for
from lifedists._plans.drawing import lifetimes_at
from lifedists._plans.scheme import Generators, Scheme, stopped


@dataclass(frozen=True, repr=False)
class Staged(Scheme):
    """The test stops at the `stop` of its last failure and its `time`.

    An adaptive test always reaches that failure, but withdraws no unit after `time`.
    """

    failures: int = 0
    removals: tuple[int, ...] = ()  # one for each failure, or none
    time: float = np.inf
    stop: Literal["first", "last", "adaptive"] = "first"

    @property
    def timed(self) -> bool:
        """Whether the test ends even if no unit fails."""
        return not self.failures or (self.stop == "first" and self.time < np.inf)

    def censors(self, n: int) -> bool:
        """Return whether a test of `n` units can censor any; raise if it cannot have `n` units."""
        if self._size not in (None, n):
            needs = f"{self.failures} failures and {sum(self.removals)} removals, so it needs"
            raise _misfit(f"The {self._call[0]} scheme has {needs} {self._size} units", n)
        if n < self.failures:
            raise _misfit(f"{self} needs at least {self.failures} units", n)
        return n > self.failures or self.timed

    def limits(self, times: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Return the age at which each unit, in random order, leaves the test if it still works."""
        limits, running = np.full(times.shape, np.inf), times
        for stage in self._stages:
            age = np.partition(running, stage)[..., stage, None]
            # Survivors are in random order, so the first ones by position are a random choice.
            working = (times > age) & (limits == np.inf)
            leaving = working & (working.cumsum(axis=-1) <= self._withdrawn(age, stage))
            limits, running = np.where(leaving, age, limits), np.where(leaving, np.inf, running)
        return np.asarray(np.minimum(limits, self._end(np.partition(running, self.failures - 1))))

    @property
    def _size(self) -> int | None:
        return self.failures + sum(self.removals) if self.removals else None

    @property
    def _call(self) -> tuple[str, dict[str, Any]]:
        time = {"time": self.time} if self.time < np.inf else {}
        if self.removals:
            name = "progressive_hybrid" if time else "progressive"
            return "adaptive" if self.stop == "adaptive" else name, {
                "removals": [*self.removals]
            } | time
        if self.failures and time:
            return "hybrid", {"failures": self.failures, **time, "stop": self.stop}
        return ("type1", time) if time else ("type2", {"failures": self.failures})

    @cached_property
    def _stages(self) -> Ints:
        """The failures before the last at which some units leave."""
        return np.flatnonzero(self.removals[:-1])

    def _withdrawn(self, ages: Floats, stages: Any) -> Floats:
        """How many leave at the failures `stages`, if they come at these ages."""
        planned = np.array(self.removals, dtype=float)[stages]
        return np.asarray(planned * ((ages <= self.time) | (self.stop != "adaptive")))

    def _end(self, failures: Floats) -> Floats:
        """The age at which the test stops, given failures in order along the last axis."""
        if not self.failures:
            return np.full((*failures.shape[:-1], 1), self.time)
        last = failures[..., self.failures - 1, None]
        if self.stop == "adaptive":
            return last
        return np.asarray((np.minimum if self.stop == "first" else np.maximum)(last, self.time))

    def _observe(self, times: Floats, rngs: Generators) -> Samples:
        return stopped(times, self.limits(times))

    def _draw(
        self, law: Laws, n: int, size: int, rng: np.random.Generator, grid: Grid | None = None
    ) -> Samples:
        """Draw only the failures: gaps in cumulative hazard are exponential, over the risk set."""
        deadline = -law.evaluate("log_sf", self.time).item() if self.time < np.inf else np.inf
        gaps = rng.standard_exponential((size, self.failures))
        hazards = self._hazards(gaps, n, np.take(self.removals, self._stages))
        if self.stop == "adaptive":
            in_time = hazards[:, self._stages] <= deadline
            hazards = self._hazards(gaps, n, np.take(self.removals, self._stages) * in_time)
        while (
            self.stop == "last" and gaps.shape[1] < n and (hazards[:, -1:] <= deadline).all(1).any()
        ):
            due = -n * np.expm1(-deadline)
            more = min(int(max(due - gaps.shape[1], 0) + 4 * np.sqrt(due)) + 4, n - gaps.shape[1])
            gaps = np.hstack([gaps, rng.standard_exponential((size, more))])
            hazards = self._hazards(gaps, n, 0.0)
        return self._recorded(lifetimes_at(law, log_odds_of(hazards), grid), n)

    def _hazards(self, gaps: Floats, n: int, withdrawn: Any) -> Floats:
        leaving = np.ones(gaps.shape)
        leaving[:, self._stages] += withdrawn
        return np.asarray(np.cumsum(gaps / (n - leaving.cumsum(axis=1) + leaving), axis=1))

    def _recorded(self, failures: Floats, n: int) -> Samples:
        """The samples whose failures would come at these times, were the test never stopped."""
        end, stages = self._end(failures), self._stages
        failed, ages = failures <= end, np.minimum(failures, end)
        withdrawn = self._withdrawn(failures[:, stages], stages) * failed[:, stages]
        counts, survivors = np.hstack([failed, withdrawn]), np.hstack([ages[:, stages], end])
        return Samples(
            np.hstack([ages, survivors]),
            np.hstack([ages, np.full(survivors.shape, np.inf)]),
            counts=np.hstack([counts, n - counts.sum(axis=1, keepdims=True)]),
        )

    def _from_failures(self, failures: Floats, n: int) -> Samples:
        count, unseen = len(failures), np.full(max(self.failures - len(failures), 0), np.inf)
        if (len(unseen) and not self.timed) or (count > self.failures and self.stop != "last"):
            how = "at least" if self.stop == "last" else "at most" if self.timed else "exactly"
            raise self._impossible(f"it sees {how} {self.failures} failures, and there are {count}")
        padded = np.append(failures, unseen)[None]
        if count and failures[-1] > (end := self._end(padded).item()):
            raise self._impossible(f"it stops at {end:g}, before the failure at {failures[-1]:g}")
        return self._recorded(padded, n)

    def _check(self, data: Lifetimes) -> None:
        self._require_watched_throughout(data)
        self.censors(data.n)
        exact = data.lower == data.upper
        failures = np.sort(np.repeat(data.lower[exact], data.counts[exact].astype(np.intp)))
        due = self._from_failures(failures, data.n).lifetimes(0)
        if not same_units(due, Lifetimes.intervals(data.lower, data.upper, counts=data.counts)):
            right = np.flatnonzero(due.upper == np.inf)
            where = ", ".join(f"{due.counts[i]:.0f} at {due.lower[i]:g}" for i in right[:6])
            raise self._impossible(f"with these failures, its survivors are {where or 'none'}")

    def _expected(self, law: Laws, n: int) -> Samples:
        nodes = self._nodes(law, n)
        return nodes.rows(
            self._at_risk(nodes, n, np.array([self.removals or [0] * self.failures]))[0]
        )

    def _nodes(self, law: Laws, n: int) -> Nodes:
        return nodes_for(law, n, self.failures, [self.time])

    def _at_risk(self, nodes: Nodes, n: int, removals: Floats) -> Floats:
        """The expected number on test at each node, under each row of `removals`."""
        early, everyone = nodes.times <= self.time, n * np.exp(-nodes.hazards)
        found = at_risk(removals, n, nodes.hazards) if self.failures else np.zeros((1, len(early)))
        if self.stop == "adaptive" and not early.all():
            deadline = -nodes.law.evaluate("log_sf", self.time).item()
            found[:, ~early] = at_risk_after(removals, n, deadline, nodes.hazards[~early])
            return found
        return np.where(early, everyone, found) if self.stop == "last" else found * early

    def __repr__(self) -> str:
        name, arguments = self._call
        spell = {"time": "{:g}".format, "removals": _in_runs}
        shown = [spell.get(key, str)(x) for key, x in arguments.items() if key != "stop"]
        return f"{name}({', '.join(shown + ['stop=' + repr(self.stop)] * (name == 'hybrid'))})"


def _in_runs(removals: list[int]) -> str:
    """The list, or where that is much shorter, its runs as papers give them: [2] + [0]*19."""
    runs = ((value, len(list(run))) for value, run in groupby(removals))
    short = " + ".join(f"[{value}]" + f"*{count}" * (count > 1) for value, count in runs)
    return short if len(removals) > 8 and len(short) < len(str(removals)) else str(removals)


def _misfit(need: str, n: int) -> ValueError:
    return ValueError(
        f"{need}, but a sample size is {n}. "
        "In a study, give each size its own scheme with censoring={size: scheme}."
    )
