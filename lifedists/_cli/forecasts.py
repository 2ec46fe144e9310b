"""The command ``forecast``."""

import argparse
from typing import Any

import numpy as np

from lifedists._cli import results, summaries
from lifedists._cli.arguments import UsageError
from lifedists._cli.output import check_report, request_of, save_report, show
from lifedists._cli.sources import Loaded, load
from lifedists._data.lifetimes import Lifetimes
from lifedists._estimators.fit import fit
from lifedists._field.forecast import forecast as count_failures
from lifedists._report.answers import Ask
from lifedists.plot._sources import Subject

_QUARTER, _MOST_PERIODS = 3, 60


def forecast(args: argparse.Namespace) -> None:
    """Count the failures to come among the units that still work."""
    if args.model and (args.models or args.populations):
        raise UsageError("give --model for one model, or --models for a ranking, but not both.")
    check_report(args)
    loaded = load(args)
    data = loaded.reading.data
    horizons, fleet = _horizons(args, data), _fleet(args, data)
    source, request = _source(args, loaded), request_of(args)
    with loaded.blamed():
        options = {"warranty": args.warranty, "level": request.level, "side": request.side}
        found = count_failures(source, horizons, **fleet, **options)
    save_report(args, loaded, found, request, source)
    subject = Subject(source)
    basis = request.only(subject, [Ask("parameter", x, x) for x in subject.fit.free], None)
    record = found.to_dict() | {"fit": subject.fit.to_dict()}
    show(args, loaded, summaries.of_forecast(found, basis), record)


def _source(args: argparse.Namespace, loaded: Loaded) -> Any:
    data = loaded.reading.data
    if args.model is None and (data.mode is not None or data.cluster is not None):
        flag = "--mode" if data.mode is not None else "--cluster"
        raise UsageError(f"with {flag} there is no ranking; give --model, as in --model weibull.")
    if args.model is None:
        return results.ranked(args, loaded)
    if data.mode is not None:
        return results.by_modes(args, loaded)
    with results.fitting(loaded):
        return fit(args.model, data)


def _horizons(args: argparse.Namespace, data: Lifetimes) -> list[float]:
    """Those given. A chart has periods, so one horizon stands for each period up to it."""
    if not data._note and not args.horizon:
        raise UsageError("give --horizon: how far ahead to count, in the data's unit of time.")
    first, *others = horizons = sorted(set(args.horizon or [_QUARTER]))
    if data._note and not others and first <= _MOST_PERIODS:
        return [*np.arange(1.0, first).tolist(), first]
    return horizons


def _fleet(args: argparse.Namespace, data: Lifetimes) -> dict[str, Any]:
    """The survivors and the shipments to come, if there are any of those."""
    if not args.sales:
        return {}
    if not data._note:
        raise UsageError("--sales gives a shipment for each period, so it needs a Nevada chart.")
    working = np.isinf(data.upper)
    return {
        "ages": np.append(data.lower[working], -np.arange(len(args.sales))),
        "counts": np.append(data.counts[working], args.sales),
    }
