"""The units whose failures are to be forecast."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifedists._answers.source import Source
from lifedists._numerics.arrays import Floats, Ints, as_floats, require
from lifedists._quantities.question import Case


@dataclass(frozen=True)
class Fleet:
    """Cohorts of `units` at `ages`, each with its row of the terms of `case`."""

    ages: Floats
    units: Floats
    rows: Ints
    case: Case
    warranty: float

    def risks(self, values: Floats, start: float, end: float, cohorts: Any = slice(None)) -> Floats:
        """The chance that a unit of each cohort fails in warranty between two times from now."""
        laws, ages = self.case.laws(values, self.rows[cohorts]), self.ages[cohorts]
        # A unit not yet sold cannot fail, even under a law that reaches below 0.
        now = np.maximum(ages, 0)
        first, last = (
            np.maximum(np.minimum(ages + time, self.warranty), now) for time in (start, end)
        )
        alive, before, after = (laws.evaluate("log_sf", x) for x in (now, first, last))
        with np.errstate(invalid="ignore"):
            found = np.exp(before - alive) * -np.expm1(after - before)
        # Under a law by which a unit should have failed already, it fails at once.
        overdue = (alive == -np.inf) & (start == 0) & (last > first)
        return np.asarray(np.where(overdue, 1.0, np.nan_to_num(found)).clip(0, 1))


def fleet_of(source: Source, ages: Any, counts: Any, warranty: float, at: Any) -> Fleet:
    """The units that a user lists, or else the survivors of the source's data."""
    family, data = source.family("forecast"), source.data
    own: Any = slice(None)
    if ages is None:
        if counts is not None:
            raise ValueError(
                "counts goes with ages; give both, or neither for the data's survivors."
            )
        own = (data.upper == np.inf) & (data.counts > 0)
        if not own.any():
            raise ValueError(
                "No unit of the data is still working; give the fleet's ages and counts."
            )
        if (data.cutoff[own] < np.inf).any():
            raise ValueError("The data's survivors have cutoffs, so they are no fleet; give ages.")
        if data.weights is not None:
            raise ValueError(
                "The data have sampling weights, so their survivors are a sample of the fleet and "
                "not all of it; give ages and counts for the fleet."
            )
        ages, counts = data.lower[own], data.counts[own]
        if at is None and family.request:
            return Fleet(
                ages, counts, np.flatnonzero(own), Case(family, family.problem.conditions), warranty
            )
    ages, units = as_floats(ages, "ages"), as_floats(1 if counts is None else counts, "counts")
    require(np.isfinite(ages), ages, "ages", "give finite ages; a negative one is a future sale.")
    whole = np.isfinite(units) & (units == np.abs(np.round(units)))
    require(whole, units, "counts", "counts must be whole numbers, 0 or more.")
    case = source.case(at)
    try:
        columns = np.broadcast_arrays(ages, units, np.arange(len(case.terms)).reshape(case.shape))
    except ValueError:
        raise ValueError(
            f"ages has shape {ages.shape}, counts {units.shape} and at {case.shape}; give one "
            "value for each cohort, or one for all."
        ) from None
    cohorts, places = np.unique(
        np.column_stack([columns[0].ravel(), columns[2].ravel()]), axis=0, return_inverse=True
    )
    totals = np.bincount(places.ravel(), columns[1].ravel(), len(cohorts)).astype(float)
    return Fleet(cohorts[:, 0], totals, cohorts[:, 1].astype(np.intp), case, warranty)
