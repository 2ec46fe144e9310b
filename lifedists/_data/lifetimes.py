"""One sample of lifetimes, with any mix of censoring, truncation and counts."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from lifedists._data.alignment import index_of, require_aligned
from lifedists._data.attributes import ATTRIBUTES, check_weights, checked_background, checked_labels
from lifedists._data.status_words import Status, statuses
from lifedists._data.warranty import CONVENTIONS, Units, as_chart, cautions, units_of
from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._numerics.arrays import Floats, as_floats, repeated, require

COLUMNS = ("lower", "upper", "entry", "counts", "cutoff")


class Lifetimes:
    """Failure times, some of which may be censored, truncated or repeated.

    Parameters
    ----------
    time : array_like
        The age at which each unit failed or was last seen working.
    event : array_like, optional
        1 where the unit failed and 0 where it was right-censored, or words: F and S, Failed and
        Suspended, Exact, Left and Right. By default all failed.
    entry : array_like, optional
        The age at which each unit came under observation (left truncation).
    cutoff : array_like, optional
        The age by which each unit had to fail to be seen at all (right truncation), as with a
        claim that must be made before the books close. A censored unit is known to fail by then.
    counts : array_like, optional
        How many units each row stands for.
    weights : array_like, optional
        Sampling weights, which need not be whole. A unit counts by its weight in the estimates,
        but is still one unit in their errors.
    cluster : array_like, optional
        A label for each row, shared by rows that are not independent. With `weights` or `cluster`,
        standard errors are the sandwich's, and methods that need a true likelihood refuse.
    background : array_like, optional
        Each row's known hazard of other causes at its time, as in relative survival. The fitted
        law is then that of the excess hazard.
    mode : array_like, optional
        A label for each failure, for `fit_modes`; those of censored rows are ignored.
    censoring : scheme, optional
        The scheme of `lifedists.censoring` that ran the test. Resamples then follow it.

    Attributes
    ----------
    lower, upper : ndarray
        The bounds on each lifetime. They are equal for a failure, and infinite at an open end.
    entry, cutoff, counts : ndarray
        As given; ``-inf``, ``inf`` and 1 by default.
    weights, cluster, background, mode, censoring
        As given, or None.
    columns : dict
        The other columns of the table that `read` took the data from, with a value for each row.
    unit : str or None
        The unit of time, where `read` found one.
    n : int
        The number of units, censored ones and counts included. ``len`` gives the rows.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.Lifetimes([3, 4, 6, 15], [1, 1, 1, 0], counts=[1, 1, 1, 20])
    Lifetimes(23 units: 3 failed, 20 right-censored)
    """

    lower: Floats
    upper: Floats
    entry: Floats
    cutoff: Floats
    counts: Floats
    columns: dict[str, Any]
    unit: str | None
    weights: Floats | None = None
    cluster: Any = None
    background: Floats | None = None
    mode: Any = None
    censoring: Any = None
    _index: Any = None  # the pandas labels of the rows, against which covariates are checked
    _note = ""  # a convention of the data that every result must state

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        background: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        censoring: Any = None,
    ) -> None:
        attributes = dict(zip(ATTRIBUTES, (weights, cluster, background, mode), strict=True))
        self._align(time=time, event=event, entry=entry, cutoff=cutoff, counts=counts, **attributes)
        lower = upper = _column(time, "time")
        remedy = "times must be finite. For a unit still working, give its age and event = 0."
        require(np.isfinite(lower), lower, "time", remedy)
        if event is not None:
            status = _column(statuses(event), "event", len(lower))
            upper = np.where(status == Status.RIGHT, np.inf, lower)
            lower = np.where(status == Status.LEFT, -np.inf, lower)
            lower.flags.writeable = False
        self._store(lower, upper, entry, cutoff, counts)
        if entry is not None:
            in_time = (self.entry <= lower) | ((lower == -np.inf) & (self.entry < upper))
            require(in_time, self.entry, "entry", "a unit cannot enter after its exit.")
        self._attach(censoring, **attributes)

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        entry: ArrayLike | None = None,
        cutoff: ArrayLike | None = None,
        counts: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
        background: ArrayLike | None = None,
        mode: ArrayLike | None = None,
        censoring: Any = None,
    ) -> Self:
        """Lifetimes known to lie in ``(lower, upper]``.

        Parameters
        ----------
        lower, upper : array_like
            Equal ends give an exact failure. ``upper = inf`` is right-censored, and
            ``lower = -inf`` (or the start of the support) is left-censored.
        entry, cutoff, counts, weights, cluster, background, mode, censoring : optional
            As in `Lifetimes`.

        Returns
        -------
        Lifetimes

        Examples
        --------
        >>> import lifedists as ld
        >>> ld.Lifetimes.intervals([1, 2, 3], [2, 3, float("inf")], counts=[30, 34, 6])
        Lifetimes(70 units: 6 right-censored, 64 interval-censored)
        """
        self = cls.__new__(cls)
        attributes = dict(zip(ATTRIBUTES, (weights, cluster, background, mode), strict=True))
        self._align(
            lower=lower, upper=upper, entry=entry, cutoff=cutoff, counts=counts, **attributes
        )
        low = _column(lower, "lower")
        high = _column(upper, "upper", len(low))
        require(low < np.inf, low, "lower", "give a number, or -inf for a left-censored row.")
        require(high > -np.inf, high, "upper", "give a number, or inf for a right-censored row.")
        require(low <= high, low, "lower", "it must not exceed its upper end.")
        bounded = np.isfinite(low) | np.isfinite(high)
        require(bounded, high, "upper", "with both ends open the row says nothing; remove it.")
        self._store(low, high, entry, cutoff, counts)
        in_time = (self.entry < high) | (self.entry == low)
        require(in_time, self.entry, "entry", "a unit must enter before its upper end.")
        self._attach(censoring, **attributes)
        return self

    @classmethod
    def warranty(cls, shipped: ArrayLike, returns: Any, *, ages: str = "interval") -> Self:
        """Lifetimes from a Nevada chart of shipments and their returns, with ages in periods.

        Parameters
        ----------
        shipped : array_like
            The number of units in each shipment.
        returns : array_like
            A row for each shipment and a column for each period, with 0 where nothing came back.
            None or NaN stands before a shipment's first period, and after the last that is known.
        ages : {"interval", "end"}
            Whether a return in a shipment's k-th period failed in (k - 1, k], or at k, as
            Weibull++ has it. The second makes the hazard seem to rise faster than it does.

        Returns
        -------
        Lifetimes
            The units that have not come back are right-censored at their shipment's age.

        Examples
        --------
        >>> import lifedists as ld
        >>> ld.Lifetimes.warranty([100, 140, 150], [[3, 3, 5], [None, 2, 4], [None, None, 4]])
        Lifetimes(390 units: 369 right-censored, 21 interval-censored)
        """
        require_aligned(shipped=shipped, returns=returns)
        sizes, chart = as_chart(shipped, returns)
        data = cls._of_chart(units_of(sizes, chart, ages), ages)
        for caution in cautions(chart):
            warnings.warn(caution, UserWarning, stacklevel=2)
        return data

    @classmethod
    def _of_chart(cls, units: Units, ages: str) -> Self:
        self = cls.intervals(units.lower, units.upper, counts=units.counts)
        self._note = CONVENTIONS[ages]
        return self

    def _align(self, **inputs: Any) -> None:
        given = {name: column for name, column in inputs.items() if column is not None}
        if (index := index_of(*given.values())) is not None:
            require_aligned(**given)
            self._index = index

    def _attach(
        self, censoring: Any, weights: Any, cluster: Any, background: Any, mode: Any
    ) -> None:
        if weights is not None:
            self.weights = _column(weights, "weights", len(self))
            check_weights(self.weights, self.counts)
        if cluster is not None:
            self.cluster = checked_labels(cluster, "cluster", np.ones(len(self), dtype=bool))
        if background is not None:
            hazards = _column(background, "background", len(self))
            self.background = checked_background(hazards, self.lower, self.upper)
        if mode is not None:
            self.mode = checked_labels(mode, "mode", (self.upper < np.inf) & (self.counts > 0))
        if censoring is not None:
            if not hasattr(censoring, "_check"):
                raise TypeError(
                    f"censoring is {censoring!r:.60}; give a scheme, such as "
                    "lifedists.censoring.type2(10). The status of each row goes in event."
                )
            censoring._check(self)
            self.censoring = censoring

    def _store(self, lower: Floats, upper: Floats, entry: Any, cutoff: Any, counts: Any) -> None:
        rows = len(lower)
        self.lower, self.upper = lower, upper
        self.entry = _column(-np.inf if entry is None else entry, "entry", rows)
        self.cutoff = _column(np.inf if cutoff is None else cutoff, "cutoff", rows)
        self.columns, self.unit = {}, None
        self.counts = _column(1.0 if counts is None else counts, "counts", rows)
        if entry is not None:
            remedy = "give a number, or -inf for a unit watched from the start."
            require(self.entry < np.inf, self.entry, "entry", remedy)
        if cutoff is not None:
            remedy = "give a number, or inf for a unit that would be seen whenever it failed."
            require(self.cutoff > -np.inf, self.cutoff, "cutoff", remedy)
            in_time = (lower < self.cutoff) | (upper == self.cutoff)
            remedy = "a unit is seen only if it fails by its cutoff, and this one outlived it."
            require(in_time, self.cutoff, "cutoff", remedy)
            require(self.entry < self.cutoff, self.cutoff, "cutoff", "it must come after entry.")
        if counts is not None:
            whole = np.isfinite(self.counts) & (self.counts == np.abs(np.round(self.counts)))
            require(whole, self.counts, "counts", "counts must be whole numbers, 0 or more.")
            if not self.counts.any():
                raise ValueError("Every count is 0, so there are no data.")
        upper.flags.writeable = False

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    def to_dict(self) -> dict[str, Any]:
        """Return the bounds, entry, counts and cutoff as lists, with None at each open end."""
        found = {name: plain(getattr(self, name)) for name in (*COLUMNS, "unit")}
        found |= {name: plain(column.tolist()) for name, column in attributes_of(self).items()}
        return found | ({"censoring": repr(self.censoring)} if self.censoring else {})

    def to_pandas(self) -> Any:
        """Return a DataFrame of the rows: their bounds, counts, labels and other columns."""
        own = {name: getattr(self, name) for name in COLUMNS} | attributes_of(self)
        others = {name: column for name, column in self.columns.items() if name not in own}
        return optional("pandas", "pandas").DataFrame(own | others)

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"Lifetimes({describe(self)})"


def _column(values: Any, name: str, rows: int | None = None) -> Floats:
    """A read-only vector; where `rows` is known, one number stands for every row."""
    if type(values) is float and rows is not None:
        return repeated(values, (rows,))
    column = as_floats(values, name)
    if column.ndim == 0 and rows is not None:
        return repeated(column, (rows,))
    is_table = len(getattr(values, "columns", ())) > 1  # even a DataFrame of one row
    if is_table or sum(length > 1 for length in column.shape) > 1:
        raise ValueError(
            f"{name} has shape {column.shape}; give one column. Several samples go to fit_many, "
            "and a table of times and their status to read, or to Lifetimes(time, event)."
        )
    column = column.ravel()
    if rows is not None and len(column) != rows:
        raise ValueError(f"{name} has length {len(column)}, but there are {rows} times.")
    if not len(column):
        raise ValueError(f"{name} is empty; there are no data.")
    column.flags.writeable = False
    return column


def attributes_of(data: Lifetimes) -> dict[str, Any]:
    """Those of the weights, clusters, background hazards and modes that the data have."""
    return {name: column for name in ATTRIBUTES if (column := getattr(data, name)) is not None}


def rebuilt(data: Lifetimes, rows: Any = slice(None), **changes: Any) -> Lifetimes:
    """Some rows of the data, with `changes` to their columns, and so without any scheme."""
    columns = {name: getattr(data, name) for name in COLUMNS} | attributes_of(data)
    part = Lifetimes.intervals(**{name: column[rows] for name, column in columns.items()} | changes)
    part.columns = {name: np.asarray(column)[rows] for name, column in data.columns.items()}
    part.unit, part._note = data.unit, data._note
    return part


def tally(data: Lifetimes) -> dict[str, int]:
    """Count the units of each kind."""
    exact, right, left = data.lower == data.upper, np.isinf(data.upper), np.isinf(data.lower)
    kinds = {
        "failed": exact,
        "right-censored": right,
        "left-censored": left,
        "interval-censored": ~(exact | right | left),
        "entered late": np.isfinite(data.entry) & (data.entry != 0),
        "right-truncated": np.isfinite(data.cutoff),
    }
    return {kind: int(data.counts[rows].sum()) for kind, rows in kinds.items()}


def describe(data: Lifetimes) -> str:
    """Say in a phrase how many units there are of each kind."""
    kinds = ", ".join(f"{count} {kind}" for kind, count in tally(data).items() if count)
    remarks = [
        "weighted" * (data.weights is not None),
        "" if data.cluster is None else f"in {len(set(data.cluster.tolist()))} clusters",
        "with a background hazard" * (data.background is not None),
    ]
    return "; ".join([f"{data.n} unit{'s' * (data.n != 1)}: {kinds}", *filter(None, remarks)])


def same_units(first: Lifetimes, second: Lifetimes) -> bool:
    """Whether two samples hold the same units, in any order and grouping."""
    return np.array_equal(_distinct_rows(first), _distinct_rows(second))


def same_rows(first: Lifetimes, second: Lifetimes) -> bool:
    """Whether two samples hold the same rows in the same order."""
    names = (*COLUMNS, "weights", "background")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in names)


def _distinct_rows(data: Lifetimes) -> Floats:
    used = data.counts > 0
    others = [column for column in (data.weights, data.background) if column is not None]
    table = np.column_stack([data.lower, data.upper, data.entry, data.cutoff, *others])[used]
    rows, inverse = np.unique(table, axis=0, return_inverse=True)
    return np.column_stack([rows, np.bincount(inverse.ravel(), data.counts[used])])


def as_lifetimes(data: Any) -> Lifetimes:
    """Convert anything that the public functions accept as data."""
    if isinstance(data, Lifetimes):
        return data
    if not isinstance(data, stats.CensoredData):
        return Lifetimes(data)
    # SciPy has no public way to read a CensoredData.
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    return Lifetimes.intervals(
        np.concatenate([exact, right, np.full(len(left), -np.inf), interval[:, 0]]),
        np.concatenate([exact, np.full(len(right), np.inf), left, interval[:, 1]]),
    )
