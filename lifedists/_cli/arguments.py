"""The command's arguments and help."""

import argparse
import difflib
import math
from contextlib import suppress
from typing import Any, NoReturn

from lifedists import __version__, datasets
from lifedists._distributions.catalogue import NAMED, PLAIN
from lifedists._engine.solve import METHODS
from lifedists._estimators.results import CRITERIA
from lifedists._files.reading.options import SEPARATORS
from lifedists._inference.ranking.compare import distribution_named
from lifedists._numerics.scalars import as_level

ALIASES = {
    "exponential": "expon",
    "weibull": "weibull_min",
    "lognormal": "lognorm",
    "loglogistic": "fisk",
    "log_logistic": "fisk",
}
_EXAMPLES = {
    "compare": [
        "compare bladder",
        "compare pumps.xlsx --report pumps.html",
        "compare field.csv --time Hours --censored Running --models weibull lognormal",
    ],
    "fit": [
        "fit pumps.csv --model weibull",
        "fit lung.csv --model gamma --failed 2 --json",
        "fit - --model weibull --fix c=1.5 < times.txt",
    ],
    "models": ["models"],
}
_COLUMNS = {
    "time": "the age at failure, or when last seen working",
    "event": "the status, where 1, TRUE or yes means failed",
    "censored": "the status, where 1, TRUE or yes means censored",
    "counts": "the number of units in each row",
    "entry": "the age at which a unit came under observation",
    "lower": "the start of the interval in which a unit failed",
    "upper": "the end of that interval; blank if the unit still works",
}


class UsageError(Exception):
    """A fault in the arguments, as opposed to the data."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.rstrip('.')}. See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    """The parser of all three commands."""
    description = "Fit and rank lifetime distributions on failures and suspensions."
    parser = _Parser(prog="lifedists", **_help(description, *_EXAMPLES))
    parser.add_argument("--version", action="version", version=f"lifedists {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sentence = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, **_help(sentence, name))

    compare = command("compare", "fit many models and rank them")
    compare.add_argument(
        "--models", nargs="+", type=_model, metavar="NAME", help="default: all in 'models'"
    )
    compare.add_argument("--criterion", choices=CRITERIA, default="aicc", help="default: aicc")
    _add_shared(compare)

    fit = command("fit", "fit one model, with intervals and the B10 and median life")
    fit.add_argument(
        "--model", required=True, type=_model, metavar="NAME", help="see 'lifedists models'"
    )
    fit.add_argument("--method", choices=METHODS, default="mle", help="default: mle")
    fit.add_argument(
        "--fix",
        action="append",
        default=[],
        type=_assignment,
        metavar="NAME=VALUE",
        help="hold a parameter; may be repeated",
    )
    _add_shared(fit)

    listing = command("models", "list the models and their parameters")
    listing.add_argument("--json", action="store_true", help="print strict JSON")
    return parser


def _help(description: str, *commands: str) -> dict[str, Any]:
    examples = [f"  lifedists {line}" for command in commands for line in _EXAMPLES[command]]
    return {
        "description": description,
        "epilog": "\n".join(["examples:", *examples]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a CSV, TSV, text or xlsx file, - for standard input, or a data set: "
        + ", ".join(datasets.__all__),
    )
    parser.add_argument("--level", type=_level, default=0.95, help="of intervals; default: 0.95")
    parser.add_argument("--report", metavar="FILE.html", help="write a self-contained HTML page")
    parser.add_argument("--json", action="store_true", help="print the result as strict JSON")

    columns = parser.add_argument_group(
        "columns", "Found from the header. Otherwise give a name, a position from 1, or 'none'."
    )
    for role, meaning in _COLUMNS.items():
        columns.add_argument(f"--{role}", metavar="COLUMN", help=meaning)

    form = parser.add_argument_group("form of the file", "Detected, unless the file is ambiguous.")
    form.add_argument(
        "--failed",
        action="append",
        metavar="VALUE",
        help="a status that means failure, such as R's 2; may be repeated; the rest are censored",
    )
    form.add_argument("--layout", choices=("table", "list"), help="list: every number is a time")
    form.add_argument("--separator", metavar="NAME", help=", ".join(SEPARATORS))
    form.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    form.add_argument("--encoding", metavar="NAME", help="such as cp1251")
    form.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or position")


def _model(text: str) -> Any:
    name = text.strip().lower().replace("-", "_")
    name = ALIASES.get(name, name)
    if (dist := distribution_named(name)) is not None:
        return dist
    close = difflib.get_close_matches(name, [*NAMED, *PLAIN, *ALIASES], n=1)
    hint = f"the nearest is {close[0]}, and " if close else ""
    raise argparse.ArgumentTypeError(
        f"no model is named {text!r}; {hint}'lifedists models' lists all"
    )


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    with suppress(ValueError):
        if name.strip() and math.isfinite(number := float(value)):
            return name.strip(), number
    raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=NUMBER, as in c=1.5")


def _level(text: str) -> float:
    try:
        return as_level(float(text))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1, as 0.9 is") from None
