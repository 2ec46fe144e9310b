"""The result of a simulation study."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.scalars import as_count
from lifedists._study.cells import NO_INTERVAL, STATUSES, Cell
from lifedists._study.design import Design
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
        The true values of the free parameters, in the order of the columns of `estimates`.
    sizes, methods : tuple
        The sample sizes and the estimators' labels.
    estimates : dict
        ``estimates[n, method]`` is replicates × free parameters, NaN where there is no estimate.
    start : {"search", "truth", "given"}
        Where the fits started.
    interrupted : bool
        Whether Ctrl-C or killed workers ended the study. It then holds the finished replicates.
    """

    def __init__(
        self,
        design: Design,
        cells: dict[tuple[int, str], Cell],
        done: dict[int, Mask],
        start: Floats | None,
        level: float,
    ) -> None:
        self._design, self._cells, self._done, self._level = design, cells, done, level
        self.name = design.problem.model.name
        self.params = {name: design.truth[name] for name in design.problem.names}
        self.sizes = tuple(design.schemes)
        self.methods = tuple(dict.fromkeys(label for _, label in cells))
        self.estimates = {key: cell.estimates for key, cell in cells.items()}
        self.interrupted = not all(rows.all() for rows in done.values())
        self.start = "search"
        if start is not None:
            self.start = "truth" if np.array_equal(start, design.true_values) else "given"

    @cached_property
    def status(self) -> dict[tuple[int, str], NDArray[np.str_]]:
        """``status[n, method]`` says how each replicate ended."""
        return {key: np.array(STATUSES)[cell.codes] for key, cell in self._cells.items()}

    @cached_property
    def summary(self) -> Table:
        """The errors of each estimator, by sample size and parameter."""
        cells = self._cells
        has_intervals = any((cell.covered != NO_INTERVAL).any() for cell in cells.values())
        columns = range(len(self.params))
        counts = {(*key, i): cell.counts(i) for key, cell in cells.items() for i in columns}
        seen = {name for count in counts.values() for name in STATUSES if count[name]}
        shown = [name for name in STATUSES[1:] if name in {*seen, "diverged", "failed"}]
        rows = [
            {"n": n, "method": label, "parameter": name, "true": truth}
            | errors(cell.estimates[:, column], truth)
            | {status: counts[n, label, column][status] for status in shown}
            | (coverage(cell.covered[:, column]) if has_intervals else {})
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
                f"Coverage is that of the {100 * self._level:g}% intervals (Wald for mle, credible "
                "for mcmc), among the replicates that have one."
            )
        return self._table("Simulation study", rows, notes)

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
            # Every column rests on the same replicates, so that one count serves the row.
            complete = ~np.isnan(cell.estimates).any(axis=1)
            kept = cell.take(complete & (cell.codes != STATUSES.index("diverged")))
            row: dict[str, Any] = {"n": n, "method": label}
            for i, (name, truth) in enumerate(self.params.items()):
                found = errors(kept.estimates[:, i], truth) | coverage(kept.covered[:, i])
                row |= {f"{name} {statistic}": found[statistic] for statistic in wanted}
            rows.append(row | {"used": len(kept.codes)} | {s: counts[n, label][s] for s in shown})
        values = listed([f"{name} = {value:g}" for name, value in self.params.items()])
        note = f"The true values are {values}. Diverged and failed fits are left out."
        return self._table("Simulation study", rows, [note])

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
        return self._design.draw(int(n), [int(finished[replicate])]).lifetimes(0)

    def to_dict(self) -> dict[str, Any]:
        """Return the design, the tables and every estimate as plain JSON types."""
        names = ("name", "params", "sizes", "methods", "start", "interrupted", "summary", "ranks")
        cells = [
            {"n": n, "method": label, "estimates": values, "status": self.status[n, label]}
            for (n, label), values in self.estimates.items()
        ]
        return {name: plain(getattr(self, name)) for name in names} | {"cells": plain(cells)}

    def _layout(self) -> Layout:
        return self.summary._layout()

    def _table(self, title: str, rows: list[dict[str, Any]], notes: list[str]) -> Table:
        replicates = len(self._done[self.sizes[0]])
        starts = {
            "search": [],
            "truth": ["Each fit starts at the true values, which a user with real data lacks."],
            "given": ["Each fit is a local search from the given start."],
        }
        notes = [*starts[self.start], *notes]
        schemes = [f"{s} at n = {n}" for n, s in self._design.schemes.items() if s is not None]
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
