"""The command's arguments and help."""

import argparse
from typing import Any, NoReturn

from lifedists import __version__, datasets
from lifedists._cli import values
from lifedists._data.warranty import CONVENTIONS
from lifedists._engine.regression.effects import EFFECTS
from lifedists._engine.solve import METHODS
from lifedists._estimators.results import CRITERIA
from lifedists._files.reading.options import LAYOUTS, SEPARATORS

_EXAMPLES = {
    "compare": [
        "compare bladder",
        "compare pumps.xlsx --report pumps.html",
        "compare field.csv --time Hours --censored Running --models weibull lognormal",
    ],
    "fit": [
        "fit pumps.csv --model weibull",
        "fit pumps.csv --model weibull --life 1 10 --at-time 500 --side lower",
        "fit fleet.xlsx --model 'mixture(weibull, weibull)' --as-of 2024-06-30",
        "fit pumps.csv --model weibull --by Supplier",
        "fit returns.csv --model weibull --mode Cause",
        "fit lung.csv --model gamma --failed 2 --json",
        "fit - --model weibull --fix c=1.5 < times.txt",
    ],
    "regress": ["regress motors --model lognormal --formula 'arrhenius(temp)' --at temp=130"],
    "forecast": [
        "forecast warranty.xlsx --horizon 3 --warranty 12 --report returns.html",
        "forecast fleet.csv --model weibull --horizon 100 200 300",
    ],
    "plan": [
        "plan --params c=2 scale=1000 --life 10 --stop 500 --precision 1.5",
        "plan --reliability 0.9 --duration 2 --shape 2",
    ],
    "models": ["models"],
}
_COLUMNS = {
    "time": "the age at failure, or when last seen working",
    "event": "the status, where 1, TRUE or yes means failed",
    "censored": "the status, where 1, TRUE or yes means censored; with --event, both are counts",
    "counts": "the number of units in each row",
    "entry": "the age at which a unit came under observation",
    "cutoff": "the age by which a unit had to fail to be recorded",
    "lower": "the start of the interval in which a unit failed",
    "upper": "the end of that interval; blank if the unit still works",
    "suspensions": "the times of censored units, beside the failures in --time",
    "start": "the date on which a unit went into service",
    "end": "the date on which it failed or was removed; blank if it is in service",
    "inspected": "the number of units inspected once, of which --event counts those found failed",
    "weights": "sampling weights; standard errors are then the sandwich's",
    "cluster": "a label shared by rows that are not independent",
    "background": "each row's known hazard of other causes, as in relative survival",
    "mode": "the kind of each failure; every kind gets its own law",
}


