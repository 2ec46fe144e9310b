"""What each command does."""

import argparse
import math
from typing import Any

from lifedists._cli import results, summaries
from lifedists._cli.arguments import UsageError
from lifedists._cli.catalogue import catalogue
from lifedists._cli.covariates import complete_rows, conditions, groups, named_in
from lifedists._cli.output import check_report, request_of, save_report, show, strict_json
from lifedists._cli.results import by_name, fitting
from lifedists._cli.sources import Loaded, load
from lifedists._data.attributes import distinct_labels
from lifedists._data.lifetimes import describe
from lifedists._data.sampling_design import counted, is_independent
from lifedists._display.plain import plain
from lifedists._display.tables import as_text
from lifedists._engine.checks import check_data
from lifedists._estimators.fit import fit as fit_model
from lifedists._estimators.setup import problem_of
from lifedists._field.modes import checked_modes, of_mode
from lifedists._regression.groups import compare_groups
from lifedists._regression.regress import regress as regress_model
from lifedists._report.estimates import Estimates
from lifedists._report.modes import INDEPENDENT, designed_out
from lifedists._report.request import Request
from lifedists.plot._sources import Subject


def compare(args: argparse.Namespace) -> None:
    """Rank models on a source, and answer across those that are plausible."""
    check_report(args)
    loaded = load(args)
    if loaded.reading.data.mode is not None:
        _compare_modes(args, loaded)
        return
    table = results.ranked(args, loaded)
    found = _answered(args, loaded, table, request_of(args))
    record = table.to_dict() | {"intervals": found.to_dict()}
    show(args, loaded, summaries.of_ranking(found, whole=args.all), record)


def _compare_modes(args: argparse.Namespace, loaded: Loaded) -> None:
    """A ranking for all the failures, and one for each mode with the others' as survivors."""
    with loaded.blamed():
        data = checked_modes(loaded.reading.data)
    tables = {"All modes": results.ranked(args, loaded)}
    for label in distinct_labels(data.mode):
        tables[f"{label} alone"] = results.ranked(args, loaded, of_mode(data, label))
    loaded.reading.notes.append(INDEPENDENT)
    found = _answered_groups(args, loaded, tables)
    first, *others = (
        each.subject.result.to_dict() | {"intervals": each.to_dict()} for each in found.values()
    )
    modes = zip(distinct_labels(data.mode), others, strict=True)
    text = summaries.of_groups(found, "", lambda each: summaries.of_ranking(each, whole=args.all))
    show(args, loaded, text, first | {"modes": [{"mode": label} | own for label, own in modes]})


def fit(args: argparse.Namespace) -> None:
    """Fit one model to a source."""
    options = {"method": args.method, "fixed": by_name(args.fix, "--fix"), "free": args.free}
    try:
        problem_of(args.model, options["fixed"], args.free)
    except (TypeError, ValueError) as error:
        raise UsageError(f"--fix: {error}") from None
    check_report(args)
    loaded = load(args, [] if args.by is None else [args.by])
    if loaded.reading.data.mode is not None:
        _show_modes(args, loaded, results.by_modes(args, loaded), request_of(args))
    elif args.by is not None:
        _fit_groups(args, loaded, options)
    else:
        with fitting(loaded):
            result = fit_model(args.model, loaded.reading.data, **options)
        found = _answered(args, loaded, result, request_of(args))
        record = result.to_dict() | {"intervals": found.to_dict()}
        show(args, loaded, summaries.of_fit(found), record)


def _show_modes(args: argparse.Namespace, loaded: Loaded, modes: Any, request: Request) -> None:
    found = _answered(args, loaded, modes, request)
    cases = designed_out(found, request)
    without = zip(modes.fits, list(cases.values())[1:], strict=False)
    record = modes.to_dict() | {"intervals": found.to_dict()}
    record["without"] = [{"mode": label} | each.to_dict() for label, each in without]
    show(args, loaded, summaries.of_modes(found, cases), record)


def _fit_groups(args: argparse.Namespace, loaded: Loaded, options: dict[str, Any]) -> None:
    parts = groups(loaded, args.by)
    idle = {
        label: describe(part.reading.data)
        for label, part in parts.items()
        if not (counted(part.reading.data) & (part.reading.data.upper < math.inf)).any()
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
        with fitting(part):
            if is_testable:  # Checked apart, so that a fault is traced to its row of the file.
                check_data(problem_of(args.model, options["fixed"]), part.reading.data)
            else:
                fits[label] = fit_model(args.model, part.reading.data, **options)
    tests = "Two or more groups are tested, only after mle without --free, --weights or --cluster."
    record: dict[str, Any] = {"fits": {label: each.to_dict() for label, each in fits.items()}}
    if is_testable:
        samples = {label: part.reading.data for label, part in parts.items()}
        with fitting(loaded):
            fits = compare_groups(args.model, samples, fixed=options["fixed"])
        tests, record = str(fits), fits.to_dict()
    found = _answered_groups(args, loaded, fits)
    text = summaries.of_groups(found, f"{args.by} = ", summaries.of_fit)
    intervals = {label: each.to_dict() for label, each in found.items()}
    record |= {"intervals": intervals, "without_failures": list(idle)}
    show(args, loaded, f"{text}\n\n{tests}", record)


def regress(args: argparse.Namespace) -> None:
    """Fit one model with covariates."""
    fixed, given = by_name(args.fix, "--fix"), by_name(args.at, "--at")
    if (args.life or args.at_time) and not given:
        raise UsageError("lives and reliability depend on the covariates; give --at NAME=VALUE.")
    check_report(args)
    loaded = load(args, None if args.formula is None else named_in(args.formula))
    at = conditions(loaded, given) or None
    options = {"formula": args.formula, "effect": args.effect}
    result: Any
    if has_modes := loaded.reading.data.mode is not None:
        result = results.by_modes(args, loaded, **options)
    else:
        with fitting(complete_rows(loaded, args.formula) if args.missing == "drop" else loaded):
            options |= {"fixed": fixed, "missing": args.missing}
            result = regress_model(args.model, loaded.reading.data, **options)
    if idle := [name for name in given if name not in result._request.columns]:
        raise UsageError(
            f"--at: the formula does not use {idle[0]}, so the lives cannot follow it."
        )
    try:
        if at is not None:
            result._request.rows_at(at)
    except ValueError as error:
        raise UsageError(f"--at: {error}") from None
    if has_modes:
        _show_modes(args, loaded, result, request_of(args, at))
        return
    found = _answered(args, loaded, result, request_of(args, at))
    record = result.to_dict() | {"intervals": found.to_dict()}
    show(args, loaded, summaries.of_regression(found), record)


def models(args: argparse.Namespace) -> None:
    """List the models."""
    table = catalogue()
    print(strict_json({"models": plain(table.rows)}) if args.json else as_text(table))


def _answered(args: argparse.Namespace, loaded: Loaded, result: Any, request: Request) -> Estimates:
    """The page comes first, as it asks the most, and the text then reuses its answers."""
    save_report(args, loaded, result, request)
    return request.answer(Subject(result))


def _answered_groups(args: argparse.Namespace, loaded: Loaded, fits: Any) -> dict[str, Estimates]:
    request = request_of(args)
    save_report(args, loaded, fits, request)
    return {label: request.answer(Subject(each)) for label, each in fits.items()}
