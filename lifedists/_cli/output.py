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
from lifedists._report import write_report
from lifedists._report.names import GREEK
from lifedists._report.request import USUAL_LIVES, Request


def check_report(args: argparse.Namespace) -> None:
    """Refuse, before any work is done, a report that could not be written."""
    if args.report is None:
        return
    path = Path(os.path.expanduser(args.report))
    if path.is_dir() or not path.parent.is_dir():
        raise UsageError(f"{path}: --report needs a file's name in a folder that exists.")
    source = getattr(args, "source", "")
    if path.exists() and os.path.exists(source) and path.samefile(source):
        raise UsageError(f"{path}: the report would overwrite the data; choose another name.")
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
        raise UsageError(f"{path}: the report is a web page; end its name with .html.")
    optional("matplotlib", "plot")


def request_of(args: argparse.Namespace, at: Mapping[str, Any] | None = None) -> Request:
    """The lives, reliabilities and bounds that the arguments ask for."""
    return Request(args.level, args.side or "both", args.life or USUAL_LIVES, args.at_time, at)


def save_report(
    args: argparse.Namespace, loaded: Loaded, result: Any, request: Request, basis: Any = None
) -> None:
    """Write the report, if one is wanted. A forecast comes with the result that is its `basis`."""
    if args.report is not None:
        said = [*loaded.account(short=True), *loaded.reading.warnings, *loaded.reading.doubts]
        write_report(
            args.report,
            result,
            source=loaded.short_name,
            description=" ".join(said),
            request=request,
            basis=basis,
        )


def show(args: argparse.Namespace, loaded: Loaded, text: str, record: dict[str, Any]) -> None:
    """Print `text`, and then what was read; or for --json, `record` alone on standard output."""
    account = loaded.account() + [f"Wrote the report to {args.report}."] * bool(args.report)
    if args.json:
        print(*account, sep="\n", file=sys.stderr)
        print(strict_json(record))
    else:
        print(printable(text), "", *account, sep="\n")


def printable(text: str) -> str:
    """With the symbols spelt out, where standard output has no way to show them."""
    for symbol, spelt in (GREEK | {"†": "*", "∞": "inf", "–": "-"}).items():
        try:
            symbol.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
        except UnicodeEncodeError:
            text = text.replace(symbol, spelt)
    return text


def strict_json(record: dict[str, Any]) -> str:
    """JSON without NaN or Infinity."""
    return json.dumps(record, indent=2, allow_nan=False)