class UsageError(Exception):
    """A fault in the arguments, as opposed to the data."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        sentence = message if message.endswith((".", "?")) else f"{message}."
        raise UsageError(f"{sentence} See '{self.prog} --help'.")


def build_parser() -> argparse.ArgumentParser:
    """The parser of all the commands."""
    description = "Fit and rank lifetime distributions on failures and suspensions."
    parser = _Parser(prog="lifedists", **_help(description, *_EXAMPLES))
    parser.add_argument("--version", action="version", version=f"lifedists {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sentence = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(name, help=summary, **_help(sentence, name))

    compare = command("compare", "recommend a model, and give lives that allow for the choice")
    _add_ranking(compare)
    compare.add_argument("--all", action="store_true", help="print the whole ranking")
    _add_shared(compare)

    fit = command("fit", "fit one model, with bounds on its parameters, lives and mean life")
    _add_model(fit)
    fit.add_argument("--method", choices=METHODS, default="mle", help="default: mle")
    fit.add_argument(
        "--free",
        action="extend",
        nargs="+",
        default=[],
        choices=("loc", "scale"),
        help="also estimate a threshold, or a scale that the model lacks",
    )
    fit.add_argument("--by", metavar="COLUMN", help="fit each group, and test whether they differ")
    _add_shared(fit)

    regress = command("regress", "fit one model whose life depends on other columns")
    _add_model(regress)
    regress.add_argument(
        "--formula", help="as in 'arrhenius(temp) + supplier'; default: every other column"
    )
    regress.add_argument(
        "--effect",
        choices=EFFECTS,
        default="aft",
        help="on the life (aft, the default), the hazard (ph) or the odds of surviving (po)",
    )
    regress.add_argument(
        "--at",
        action="extend",
        nargs="+",
        default=[],
        type=values.condition,
        metavar="NAME=VALUE",
        help="the conditions at which to give lives and reliability",
    )
    regress.add_argument(
        "--missing",
        choices=("raise", "drop"),
        default="raise",
        help="drop: leave out the rows that lack a covariate",
    )
    _add_shared(regress)

    _add_forecast(command("forecast", "count the failures to come among the units still working"))
    _add_plan(command("plan", "find how many units to test, or for how long"))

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


def _add_ranking(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--models", nargs="+", type=values.model, metavar="NAME", help="default: all in 'models'"
    )
    parser.add_argument("--criterion", choices=CRITERIA, default="aicc", help="default: aicc")
    parser.add_argument(
        "--populations",
        action="store_true",
        help="also try a two-Weibull mixture, competing Weibulls and a cure model",
    )


def _add_forecast(parser: argparse.ArgumentParser) -> None:
    several: dict[str, Any] = {"action": "extend", "nargs": "+"}
    parser.add_argument(
        "--horizon",
        type=values.positive,
        metavar="TIME",
        help="how far ahead to count; for a Nevada chart, in periods, and 3 by default",
        **several,
    )
    parser.add_argument(
        "--warranty", type=values.positive, metavar="AGE", help="later failures do not count"
    )
    parser.add_argument(
        "--sales",
        type=values.whole,
        metavar="UNITS",
        help="for a Nevada chart, the shipments that follow its last, one a period",
        **several,
    )
    parser.add_argument(
        "--model", type=values.model, metavar="NAME", help="take this model, and rank no others"
    )
    _add_ranking(parser)
    _add_shared(parser)


def _add_plan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", type=values.whole, metavar="UNITS", help="the number of units")
    parser.add_argument(
        "--level", type=values.level, help="default: 0.95 for a life test, 0.9 for a demonstration"
    )
    _add_output(parser)
    test = parser.add_argument_group(
        "a life test, to estimate a life", "Give two of --size, --stop and --precision."
    )
    test.add_argument("--model", type=values.model, metavar="NAME", help="default: weibull")
    test.add_argument(
        "--params",
        action="extend",
        nargs="+",
        type=values.assignment,
        metavar="NAME=VALUE",
        help="your best guess at the parameters; a Weibull's shape is c",
    )
    test.add_argument("--stop", type=values.stop, metavar="AGE", help="when the test ends, or inf")
    test.add_argument(
        "--precision", type=values.positive, metavar="RATIO", help="upper bound over estimate"
    )
    aim = test.add_mutually_exclusive_group()
    aim.add_argument(
        "--life", type=values.percent, metavar="PERCENT", help="estimate this B-life; default: 10"
    )
    aim.add_argument(
        "--at-time", type=values.positive, metavar="AGE", help="or the fraction failed by then"
    )
    aim.add_argument("--mean", action="store_const", const=True, help="or the mean life")
    shown = parser.add_argument_group(
        "a demonstration, to show a reliability", "Give --size, --duration or neither."
    )
    shown.add_argument("--reliability", type=values.level, metavar="R", help="over one mission")
    shown.add_argument("--duration", type=values.positive, metavar="MISSIONS", help="default: 1")
    shown.add_argument(
        "--shape",
        type=values.positive,
        metavar="BETA",
        help="Weibull's; any other duration needs it",
    )
    shown.add_argument("--failures", type=values.whole, metavar="COUNT", help="allowed; default: 0")


def _add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", metavar="FILE.html", help="write a self-contained HTML page")
    parser.add_argument("--json", action="store_true", help="print the result as strict JSON")


def _add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        required=True,
        type=values.model,
        metavar="NAME",
        help="as in weibull or 'transmuted(gamma)'; see 'lifedists models'",
    )
    parser.add_argument(
        "--fix",
        action="append",
        default=[],
        type=values.assignment,
        metavar="NAME=VALUE",
        help="hold a parameter; may be repeated",
    )


def _add_shared(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a CSV, TSV, text or xlsx file, - for standard input, or a data set: "
        + ", ".join(datasets.__all__),
    )
    _add_output(parser)
    _add_questions(parser)
    _add_reading(parser)


def _add_questions(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("answers")
    several: dict[str, Any] = {"action": "extend", "nargs": "+"}
    group.add_argument(
        "--life",
        type=values.percent,
        metavar="PERCENT",
        help="the B-lives to give; default: 1 10 50",
        **several,
    )
    group.add_argument(
        "--at-time", type=values.age, metavar="AGE", help="give the reliability there", **several
    )
    group.add_argument("--level", type=values.level, default=0.95, help="of bounds; default: 0.95")
    group.add_argument("--side", choices=("both", "lower", "upper"), help="default: both")


def _add_reading(parser: argparse.ArgumentParser) -> None:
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
    form.add_argument("--as-of", metavar="DATE", help="the date up to which units are in service")
    order = form.add_mutually_exclusive_group()
    for flag, is_first, month in (("--dayfirst", True, "April"), ("--monthfirst", False, "March")):
        meaning = f"03/04/2024 is in {month}"
        order.add_argument(
            flag, dest="dayfirst", action="store_const", const=is_first, help=meaning
        )
    form.add_argument(
        "--layout",
        choices=LAYOUTS,
        help="list: every number is a time; nevada: a chart of shipments and their returns",
    )
    form.add_argument(
        "--ages",
        choices=CONVENTIONS,
        help="in a chart, a return failed within its period (interval, the default) or at its end",
    )
    form.add_argument("--separator", metavar="NAME", help=", ".join(SEPARATORS))
    form.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    form.add_argument("--encoding", metavar="NAME", help="such as cp1251")
    form.add_argument("--sheet", metavar="NAME", help="a workbook's sheet, by name or position")
