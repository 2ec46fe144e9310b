"""What each command does."""

import argparse
import json
import os
import sys
import warnings
from pathlib import Path
from typing import Any

from lifedists._cli.arguments import UsageError
from lifedists._cli.sources import Loaded, load
from lifedists._cli.summaries import catalogue, fit_summary
from lifedists._display.extras import optional
from lifedists._display.tables import Layout
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import fit as fit_model
from lifedists._estimators.setup import problem_of
from lifedists._inference.ranking.compare import compare as compare_models
from lifedists._report import write_report
from lifedists._report.estimates import estimates


def compare(args: argparse.Namespace) -> None:
    """Rank models on a source."""
    loaded = _start(args)
    with loaded.blamed():
        table = compare_models(loaded.reading.data, args.models, criterion=args.criterion)
        if table[0].status == "failed":
            raise ValueError(f"no model could be fitted. {table[0].message}")
    _finish(args, loaded, table, "" if args.json else str(table))


def fit(args: argparse.Namespace) -> None:
    """Fit one model to a source."""
    fixed = dict(args.fix)
    if len(fixed) < len(args.fix):
        raise UsageError("--fix names one parameter twice.")
    try:
        problem_of(args.model, fixed)
    except (TypeError, ValueError) as error:
        raise UsageError(f"--fix: {error}") from None
    loaded = _start(args)
    with loaded.blamed(), warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)  # The output gives the status.
        result = fit_model(args.model, loaded.reading.data, method=args.method, fixed=fixed)
    if args.json:
        _finish(args, loaded, result, "")
    else:
        intervals = estimates(result, args.level)
        _finish(args, loaded, result, fit_summary(result, intervals), intervals)


def models(args: argparse.Namespace) -> None:
    """List the models."""
    table = catalogue()
    print(_strict_json(table) if args.json else table)


def _start(args: argparse.Namespace) -> Loaded:
    """Read the source, having first refused a report that could not be written."""
    if args.report is not None:
        path = Path(args.report)
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(f"{path}: --report needs a file's name in a folder that exists.")
        if path.exists() and os.path.exists(args.source) and path.samefile(args.source):
            raise UsageError(f"{path}: the report would overwrite the data; choose another name.")
        if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
            raise UsageError(f"{path}: the report is a web page; end its name with .html.")
        optional("matplotlib", "plot")
    return load(args)


def _finish(
    args: argparse.Namespace,
    loaded: Loaded,
    result: Any,
    text: str,
    intervals: Layout | None = None,
) -> None:
    account = loaded.account()
    if args.report is not None:
        description = " ".join(account)
        write_report(
            args.report,
            result,
            source=loaded.name,
            description=description,
            level=args.level,
            intervals=intervals,
        )
        account.append(f"Wrote the report to {args.report}.")
    if args.json:
        print(*account, sep="\n", file=sys.stderr)
        print(_strict_json(result))
    else:
        print(*account, "", text, sep="\n")


def _strict_json(result: Any) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False)
