"""Checks on the arguments that the inference functions share."""

from numbers import Integral, Real

from lifedists._estimators.results import FitResult


def check_fit(res: object, name: str = "res") -> None:
    """Refuse anything but a usable result of `fit`."""
    if not isinstance(res, FitResult):
        raise TypeError(f"{name} is a {type(res).__name__}; give the result of lifedists.fit.")
    if res.status == "failed":
        raise ValueError(f"{name} is a failed fit of {res.name}: {res.message}")


def check_likelihood(res: FitResult, purpose: str, remedy: str) -> None:
    """Refuse a fit that is not at a maximum of the likelihood."""
    if res.method != "mle":
        raise ValueError(
            f"{purpose} needs maximum likelihood, but {res.name} was fitted by "
            f"{res.method!r}; {remedy}"
        )


def check_level(level: object) -> None:
    """Refuse a confidence level outside (0, 1)."""
    if not isinstance(level, Real):
        raise TypeError(f"level is {level!r}; give a number such as 0.95.")
    if not 0 < float(level) < 1:
        raise ValueError(f"level is {level}; it must lie between 0 and 1, such as 0.95.")


def check_resamples(n_boot: object) -> None:
    """Refuse a number of resamples that gives no spread."""
    if not isinstance(n_boot, Integral):
        raise TypeError(f"n_boot is {n_boot!r}; give a whole number such as 999.")
    if int(n_boot) < 2:
        raise ValueError(f"n_boot is {n_boot}; at least 2 resamples are needed, and 999 is usual.")
