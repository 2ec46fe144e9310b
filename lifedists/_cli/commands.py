"""What each command does."""

import argparse
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lifedists._cli.arguments import UsageError
from lifedists._cli.covariates import complete_rows, conditions, groups, named_in
from lifedists._cli.output import answers, check_report, save_report, show, strict_json
from lifedists._cli.sources import Loaded, load
from lifedists._cli.summaries import catalogue, fit_summary, regression_summary
from lifedists._data.lifetimes import describe, is_independent
from lifedists._engine.checks import check_data
from lifedists._engine.warning import FitWarning
from lifedists._estimators.fit import fit as fit_model
from lifedists._estimators.setup import problem_of
from lifedists._inference.ranking.compare import compare as compare_models
from lifedists._regression.groups import compare_groups
from lifedists._regression.regress import regress as regress_model
from lifedists._report.choice import Choice


def compare(args: argparse.Namespace) -> None:
    """Rank models on a source, and answer any questions by the one recommended."""
    check_report(args)
    loaded = load(args)
    with loaded.blamed():
        table = compare_models(
            loaded.reading.data, args.models, criterion=args.criterion, populations=args.populations
        )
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
    if args.by is not None:
        _fit_groups(args, options)
        return
    loaded = load(args)
    with _fitting(loaded):
        result = fit_model(args.model, loaded.reading.data, **options)
    found = answers(args, result)
    save_report(args, loaded, result, found)
    show(
        args, loaded, fit_summary(result, found), result.to_dict() | {"intervals": found.to_dict()}
    )


def _fit_groups(args: argparse.Namespace, options: dict[str, Any]) -> None:
    loaded = load(args, [args.by])
    parts = groups(loaded, args.by)
    idle = {
        label: describe(part.reading.data)
        for label, part in parts.items()
        if not (part.reading.data.counts * (part.reading.data.upper < math.inf)).any()
    }
    if len(idle) < len(parts):
        parts = {label: part for label, part in parts.items() if label not in idle}
        loaded.reading.notes.extend(
            f"{args.by} = {label} ({units}) has no failures, so it has no fit and is in no test."
            for label, units in idle.items()
        )
    is_testable = args.method == "mle" and not args.free and len(parts) > 1
    is_testable &= is_independent(loaded.reading.data)
    fits: Any = {}
    for label, part in parts.items():
        with _fitting(part):
            if is_testable:  # Checked apart, so that a fault is traced to its row of the file.
                check_data(problem_of(args.model, options["fixed"]), part.reading.data)
            else:
                fits[label] = fit_model(args.model, part.reading.data, **options)
    tests = "Two or more groups are tested, only after mle without --free, --weights or --cluster."
    record: dict[str, Any] = {"fits": {label: each.to_dict() for label, each in fits.items()}}
    if is_testable:
        samples = {label: part.reading.data for label, part in parts.items()}
        with _fitting(loaded):
            fits = compare_groups(args.model, samples, fixed=options["fixed"])
        tests, record = str(fits), fits.to_dict()
    found = {label: answers(args, each) for label, each in fits.items()}
    save_report(args, loaded, fits, found)
    summaries = [
        f"{args.by} = {label} ({describe(each.data)})\n{fit_summary(each, found[label])}"
        for label, each in fits.items()
    ]
    intervals = {label: each.to_dict() for label, each in found.items()}
    record |= {"intervals": intervals, "without_failures": list(idle)}
    show(args, loaded, "\n\n".join([*summaries, tests]), record)


def regress(args: argparse.Namespace) -> None:
    """Fit one model with covariates."""
    fixed, given = _by_name(args.fix, "--fix"), _by_name(args.at, "--at")
    if (args.life or args.at_time) and not given:
        raise UsageError("lives and reliability depend on the covariates; give --at NAME=VALUE.")
    check_report(args)
    loaded = load(args, None if args.formula is None else named_in(args.formula))
    at = conditions(loaded, given) or None
    with _fitting(complete_rows(loaded, args.formula) if args.missing == "drop" else loaded):
        options = {name: getattr(args, name) for name in ("formula", "effect", "missing")}
        result = regress_model(args.model, loaded.reading.data, fixed=fixed, **options)
    if idle := [name for name in given if name not in result._request.columns]:
        raise UsageError(
            f"--at: the formula does not use {idle[0]}, so the lives cannot follow it."
        )
    try:
        found = answers(args, result, at)
    except ValueError as error:
        raise UsageError(f"--at: {error}") from None
    save_report(args, loaded, result, found, at)
    record = result.to_dict() | {"intervals": found.to_dict()}
    show(args, loaded, regression_summary(result, found), record)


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
