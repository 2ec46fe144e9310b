"""What each command does."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lifedists._cli.arguments import UsageError
from lifedists._cli.output import answers, check_report, save_report, show, strict_json
from lifedists._cli.sources import Loaded, load
from lifedists._cli.summaries import catalogue, fit_summary
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import fit as fit_model
from lifedists._estimators.setup import problem_of
from lifedists._inference.ranking.compare import compare as compare_models
from lifedists._report.choice import Choice


def compare(args: argparse.Namespace) -> None:
    """Rank models on a source, and answer any questions by the one recommended."""
    check_report(args)
    loaded = load(args)
    with loaded.blamed():
        table = compare_models(loaded.reading.data, args.models, criterion=args.criterion)
        if table[0].status == "failed":
            raise ValueError(f"no model could be fitted. {table[0].message}")
    text, record = str(table), table.to_dict()
    if args.life or args.at_time or args.side:
        choice = Choice(table, lambda result: result.dist)
        found = answers(args, choice.chosen)
        text += f"\n\nRecommended: {choice.chosen.name}. {choice.reason()} {choice.disagreement()}"
        text = f"{text.rstrip()}\n\n{fit_summary(choice.chosen, found)}"
        record |= {"recommended": choice.chosen.name, "intervals": found.to_dict()}
    save_report(args, loaded, table)
    show(args, loaded, text, record)


def fit(args: argparse.Namespace) -> None:
    """Fit one model to a source."""
    options = {"method": args.method, "fixed": _by_name(args.fix, "--fix"), "free": args.free}
    try:
        problem_of(args.model, options["fixed"], args.free)
    except (TypeError, ValueError) as error:
        raise UsageError(f"--fix: {error}") from None
    check_report(args)
    loaded = load(args)
    with _fitting(loaded):
        result = fit_model(args.model, loaded.reading.data, **options)
    found = answers(args, result)
    save_report(args, loaded, result, found)
    show(
        args, loaded, fit_summary(result, found), result.to_dict() | {"intervals": found.to_dict()}
    )


def models(args: argparse.Namespace) -> None:
    """List the models."""
    table = catalogue()
    print(strict_json(table.to_dict()) if args.json else table)


def _by_name(pairs: list[tuple[str, Any]], flag: str) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise UsageError(f"{flag} gives one name twice.")
    return dict(pairs)


@contextmanager
def _fitting(loaded: Loaded) -> Iterator[None]:
    with loaded.blamed(), warnings.catch_warnings():
        # The output gives the status, and with it the message that a warning would repeat.
        warnings.simplefilter("ignore", FitWarning)
        yield
