"""Answers from a ranking, which allow for the choice of model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifedists._answers.fits import Fits
from lifedists._answers.source import Asked, Source
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import PROPER
from lifedists._inference.intervals.limits import Limits, Options, careful_method, default_method
from lifedists._inference.ranking.choice import is_flexible, own_parameters
from lifedists._inference.ranking.table import Comparison
from lifedists._numerics.arrays import Floats, Mask
from lifedists._numerics.coordinates import Coordinate
from lifedists._quantities.question import Question

_STRETCH = 1.2  # how much more calibration may widen one model's limit than another's


@dataclass(frozen=True)
class _Member(Fits):
    """One model of a ranking, whose rivals may use covariates that it does not."""

    def question(self, quantity: Any, at: Any = None, over: Any = None) -> Question:
        if (request := self.res._request) is None:
            laws = len(at) if isinstance(at, tuple) else 1
            return super().question(quantity, (None,) * laws if laws > 1 else None)
        own = [
            each and {n: x for n, x in dict(each).items() if n in request.offered}
            for each in (at if isinstance(at, tuple) else [at])
        ]
        return super().question(quantity, tuple(own) if isinstance(at, tuple) else own[0], over)


@dataclass(frozen=True)
class Ranking(Source):
    """The recommended model gives the estimates, and all the plausible ones the limits."""

    table: Comparison

    @classmethod
    def of(cls, table: Comparison) -> "Ranking":
        """The source for a table."""
        own = Fits.of([table.recommended])
        return cls(own.problem, own.families, own.typical, own.data, table)

    def _source(self, fit: FitResult) -> Fits:
        terms = {each._request and each._request.offered for each in self.table._fitted()}
        return (_Member if len(terms) > 1 else Fits).of([fit])

    def alternatives(self) -> Sequence[Fits]:
        chosen = self.table.recommended
        return [
            self._source(fit)
            for fit in (chosen, *(f for f in self.table.plausible if f is not chosen))
        ]

    def question(self, quantity: Any, at: Any = None, over: Any = None) -> Question:
        return self._source(self.table.recommended).question(quantity, at, over)

    def estimate(self, question: Question, loss: Any) -> tuple[Floats, str]:
        return self._source(self.table.recommended).estimate(question, loss)

    def limits(self, asked: list[Asked], options: Options) -> list[tuple[Question, Limits]]:
        return widest(self.each_limits(asked, options))

    def each_limits(
        self, asked: list[Asked], options: Options
    ) -> list[list[tuple[Question, Limits]]]:
        """The limits of each of the `alternatives`, the recommended model's first.

        Calibration widens the limits of all models much alike, so by default a rival is calibrated
        only at the ends where its plain limit is the outermost, or nearly.
        """
        chosen, *others = sources = self.alternatives()
        for each in asked:
            _require_shared(each.quantity, [source.res for source in sources])
        if options.method is not None or not others or careful_method(chosen.res) != "calibrated":
            return [chosen.limits(asked, options), *(_closed(s, asked, options) for s in others)]
        plain = [_closed(s, asked, replace(options, method=default_method(s.res))) for s in sources]
        # A law without a shape is widened far less, so it cannot stand in for the others.
        peers = [x for s, x in zip(sources, plain, strict=True) if own_parameters(s.res) == 2]
        # Calibration takes seconds for a flexible law, whose limits it hardly ever widens.
        rivals = (
            own if is_flexible(s.res) else _calibrated(s, asked, options, own, peers)
            for s, own in zip(others, plain[1:], strict=True)
        )
        return [chosen.limits(asked, options), *rivals]

    def plausible_values(self, size: int, rng: np.random.Generator) -> list[tuple[Source, Floats]]:
        weights = self.table._weights()
        counts = rng.multinomial(size, list(weights.values()))
        drawn = [(self._source(fit), int(n)) for fit, n in zip(weights, counts, strict=True) if n]
        return [lot for source, count in drawn for lot in source.plausible_values(count, rng)]

    def draws(self, asked: Asked, size: int, rng: np.random.Generator) -> Floats:
        _require_shared(asked.quantity, self.table._contenders())
        return super().draws(asked, size, rng)


def _calibrated(
    source: Fits,
    asked: list[Asked],
    options: Options,
    plain: list[tuple[Question, Limits]],
    peers: list[list[tuple[Question, Limits]]],
) -> list[tuple[Question, Limits]]:
    """The `plain` limits of one model, calibrated wherever they could then be the outermost."""
    wanted: dict[int, Mask] = {}
    stretched = [
        (question, own._replace(ends=_stretched(question, own))) for question, own in plain
    ]
    for place, beaten in enumerate(_beaten(stretched, peers)):
        if (ends := np.isfinite(plain[place][1].ends) & ~beaten).any():
            wanted[place] = ends
    if not wanted:
        return plain
    options = replace(options, calibrated=list(wanted.values()))
    found, again = list(plain), source.limits([asked[i] for i in wanted], options)
    for (place, ends), (question, own) in zip(wanted.items(), again, strict=True):
        found[place] = question, own._replace(ends=np.where(ends, own.ends, plain[place][1].ends))
    return found


def _beaten(
    own: list[tuple[Question, Limits]], peers: list[list[tuple[Question, Limits]]]
) -> Iterator[Mask]:
    """For each question, the ends at which some peer's limit lies further out."""
    for place, (_, limits) in enumerate(own):
        reach = limits.ends * [-1, 1]
        others = [each[place][1].ends * [-1, 1] for each in peers]
        yield np.asarray(np.any([x > reach for x in others if x.shape == reach.shape], axis=0))


