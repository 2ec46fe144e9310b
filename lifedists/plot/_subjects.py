"""The scene of a plot, from whatever the caller gave."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from scipy import stats

from lifedists._bayes.posterior import Posterior
from lifedists._data.lifetimes import Lifetimes, as_lifetimes, rebuilt, same_units
from lifedists._display.tables import listed
from lifedists._distributions.lookup import distribution_of, is_frozen, model_of
from lifedists._estimators.results import FitResult
from lifedists._files.saving.summaries import WithoutData
from lifedists._inference.checks import check_frozen
from lifedists._inference.ranking.table import Comparison
from lifedists._regression import conditions
from lifedists.plot._canvas import literal
from lifedists.plot._scene import Curve, Group, Scene, window_of
from lifedists.plot._sources import RESULTS, Subject

_LEADERS = 4  # of a comparison; more curves than this cannot be told apart
_MOST_PLAUSIBLE = 12
INDEPENDENT = "The modes are taken as independent."
Named = list[tuple[Any, Any]]


def scene_of(
    fits: Any, data: Any = None, params: Any = None, at: Any = None, *, plausible: bool = False
) -> Scene:
    """Gather results or frozen distributions with their data: one sample, or one for each key.

    A ranking gives its best few, or else its `plausible` models with bounds across them all.
    """
    if isinstance(fits, Scene):
        return fits
    one = fits
    if isinstance(fits, Comparison) and not (plausible and fits._fitted()):
        one = next(iter(fits), None)
    if isinstance(one, RESULTS):
        subject = Subject(one)
        if subject.has_covariates or subject.has_modes:
            if data is not None or params is not None:
                kind = "A fit by modes" if subject.has_modes else "A regression"
                raise ValueError(f"{kind} is drawn with its own data; leave out data and params.")
            if subject.has_covariates or at is None:
                groups = _by_condition(subject, at) if subject.has_covariates else _by_mode(subject)
                return Scene(groups, assumption=INDEPENDENT * subject.has_modes)
        elif subject.is_ranking and at is None and not isinstance(data, Mapping):
            return _across_models(subject, subject.data if data is None else as_lifetimes(data))
    if at is not None:
        raise ValueError("at gives covariates, which only the result of regress has.")
    if params is not None:
        fits = _at_each(distribution_of(fits), params)
    named = _named(fits)
    if isinstance(data, Mapping):
        return _grouped(named, {key: as_lifetimes(sample) for key, sample in data.items()})
    samples = {key: Subject(fit).data for key, fit in named if _has_data(fit)}
    if data is not None:
        data = as_lifetimes(data)
    elif samples:
        data, *others = (Subject(fit).data for _, fit in named if _has_data(fit))
        if not all(other is data or same_units(data, other) for other in others):
            if isinstance(fits, Mapping):
                return _grouped(named, {key: samples.get(key) for key, _ in named})
            raise ValueError(
                "These fits are to different data; give them as a dict of groups, or give data=."
            )
    elif not named:
        raise ValueError("There is nothing to plot: no fit that succeeded, and no data.")
    curves = [_curve(label, fit, index, data) for index, (label, fit) in enumerate(named)]
    return Scene([Group(curves, data)])


def _grouped(named: Named, samples: Mapping[Any, Lifetimes | None]) -> Scene:
    fits = dict(named)
    if not samples:
        raise ValueError("There is nothing to plot: data is an empty dict.")
    if strays := [repr(key) for key in fits if key not in samples]:
        raise ValueError(f"data has no group {listed(strays)}; give fits and data the same keys.")
    return Scene(
        [
            Group([_curve(key, fits[key], i, data)] if key in fits else [], data, literal(key), i)
            for i, (key, data) in enumerate(samples.items())
        ]
    )


def _across_models(subject: Subject, data: Lifetimes) -> Scene:
    """The recommended model, with the ranking's bounds, and its rivals."""
    curves = [_curve(subject.fit.name, subject.result, 0, data)]
    for index, fit in enumerate(subject.rivals[: _MOST_PLAUSIBLE - 1], 1):
        if fit._request is None:
            curve = _curve(_label(fit, [subject.fit, *subject.rivals]), fit, index, data)
            curves.append(replace(curve, bounded=False, symbols=None, is_rival=True))
    return Scene([Group(curves, data)])


def _by_mode(subject: Subject) -> list[Group]:
    """The system, which alone has bounds, and each mode with the others' failures as survivors."""
    system = replace(_curve("All modes", subject.result, 0, subject.data), symbols=None)
    groups = [Group([system], subject.data, system.label, 0)]
    for index, (label, fit) in enumerate(subject.fit.fits.items(), 1):
        curve = replace(_curve(f"{label} alone", fit, index, fit.data), bounded=False)
        groups.append(Group([curve], fit.data, curve.label, index))
    return groups


