"""The data that SOURCE stands for."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any

from scipy import stats

from lifedists import datasets
from lifedists._cli.arguments import UsageError
from lifedists._data.lifetimes import as_lifetimes, describe
from lifedists._files.reading.assembly import Reading, located
from lifedists._files.reading.options import Options
from lifedists._files.reading.reader import in_file, read_source


@dataclass(frozen=True)
class Loaded:
    """A source's name and what was read from it."""

    name: str
    reading: Reading

    def account(self) -> list[str]:
        """Sentences that say what was read."""
        return [f"Read {describe(self.reading.data)} from {self.name}.", *self.reading.notes]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Add the file and the row to a complaint about the data."""
        try:
            yield
        except (ValueError, stats.FitError) as error:
            raise in_file(self.name, located(str(error), self.reading.lines)) from error


def load(args: argparse.Namespace) -> Loaded:
    """Read standard input, a file, or failing that the data set of that name."""
    given: dict[str, Any] = {
        field.name: getattr(args, field.name, None) for field in fields(Options)
    }
    try:
        options = replace(Options(**given), as_flags=True)
    except ValueError as error:
        raise UsageError(str(error)) from None
    source = args.source
    if source == "-":
        name, stream = "standard input", getattr(sys.stdin, "buffer", sys.stdin)
        return Loaded(name, read_source(stream, name, options))
    if source in datasets.__all__ and not os.path.isfile(source):
        if options != Options(as_flags=True):
            raise UsageError(
                f"{source} is a built-in data set; drop the options for reading files."
            )
        data = as_lifetimes(getattr(datasets, source)())
        return Loaded(f"the data set {source}", Reading(data))
    try:
        return Loaded(source, read_source(source, source, options))
    except FileNotFoundError:
        names = ", ".join(datasets.__all__)
        raise ValueError(f"{source}: no such file, and not a data set ({names}).") from None
