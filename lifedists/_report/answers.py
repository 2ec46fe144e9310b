"""What a report asks of a result, and the answers with their bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import stats

from lifedists import quantities
from lifedists._answers.rankings import Ranking, widest
from lifedists._answers.source import SEED, Asked
from lifedists._answers.sources import source_of
from lifedists._inference.intervals import limits
from lifedists._regression import conditions
from lifedists.plot._sources import Subject

Kind = Literal["parameter", "life", "mean", "reliability", "factor", "incidence"]
At = Mapping[str, Any] | None


class Ask(NamedTuple):
    """One number that is wanted."""

    kind: Kind
    label: str
    argument: Any  # a parameter's name, a percentage failed, an age, or a tested condition
    at: At = None
    mode: Any = None


def as_asked(asks: Sequence[Ask]) -> Asked:
    """Some numbers of one kind as one quantity, whose limits are found in one walk."""
    first, x = asks[0], np.array([ask.argument for ask in asks])
    match first.kind:
        case "parameter":
            return Asked(first.argument)
        case "life":
            return Asked(quantities.quantile(x / 100), first.at)
        case "mean":
            return Asked(quantities.mean(), first.at)
        case "reliability":
            return Asked(quantities.survival(x), first.at)
        case "factor":
            return Asked(quantities.ratio(quantities.quantile(0.5)), (first.at, first.argument))
        case "incidence":
            return Asked(quantities.incidence(x, first.mode), first.at)


class Basis(NamedTuple):
    """Where some bounds come from."""

    method: str | None  # None if there are no bounds
    sentence: str
    caveats: tuple[str, ...] = ()


@dataclass(frozen=True)
class Answer:
    """An estimate and its bounds. After a ranking, `own` are the recommended model's alone."""

    ask: Ask
    estimate: float
    low: float
    high: float
    basis: Basis
    own: tuple[float, float] | None = None
    extrapolated: bool = False

    @property
    def kind(self) -> Kind:
        """What sort of quantity it is."""
        return self.ask.kind

    @property
    def label(self) -> str:
        """What it is called."""
        return self.ask.label


def life(percent: float, at: At) -> Ask:
    """The age by which `percent` have failed."""
    return Ask("life", "median life" if percent == 50 else f"B{percent:.10g} life", percent, at)


def factor(use: At, tested: Mapping[str, Any]) -> Ask:
    """How many times longer the median life is in `use` than under a `tested` condition."""
    return Ask("factor", conditions.phrase(tested), tested, use)


def answered(subject: Subject, asks: Sequence[Ask], level: float, side: str) -> list[Answer]:
    """The answers, from as few sets of resamples as can be."""
    found: dict[int, Answer] = {}
    routes = [_route(subject, ask) for ask in asks]
    for result in {id(result): result for result, _ in routes}.values():
        places = [i for i, (own, _) in enumerate(routes) if own is result]
        source = subject if result is subject.result else Subject(result)
        answers = _bounded(source, [routes[i][1] for i in places], limits.Options(level, side))
        found |= {i: replace(x, ask=asks[i]) for i, x in zip(places, answers, strict=True)}
    return [found[place] for place in range(len(asks))]


def _route(subject: Subject, ask: Ask) -> tuple[Any, Ask]:
    """Who answers, and what they are asked. A parameter belongs to one model, or to one mode."""
    if ask.kind == "parameter" and subject.has_modes:
        for label, fit in subject.fit.fits.items():
            if (name := ask.argument.removesuffix(f"[{label}]")) in fit.free:
                return fit, ask._replace(argument=name)
    return subject.fit if _is_own(subject, ask) else subject.result, ask


def _is_own(subject: Subject, ask: Ask) -> bool:
    """Whether it is a parameter that has no meaning in some of a ranking's plausible models."""
    return ask.kind == "parameter" and not all(
        ask.argument in getattr(fit, "coef", ())
        and ask.argument in getattr(subject.fit, "coef", ())
        and fit._request.effect == subject.fit.effect
        for fit in subject.rivals
    )


def _bounded(subject: Subject, asks: list[Ask], options: limits.Options) -> list[Answer]:
    """By the careful method, or failing that the quick one, or else with no bounds."""
    lots: dict[Any, list[int]] = {}
    for place, ask in enumerate(asks):
        is_joined = ask.kind in ("life", "reliability")
        lots.setdefault((ask.kind, repr(ask.at)) if is_joined else place, []).append(place)
    # For each number that is wanted, its quantity and its element of that.
    places = sorted(
        (i, lot, row) for lot, own in enumerate(lots.values()) for row, i in enumerate(own)
    )
    source, reasons = source_of(subject.result), []
    asked = [as_asked([asks[i] for i in own]) for own in lots.values()]
    questions = [source.question(*each) for each in asked]
    careful = subject.quick_method if subject.is_bayesian else limits.careful_method(subject.fit)
    for method in dict.fromkeys([careful, subject.quick_method]):
        chosen = replace(options, method=None if method == careful else method, rng=SEED)
        try:
            if isinstance(source, Ranking):
                by_model = source.each_limits(asked, chosen)
            else:
                by_model = [source.limits(asked, chosen)]
        except (ValueError, stats.FitError) as error:
            reasons.append(str(error))
            continue
        sentence, found = _sentence(subject, method), [each for _, each in widest(by_model)]
        return [
            Answer(
                asks[i],
                found[lot].estimate[row].item(),
                found[lot].ends[row, 0].item(),
                found[lot].ends[row, 1].item(),
                Basis(method, sentence, tuple(filter(None, [*reasons, found[lot].caveat]))),
                tuple(by_model[0][lot][1].ends[row].tolist()) if by_model[1:] else None,
            )
            for i, lot, row in places
        ]
    basis = Basis(None, f"There are no intervals. {reasons[-1]}")
    with np.errstate(all="ignore"):
        values = [source.estimate(question, None)[0].tolist() for question in questions]
    return [Answer(asks[i], values[lot][row], math.nan, math.nan, basis) for i, lot, row in places]


def _sentence(subject: Subject, method: str) -> str:
    if subject.is_bayesian:
        return "The estimates are posterior means, and the bounds are quantiles of the draws."
    sentence = f"The intervals come from {limits.WAYS[method]}"
    if method == "calibrated":
        whose = " from some mode" * (len(subject.fit._parts) > 1)
        sentence += f" with a fixed seed, as there are fewer than {limits.FEW_FAILURES} failures"
        sentence += whose
    if method == "wald":
        sentence += ", which are the sandwich's, to allow for the weights or clusters"
    return f"{sentence}."
