"""Fitting what a command asks for, with any complaint traced to the file."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lifedists._cli.arguments import UsageError
from lifedists._cli.sources import Loaded
from lifedists._engine.warning import FitWarning
from lifedists._field.modes import ModesResult, fit_modes
from lifedists._inference.ranking.compare import compare
from lifedists._inference.ranking.table import Comparison


@contextmanager
def fitting(loaded: Loaded) -> Iterator[None]:
    """The output gives the status, and with it the message that a warning would repeat."""
    with loaded.blamed(), warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        yield


def ranked(args: argparse.Namespace, loaded: Loaded, data: Any = None) -> Comparison:
    """The ranking of the source's data, or of `data` made from them."""
    options = {name: getattr(args, name) for name in ("criterion", "populations")}
    with loaded.blamed():
        table = compare(data or loaded.reading.data, args.models, **options)
        if table[0].status == "failed":
            raise ValueError(f"no model could be fitted. {table[0].message}")
    return table


def by_modes(args: argparse.Namespace, loaded: Loaded, **options: Any) -> ModesResult:
    """A fit of the model to each failure mode."""
    plain: dict[str, Any] = {"fix": [], "free": [], "by": None, "method": "mle", "missing": "raise"}
    for name, usual in plain.items():
        if getattr(args, name, usual) != usual:
            raise UsageError(
                f"--mode fits each mode plainly, by maximum likelihood; drop --{name}."
            )
    with fitting(loaded):
        return fit_modes(args.model, loaded.reading.data, **options)


def by_name(pairs: list[tuple[str, Any]], flag: str) -> dict[str, Any]:
    """The NAME=VALUE pairs of a flag."""
    if len(dict(pairs)) < len(pairs):
        raise UsageError(f"{flag} gives one name twice.")
    return dict(pairs)