def widest(by_model: list[list[tuple[Question, Limits]]]) -> list[tuple[Question, Limits]]:
    """For each question, the first model's estimate with the outermost limits of any."""
    found = []
    for (question, own), *others in zip(*by_model, strict=True):
        ends = np.array(
            [
                np.broadcast_to(x.ends.reshape(*q.shape, 2), (*question.shape, 2)).reshape(-1, 2)
                if q.size <= question.size
                else _no_shape(q)
                for q, x in [(question, own), *others]
            ]
        )
        outermost = np.column_stack([np.fmin.reduce(ends[..., 0]), np.fmax.reduce(ends[..., 1])])
        caveats = [own.caveat, *(x.caveat for _, x in others if not np.isfinite(x.ends).any())]
        found.append((question, Limits(own.estimate, outermost, next(filter(None, caveats), ""))))
    return found


@np.errstate(all="ignore")
def _stretched(question: Question, found: Limits) -> Floats:
    """The limits moved outwards by `_STRETCH`, on each element's own scale."""
    ends = []
    for limits, estimate, span in zip(
        found.ends, found.estimate, question.shown_ranges, strict=True
    ):
        scale = Coordinate(*span)
        centre, own = scale.unconstrained(estimate), scale.unconstrained(limits)
        ends.append(scale.natural(centre + _STRETCH * (own - centre)))
    return np.reshape(ends, (-1, 2))


def _closed(source: Fits, asked: list[Asked], options: Options) -> list[tuple[Question, Limits]]:
    """A rival's limits. With no optimum, an open end shows only that the search gave out."""
    found = source.limits(asked, options)
    for place, (question, (estimate, ends, _)) in enumerate(
        found if source.res.status not in PROPER else ()
    ):
        ends = np.where(ends == question.shown_ranges, estimate[:, None], ends)
        found[place] = question, Limits(estimate, ends, "")
    return found


def _no_shape(question: Question) -> Floats:
    raise ValueError(
        f"The recommended model ignores a covariate that at varies, so {question.name} has no one "
        "shape; ask for one value at a time."
    )


def _require_shared(quantity: Any, fits: Sequence[FitResult]) -> None:
    """A name has one meaning across models only as a coefficient under one effect."""
    if not isinstance(quantity, str) or len(fits) == 1:
        return
    effects = {
        fit._request.effect if quantity in getattr(fit, "coef", ()) else None for fit in fits
    }
    if len(effects) > 1 or None in effects:
        raise ValueError(
            f"{quantity!r} does not mean the same in every model of the ranking. Ask it of one "
            "fit, such as ranking.recommended, or ask for a quantity of the law."
        )
