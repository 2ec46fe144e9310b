"""The warning that a result needs care."""


class FitWarning(UserWarning):
    """An estimate was returned, but it should not be taken at face value.

    Examples
    --------
    >>> import warnings
    >>> import lifedists as ld
    >>> with warnings.catch_warnings(action="ignore", category=ld.FitWarning):
    ...     ld.fit(ld.tpmo_exponential, ld.datasets.software()).status
    'diverged'
    """