def _by_condition(subject: Subject, at: Any) -> list[Group]:
    """A group for each tested combination of covariates, and a bare curve for those in `at`."""
    reg = subject.fit
    asked = [] if at is None else list(at) if isinstance(at, list | tuple) else [at]
    for each in asked:
        if reg._request.rows_at(each)[1]:
            raise ValueError("at has an array; give a list of dicts, for a curve each.")
    tested = conditions.distinct_conditions(reg)
    if tested is None and not asked:
        raise ValueError(
            f"A regression is drawn by its combinations of covariates, and needs 1 to "
            f"{conditions.MOST_CONDITIONS} of them. Use plot.life_stress or plot.residuals, or "
            "give at= to plot.survival."
        )
    cases: Named = [
        (each, rebuilt(subject.data, conditions.rows_under(reg, each))) for each in tested or ()
    ]
    cases += [(each, None) for each in asked if each not in (tested or ())]
    groups = []
    for index, (values, data) in enumerate(cases):
        label, bounded = literal(conditions.phrase(values)), at is None or values in asked
        curve = Curve(label, subject.law(values), index, subject, window_of(data), bounded, values)
        groups.append(Group([curve], data, label, index))
    return groups


def _curve(label: Any, fit: Any, index: int, data: Lifetimes | None) -> Curve:
    subject = Subject(fit) if isinstance(fit, RESULTS) else None
    return Curve(literal(label), subject.law() if subject else fit, index, subject, window_of(data))


def _has_data(fit: Any) -> bool:
    return isinstance(fit, RESULTS) and not isinstance(fit, WithoutData)


def _at_each(dist: Any, params: Any) -> dict[str, Any]:
    """The distribution frozen at each set of parameters, by a label that shows the set."""
    rows = params.to_dict("records") if hasattr(params, "columns") else params
    rows = list(rows) if isinstance(rows, Iterable) and not isinstance(rows, Mapping) else [rows]
    shapes = [shape.name for shape in model_of(dist).parameters]
    frozen = {}
    for place, row in enumerate(rows):
        if not isinstance(row, Mapping) or set(row) - {"loc", "scale"} != set(shapes):
            wanted = listed(shapes) or "loc and scale, or neither"
            raise ValueError(f"params[{place}] is {row!r:.60}; give a dict of {wanted}.")
        check_frozen(law := dist(**row))
        frozen[", ".join(f"{name} = {value:g}" for name, value in row.items())] = law
    return frozen


def _named(fits: Any) -> Named:
    several = isinstance(fits, Iterable) and not isinstance(fits, str)
    members = list(fits.values() if isinstance(fits, Mapping) else fits if several else [fits])
    for fit in members:
        if isinstance(fit, str | stats.rv_continuous):
            raise TypeError(
                "This distribution is not frozen; call it with its parameters, or list sets of "
                "them in params=."
            )
        if isinstance(fit, RESULTS) and Subject(fit).has_covariates:
            raise TypeError("A regression has many laws; plot it alone, or plot reg.at(...).")
        if is_frozen(fit):
            check_frozen(fit)
        elif not isinstance(fit, RESULTS):
            raise TypeError(
                f"Cannot plot a {type(fit).__name__}; give results of fit, compare or mcmc, or "
                "frozen distributions. Data go to data=, and a forecast to plot.forecast."
            )
    labels = list(fits) if isinstance(fits, Mapping) else [_label(f, members) for f in members]
    named = [
        (label, fit)
        for label, fit in zip(labels, members, strict=True)
        if getattr(fit, "status", None) != "failed"
    ]
    return named[:_LEADERS] if isinstance(fits, Comparison) else named


def _label(fit: Any, members: list[Any]) -> str:
    if isinstance(fit, Posterior):
        return f"{fit.name} (posterior)"
    if isinstance(fit, Comparison):
        return fit.recommended.name
    if not isinstance(fit, FitResult):
        values = [*(f"{v:.4g}" for v in fit.args), *(f"{k}={v:.4g}" for k, v in fit.kwds.items())]
        return f"{fit.dist.name}({', '.join(values)})"
    twins = [x for x in members if isinstance(x, FitResult) and x.name == fit.name]
    remarks = [fit.method] if any(other.method != fit.method for other in twins) else []
    if len(twins) > 1 and not remarks:
        remarks = [f"{name}={value:.3g}" for name, value in fit.params.items()]
    if fit.status in ("diverged", "no_solution"):
        remarks.append(fit.status.replace("_", " "))
    return f"{fit.name} ({', '.join(remarks)})" if remarks else fit.name
