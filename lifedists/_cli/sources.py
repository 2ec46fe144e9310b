"""The data that SOURCE stands for."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace

from scipy import stats

from lifedists import datasets
from lifedists._cli.arguments import UsageError
from lifedists._data.lifetimes import as_lifetimes, describe
from lifedists._files.reading.assembly import located
from lifedists._files.reading.options import Options, some
from lifedists._files.reading.reader import in_file, read_source
from lifedists._files.reading.result import Reading
from lifedists._regression.covariates import Table

# The library's advice, and the same in terms of a file and flags.
_ADVICE = {
    r"give it as left-censored there, with Lifetimes\.intervals": (
        "put the age at that inspection in its place, with the status Left-censored"
    ),
    "set loc free or fix it lower": "give 'lifedists fit' --free loc or a lower --fix loc=VALUE",
    r"\bmethod='(\w+)'": r"--method \1",
    r"With proper priors, mcmc can still bound the lifetime": (
        "In Python, lifedists.weibayes bounds the life for a known shape; and 'lifedists regress' "
        "can use a stress level with no failures"
    ),
    r"give the fleet's ages and counts": "there is nothing to forecast",
    r"give ages and counts for the fleet": "in Python, lifedists.forecast takes the fleet's ages",
    r"\bformula=": "--formula",
    r"\bfixed=": "--fix",
    r" in lifedists\.fit": "",
    "from both the data and the covariates, as regress does with missing='drop'": (
        "from the file, or give --missing drop"
    ),
}


@dataclass(frozen=True)
class Loaded:
    """A source's name and what was read from it."""

    name: str
    reading: Reading

    @property
    def short_name(self) -> str:
        """A file's name without its folders, for a page that will be passed around."""
        return os.path.basename(self.name)

    def account(self, *, short: bool = False) -> list[str]:
        """Sentences that say what was read."""
        name = self.short_name if short else self.name
        units, *remarks = describe(self.reading.data).split("; ")
        return ["; ".join([f"Read {units} from {name}", *remarks]) + ".", *self.reading.notes]

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Add the file and the row to a complaint about the data."""
        try:
            yield
        except (TypeError, ValueError, stats.FitError) as error:
            raise in_file(self.name, located(self._reworded(error), self.reading.lines)) from error

    def _reworded(self, error: Exception) -> str:
        message, lines = str(error), self.reading.lines
        for advice, for_command in _ADVICE.items():
            message = re.sub(advice, for_command, message)
        found = re.search(r"row (\d+), counting from 0", message)
        if found and int(found[1]) < len(lines):
            return message.replace(found[0], f"row {lines[int(found[1])]}")
        return message


def load(args: argparse.Namespace, covariates: Iterable[str] | None = ()) -> Loaded:
    """Read the source. The `covariates`, or if None all other columns, count as used."""
    given = {f.name: getattr(args, f.name) for f in fields(Options) if hasattr(args, f.name)}
    try:
        options = Options(**given, as_flags=True)
    except ValueError as error:
        raise UsageError(str(error)) from None
    loaded = _read(args.source, options, frozenset(covariates or ()))
    if covariates is None:
        columns = loaded.reading.data.columns
        labels = Table(columns, len(loaded.reading.data)).identifiers()
        used = some([name for name in columns if name not in labels]) or "none"
        for place, note in enumerate(loaded.reading.notes):
            if "; not used:" in note:
                loaded.reading.notes[place] = (
                    f"{note.partition('; not used:')[0]}; covariates: {used}."
                )
        loaded.reading.doubts.clear()
    for message in loaded.reading.warnings + loaded.reading.doubts:
        warnings.warn(f"{loaded.name}: {message}", UserWarning, stacklevel=1)
    return loaded


def _read(source: str, given: Options, covariates: frozenset[str]) -> Loaded:
    """Read standard input, a file, or failing that the data set of that name."""
    options = replace(given, covariates=covariates)
    if source == "-":
        name, stream = "standard input", getattr(sys.stdin, "buffer", sys.stdin)
        return Loaded(name, read_source(stream, name, options))
    if source in datasets.__all__ and not os.path.isfile(source):
        if given != Options(as_flags=True):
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
