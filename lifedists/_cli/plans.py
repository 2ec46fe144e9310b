"""The command ``plan``."""

import argparse
from typing import Any

from lifedists import quantities
from lifedists._cli import summaries
from lifedists._cli.arguments import UsageError
from lifedists._cli.output import check_report, printable, strict_json
from lifedists._cli.results import by_name
from lifedists._planning.life_tests import demonstration, life_test
from lifedists._report import report
from lifedists._report.answers import Ask, as_asked, life
from lifedists._report.plans import Proposal

_OF_LIFE_TESTS = ("model", "params", "life", "at_time", "mean", "stop", "precision")
_OF_DEMONSTRATIONS = ("duration", "shape", "failures")


def plan(args: argparse.Namespace) -> None:
    """Plan a demonstration if a reliability is to be shown, and otherwise a life test."""
    is_life_test = args.reliability is None
    if strays := list(_given(args, *_OF_DEMONSTRATIONS if is_life_test else _OF_LIFE_TESTS)):
        kind = "a demonstration, with" if is_life_test else "a life test, without"
        raise UsageError(f"--{strays[0].replace('_', '-')} is for {kind} --reliability.")
    check_report(args)
    try:
        proposal = _life_test(args) if is_life_test else _demonstration(args)
    except (TypeError, ValueError) as error:
        raise ValueError(str(error).replace("give shape.", "give --shape.")) from None
    if args.report is not None:
        report(proposal, args.report, title="Test plan")
    if args.json:
        check = proposal.check and proposal.check.to_dict()
        print(strict_json(proposal.plan.to_dict() | {"check": check}))
    else:
        print(printable(summaries.text(proposal.verdict())))


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _demonstration(args: argparse.Namespace) -> Proposal:
    if args.size is not None and args.duration is not None:
        raise UsageError("give --size or --duration, not both; the plan finds the other.")
    options = _given(args, "level", "size", *_OF_DEMONSTRATIONS)
    return Proposal(demonstration(args.reliability, **options))


def _life_test(args: argparse.Namespace) -> Proposal:
    if args.params is None:
        raise UsageError(
            "give --params for a life test, as in --params c=2 scale=1000 for a Weibull with that "
            "shape and scale; or --reliability for a demonstration."
        )
    if len(known := _given(args, "size", "stop", "precision")) != 2:
        raise UsageError("give two of --size, --stop and --precision; the plan finds the third.")
    aim = Ask("mean", "mean life", None) if args.mean else life(args.life or 10, None)
    quantity, label = as_asked([aim]).quantity, aim.label
    if args.at_time is not None:
        failed = quantities.custom(lambda d: d.cdf(args.at_time), range=(0, 1))
        quantity, label = failed, f"fraction failed by {args.at_time:g}"
    values, options = by_name(args.params, "--params"), known | _given(args, "level")
    return Proposal(life_test(args.model or "weibull", values, quantity, **options), label)
