"""Printing a result as text or JSON, and writing its report."""

import argparse
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lifedists._cli.arguments import UsageError
from lifedists._cli.sources import Loaded
from lifedists._display.extras import optional
from lifedists._estimators.results import FitResult
from lifedists._report import write_report
from lifedists._report.estimates import USUAL_LIVES, Estimates, estimates


def check_report(args: argparse.Namespace) -> None:
    """Refuse, before any work is done, a report that could not be written."""
    if args.report is None:
        return
    path = Path(os.path.expanduser(args.report))
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"{path}: --report needs a file's name in a folder that exists.")
    if path.exists() and os.path.exists(args.source) and path.samefile(args.source):
        raise UsageError(f"{path}: the report would overwrite the data; choose another name.")
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise UsageError(f"{path}: the report is a web page; end its name with .html.")
    optional("matplotlib", "plot")


def _questions(args: argparse.Namespace) -> dict[str, Any]:
    return {"level": args.level, "side": args.side or "both", "lives": args.life or USUAL_LIVES}


def answers(
    args: argparse.Namespace, result: FitResult, at: Mapping[str, Any] | None = None
) -> Estimates:
    """The parameters, lives and reliabilities that the arguments ask for."""
    return estimates(result, times=args.at_time or (), at=at, **_questions(args))


def save_report(
    args: argparse.Namespace,
    loaded: Loaded,
    result: Any,
    known: Any = None,
    at: Mapping[str, Any] | None = None,
) -> None:
    """Write the report, if one is wanted. `known` are the `answers`, of the fit or by group."""
    if args.report is not None:
        write_report(
            args.report,
            result,
            source=loaded.name,
            description=" ".join(
                [*loaded.account(), *loaded.reading.warnings, *loaded.reading.doubts]
            ),
            times=args.at_time,
            at=at,
            # Unless times were given the page picks its own, and needs answers at those.
            intervals=known if args.at_time else None,
            **_questions(args),
        )


def show(args: argparse.Namespace, loaded: Loaded, text: str, record: dict[str, Any]) -> None:
    """Print what was read, and then `text`; or for --json, `record` alone on standard output."""
    account = loaded.account() + [f"Wrote the report to {args.report}."] * bool(args.report)
    if args.json:
        print(*account, sep="\n", file=sys.stderr)
        print(strict_json(record))
    else:
        print(*account, "", text, sep="\n")


def strict_json(record: dict[str, Any]) -> str:
    """JSON without NaN or Infinity."""
    return json.dumps(record, indent=2, allow_nan=False)
