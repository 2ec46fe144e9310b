"""Schemes that take no notice of when the failures come: random censoring, and inspections."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from lifedists._data.lifetimes import Lifetimes
from lifedists._data.rounding import Grid
from lifedists._data.samples import Samples
from lifedists._engine.laws import Laws
from lifedists._numerics.arrays import Floats
from lifedists._plans.at_risk import nodes_for
from lifedists._plans.scheme import Generators, Scheme, stopped

_LEVELS = special.expit(np.arange(-14.0, 15.0))  # of the censoring law, between which it is smooth


@dataclass(frozen=True, repr=False)
class Random(Scheme):
    """Each unit has its own independent censoring time."""

    law: Any

    def limits(self, times: Floats, rng: np.random.Generator) -> Floats:
        """Return the age at which each unit leaves the test if it still works."""
        return np.asarray(self.law.rvs(size=times.shape, random_state=rng), dtype=float)

    @property
    def _call(self) -> tuple[str, dict[str, Any]]:
        return "random", {"d": self.law}

    def _observe(self, times: Floats, rngs: Generators) -> Samples:
        blocks = map(self.limits, np.split(times, len(rngs)), rngs)
        return stopped(times, np.concatenate(list(blocks)))

    def _from_failures(self, failures: Floats, n: int) -> Samples:
        raise ValueError(
            "Under random censoring the failures do not say when the survivors left; give "
            "Lifetimes(time, event, censoring=scheme)."
        )

    def _check(self, data: Lifetimes) -> None:
        self._require_watched_throughout(data)
        used, (start, end) = data.counts > 0, self.law.support()
        if (used & (data.lower < data.upper) & (data.upper < np.inf)).any():
            raise self._impossible("it sees each failure when it comes, and not in an interval")
        if (used & ((data.lower > end) | (data.lower < start) & (data.upper == np.inf))).any():
            raise self._impossible(f"its units leave between {start:g} and {end:g}")

    def _expected(self, law: Laws, n: int) -> Samples:
        nodes = nodes_for(law, 1, 0, [*self.law.support(), *self.law.ppf(_LEVELS)])
        return nodes.rows(n * np.exp(-nodes.hazards) * self.law.sf(nodes.times))

    def __repr__(self) -> str:
        keywords = (f"{name}={value}" for name, value in self.law.kwds.items())
        return f"random({self.law.dist.name}({', '.join([*map(str, self.law.args), *keywords])}))"


@dataclass(frozen=True, repr=False)
class Inspections(Scheme):
    """Failures are counted at set times, at each of which a share of the survivors leaves."""

    times: tuple[float, ...]
    removals: tuple[float, ...]  # the last is 1

    @property
    def _call(self) -> tuple[str, dict[str, Any]]:
        removals = {"removals": list(self.removals[:-1])} if any(self.removals[:-1]) else {}
        return "inspections", {"times": list(self.times)} | removals

    @property
    def _edges(self) -> Floats:
        return np.array([-np.inf, *self.times])

    def _withdrawn(self, stage: int, survivors: Any) -> Any:
        return np.floor(self.removals[stage] * survivors * (1 + 1e-12))

    def _risks(self, law: Laws) -> Floats:
        """The chance of failing in each interval, for a unit that enters it."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(
                -np.expm1(np.diff(law.evaluate("log_sf", self._edges).ravel())), nan=1
            )

    def _observe(self, times: Floats, rngs: Generators) -> Samples:
        lower, upper = np.full((2, *times.shape), np.inf)
        for stage, (start, end) in enumerate(zip(self._edges, self.times, strict=False)):
            on_test = lower == np.inf
            failed, working = on_test & (times <= end), on_test & (times > end)
            due = self._withdrawn(stage, working.sum(axis=1, keepdims=True))
            lower[failed], upper[failed] = start, end
            lower[working & (working.cumsum(axis=1) <= due)] = end
        return Samples(lower, upper)

    def _draw(
        self, law: Laws, n: int, size: int, rng: np.random.Generator, grid: Grid | None = None
    ) -> Samples:
        risks = self._risks(law).clip(0, 1)
        return self._tallied(lambda stage, left: rng.binomial(left, risks[stage]), np.full(size, n))

    def _tallied(self, failing: Any, left: Any) -> Samples:
        """The samples, given how many of those `left` are `failing` at each stage."""
        counts = np.empty((len(left), 2, len(self.times)))
        for stage in range(len(self.times)):
            counts[:, 0, stage] = failed = failing(stage, left)
            counts[:, 1, stage] = withdrawn = self._withdrawn(stage, left - failed)
            left = (left - failed - withdrawn).astype(np.intp)
        lower, upper = self._rows()
        return Samples(np.tile(lower, (len(left), 1)), upper, counts=counts.reshape(len(left), -1))

    def _rows(self) -> tuple[Floats, Floats]:
        """The bounds of a failure in each interval, and then of a survivor of each."""
        never = np.full(len(self.times), np.inf)
        return np.append(self._edges[:-1], self.times), np.append(self.times, never)

    def _from_failures(self, failures: Floats, n: int) -> Samples:
        if len(failures) and failures[-1] > self.times[-1]:
            raise self._impossible(f"it stops at {self.times[-1]:g}, before {failures[-1]:g}")
        failed = np.bincount(np.searchsorted(self.times, failures), minlength=len(self.times))
        found = self._tallied(lambda stage, _: failed[stage], np.array([n]))
        if (found.counts < 0).any():
            raise self._impossible("after its removals, too few units are left for the failures")
        return found

    def _check(self, data: Lifetimes) -> None:
        self._require_watched_throughout(data)
        leaves = np.append(np.ones(len(self.times)), self.removals) > 0
        allowed = {*zip(*(ends[leaves].tolist() for ends in self._rows()), strict=True)}
        allowed |= {(0.0, self.times[0])}
        for row in np.flatnonzero(data.counts):
            if (ends := (data.lower[row], data.upper[row])) not in allowed:
                raise self._impossible(
                    f"row {row} runs from {ends[0]:g} to {ends[1]:g}, and is neither a failure "
                    "between two inspections nor a removal at one"
                )

    def _expected(self, law: Laws, n: int) -> Samples:
        risks = self._risks(law)
        staying = (1 - risks) * (1 - np.array(self.removals))
        entering, (lower, upper) = n * np.append(1.0, staying[:-1].cumprod()), self._rows()
        counts = np.append(entering * risks, entering * (1 - risks))
        return Samples(lower[None], upper, np.tile(self._edges[:-1], 2), counts)

    def __repr__(self) -> str:
        times, *removals = ([float(f"{x:g}") for x in each] for each in self._call[1].values())
        return f"inspections({times}{''.join(f', removals={each}' for each in removals)})"
