"""The result of a simulation study."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_count
from lifedists._study.cells import STATUSES, Cell
from lifedists._study.running import Case
from lifedists._study.summary import (
    Table,
    as_statistics,
    coverage,
    errors,
    method_ranks,
    parameter_ranks,
)


class Study(Tabular):
    """Every estimate of a simulation study. It prints as its summary.

    Attributes
    ----------
    name : str
        The model.
    params : dict
        The true values of the free parameters and the quantities, in the order of the columns of
        `estimates`.
    sizes, methods : tuple
        The sample sizes and the estimators' labels.
    estimates : dict
        ``estimates[n, method]`` is replicates × `params`, NaN where there is no estimate.
    cases : tuple of Study
        One for each true law and censoring. With several, the tables have a block for each, and
        `estimates` and `status` take the case's position first: ``estimates[case, n, method]``.
    start : {"search", "truth", "given"}
        Where the fits started.
    interrupted : bool
        Whether Ctrl-C or killed workers ended the study. It then holds the finished replicates.
    """

    def __init__(self, case: Case, start: Floats | None, level: float) -> None:
        self._settings, self._cells, self._done, self._level = (
            case.settings,
            case.cells,
            case.done,
            level,
        )
        first, cells, done = next(iter(case.settings.values())), case.cells, case.done
        self.name, self.params = first.problem.law.model.name, dict(first.true_columns)
        self.sizes = tuple(case.settings)
        self.cases: tuple[Study, ...] = (self,)
        self.methods = tuple(dict.fromkeys(label for _, label in cells))
        self.estimates: dict[Any, Floats] = {key: cell.estimates for key, cell in cells.items()}
        self.interrupted = not all(rows.all() for rows in done.values())
        self.start = "search"
        if start is not None:
            self.start = "truth" if np.array_equal(start, first.true_values) else "given"

    @cached_property
    def status(self) -> dict[Any, NDArray[np.str_]]:
        """``status[n, method]`` says how each replicate ended."""
        return {key: np.array(STATUSES)[cell.codes] for key, cell in self._cells.items()}

    @cached_property
    def summary(self) -> Table:
        """The errors of each estimator, by sample size and parameter."""
        cells = self._cells
        has_intervals = any(
            np.isfinite(x).any() for cell in cells.values() for x in cell.limits.values()
        )
        columns = range(len(self.params))
        counts = {(*key, i): cell.counts(i) for key, cell in cells.items() for i in columns}
        seen = {name for count in counts.values() for name in STATUSES if count[name]}
        shown = [name for name in STATUSES[1:] if name in {*seen, "diverged", "failed"}]
        rows = [
            {"n": n, "method": label, "parameter": name, "true": truth}
            | errors(cell.estimates[:, column], truth)
            | {status: counts[n, label, column][status] for status in shown}
            | (_covered(cell, column, truth) if has_intervals else {})
            for (n, label), cell in cells.items()
            for column, (name, truth) in enumerate(self.params.items())
        ]
        notes = [
            "Every estimate counts, diverged and unreliable ones too; used says how many there "
            "are. Each _se is a Monte Carlo error, and spread is the interquartile range / 1.349."
        ]
        if "diverged" in seen:
            notes.append("One diverged estimate can swamp a mean; table() leaves them out.")
        if has_intervals:
            notes.append(
                f"Coverage is that of the {100 * self._level:g}% intervals ({self._kinds()}), "
                "among the replicates that have one."
            )
        return self._table("Simulation study", rows, notes)

    @cached_property
    def intervals(self) -> Table:
        """The coverage and mean length of each kind of interval, and its misses on each side."""
        rows = [
            {"n": n, "method": label, "parameter": name, "interval": kind}
            | coverage(ends[:, column], truth)
            for (n, label), cell in self._cells.items()
            for column, (name, truth) in enumerate(self.params.items())
            for kind, ends in cell.limits.items()
        ]
        note = (
            "below and above are the shares of the intervals that lie wholly below or above the "
            "truth, among the replicates that have one."
        )
        return self._table(f"{100 * self._level:g}% intervals", rows, [note])

    def table(self, *, statistics: Iterable[str] = ("bias", "mse")) -> Table:
        """Return a table as journals print it, with the diverged fits left out and counted.

        Parameters
        ----------
        statistics : sequence of str
            Any of the statistics in `summary`, such as "mean", "rmse", "bias_se" or "coverage".

        Returns
        -------
        Table
            A row for each size and estimator, with a column such as "beta bias" for each parameter
            and statistic. It has ``to_latex``, ``to_markdown`` and ``to_pandas``.

        Examples
        --------
        >>> import lifedists as ld
        >>> study = ld.simulate("weibull", {"c": 2}, sizes=[20, 50], replicates=20, rng=1)
        >>> list(study.table().rows[0])
        ['n', 'method', 'c bias', 'c mse', 'scale bias', 'scale mse', 'used', 'diverged']
        """
        wanted, rows = as_statistics(statistics), []
        counts = {key: cell.counts() for key, cell in self._cells.items()}
        shown = [s for s in STATUSES[2:] if s == "diverged" or any(c[s] for c in counts.values())]
        for (n, label), cell in self._cells.items():
            kept = cell.take(
                ~np.isin(cell.codes, [STATUSES.index(s) for s in ("diverged", "failed")])
            )
            row: dict[str, Any] = {"n": n, "method": label}
            for i, (name, truth) in enumerate(self.params.items()):
                found = errors(kept.estimates[:, i], truth) | coverage(kept.first_limits(i), truth)
                row |= {f"{name} {statistic}": found[statistic] for statistic in wanted}
            rows.append(row | {"used": len(kept.codes)} | {s: counts[n, label][s] for s in shown})
        values = listed([f"{name} = {value:g}" for name, value in self.params.items()])
        notes = [f"The true values are {values}.", "Diverged and failed fits are left out."]
        if any(
            row["used"] + row["diverged"] + row.get("failed", 0) > len(self._done[row["n"]])
            for row in rows
        ):
            notes.append(
                "A replicate that lacks one estimate counts as failed, but gives the others."
            )
        return self._table("Simulation study", rows, notes)

    @cached_property
    def parameter_ranks(self) -> Table:
        """The estimators ranked by RMSE and by absolute bias, for each size and parameter."""
        rows = parameter_ranks([row for row in self.summary if self._done[row["n"]].any()])
        return self._table("Ranks by parameter", rows, ["Rank 1 is best.", *self._troubles()])

    @cached_property
    def ranks(self) -> Table:
        """The partial rank of each estimator at each size, and its overall rank."""
        note = (
            "At each n, rank_sum adds the ranks by RMSE and by absolute bias over the parameters. "
            "Where n is all, it adds those partial ranks. Rank 1 is best."
        )
        rows = method_ranks(self.parameter_ranks.rows)
        return self._table("Partial and overall ranks", rows, [note, *self._troubles()])

    def sample(self, n: int, replicate: int) -> Lifetimes:
        """Draw again the sample of size `n` behind one row of `estimates`."""
        if n not in self._done:
            raise ValueError(f"n is {n!r}, but the sizes are {listed([*map(str, self.sizes)])}.")
        finished = np.flatnonzero(self._done[n])
        if as_count(replicate, "replicate", -len(finished)) >= len(finished):
            raise IndexError(f"replicate is {replicate}, but n = {n} has {len(finished)} of them.")
        setting = self._settings[int(n)]
        return setting.lifetimes(setting.draw([int(finished[replicate])]), 0)

    def to_dict(self) -> dict[str, Any]:
        """Return the design, the tables and every estimate as plain JSON types."""
        return self._header() | {"cells": self._cell_records()}

    def _header(self) -> dict[str, Any]:
        """The design and the tables, as plain JSON types."""
        names = (
            "name",
            "params",
            "sizes",
            "methods",
            "start",
            "interrupted",
            "summary",
            "intervals",
            "ranks",
        )
        return {name: plain(getattr(self, name)) for name in names}

    def _cell_records(self) -> Any:
        cells = [
            {"n": n, "method": label, "estimates": values, "status": self.status[n, label]}
            for (n, label), values in self.estimates.items()
        ]
        return plain(cells)

    def _layout(self) -> Layout:
        return self.summary._layout()

    @property
    def _labels(self) -> dict[str, str]:
        """What tells this case from others."""
        first, schemes = (
            next(iter(self._settings.values())),
            (s.scheme or "complete" for s in self._settings.values()),
        )
        truth = ", ".join(f"{p.name} = {first.truth[p.name]:g}" for p in first.problem.reported)
        return {"params": truth, "censoring": ", ".join(dict.fromkeys(map(str, schemes)))}

    def _labels_at(self, n: Any) -> dict[str, str]:
        """The same for the rows of one size, which need name only their own scheme."""
        if n not in self._settings:
            return self._labels
        return self._labels | {"censoring": str(self._settings[n].scheme or "complete")}

    def _kinds(self) -> str:
        firsts = {
            label.split()[0]: next(iter(c.limits))
            for (_, label), c in self._cells.items()
            if c.limits
        }
        return ", ".join(f"{kind} for {label}" for label, kind in firsts.items())

    def _table(self, title: str, rows: list[dict[str, Any]], notes: list[str]) -> Table:
        replicates = len(self._done[self.sizes[0]])
        starts = {
            "search": [],
            "truth": ["Each fit starts at the true values, which a user with real data lacks."],
            "given": ["Each fit is a local search from the given start."],
        }
        notes = [*starts[self.start], *notes]
        schemes = [f"{s.scheme} at n = {n}" for n, s in self._settings.items() if s.scheme]
        if schemes:
            notes.append(f"Censoring: {listed(schemes)}.")
        raised = {label: cell.error for (_, label), cell in self._cells.items() if cell.error}
        notes += [f"{label} raised {error}" for label, error in raised.items()]
        if self.interrupted:
            kept = [f"{done.sum()} at n = {n}" for n, done in self._done.items()]
            notes.insert(0, f"Interrupted. The finished replicates are {listed(kept)}.")
        return Table(f"{title}: {self.name}, {replicates} replicates", rows, notes)

    def _troubles(self) -> list[str]:
        """A rank means little if it rests on estimates that ran away or are missing."""
        phrases = []
        for method in self.methods:
            counts = [self._cells[n, method].counts() for n in self.sizes]
            totals = {name: sum(count[name] for count in counts) for name in STATUSES[2:]}
            if words := [f"{total} {name}" for name, total in totals.items() if total]:
                phrases.append(f"{method} has {listed(words)}")
        return [f"Over all sizes, {'; '.join(phrases)}."] if phrases else []


def _covered(cell: Cell, column: int, truth: float) -> dict[str, float]:
    found = coverage(cell.first_limits(column), truth)
    return {name: found[name] for name in ("coverage", "coverage_se", "intervals")}
