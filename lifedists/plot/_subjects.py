"""The scene of a plot, from whatever the caller gave."""

from collections.abc import Iterable, Mapping
from typing import Any

from scipy import stats

from lifedists._data.lifetimes import Lifetimes, as_lifetimes, same_units
from lifedists._display.tables import listed
from lifedists._distributions.lookup import distribution_of, is_frozen, model_of
from lifedists._estimators.results import FitResult
from lifedists._files.saving.summaries import WithoutData
from lifedists._inference.checks import check_frozen
from lifedists._inference.ranking.table import Comparison
from lifedists._regression import conditions
from lifedists._regression.results import RegressionResult
from lifedists.plot._canvas import literal
from lifedists.plot._scene import Curve, Group, Scene, window_of

_LEADERS = 4  # of a comparison; more curves than this cannot be told apart
Named = list[tuple[Any, Any]]


def scene_of(fits: Any, data: Any = None, params: Any = None, at: Any = None) -> Scene:
    """Gather fits or frozen distributions with their data: one sample, or one for each key."""
    if isinstance(fits, Scene):
        return fits
    best = fits[0] if isinstance(fits, Comparison) and len(fits) else fits
    if isinstance(best, RegressionResult):
        if data is not None or params is not None:
            raise ValueError("A regression is drawn with its own data; leave out data and params.")
        return _by_condition(best, at)
    if at is not None:
        raise ValueError("at gives covariates, which only the result of regress has.")
    if params is not None:
        fits = _at_each(distribution_of(fits), params)
    named = _named(fits)
    if isinstance(data, Mapping):
        return _grouped(named, {key: as_lifetimes(sample) for key, sample in data.items()})
    samples = {key: fit.data for key, fit in named if _has_data(fit)}
    if data is not None:
        data = as_lifetimes(data)
    elif samples:
        data, *others = (fit.data for _, fit in named if _has_data(fit))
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


def _by_condition(reg: RegressionResult, at: Mapping[str, Any] | None) -> Scene:
    """A group for each tested combination of covariates, and a bare curve for those in `at`."""
    tested = conditions.distinct_conditions(reg)
    if tested is None:
        raise ValueError(
            f"A regression is drawn by its combinations of covariates, and needs 1 to "
            f"{conditions.MOST_CONDITIONS} of them. Use plot.life_stress or plot.residuals, or "
            "plot reg.at(...)."
        )
    cases: Named = [(each, conditions.sample_under(reg, each)) for each in tested]
    if at is not None and at not in tested:
        cases.append((at, None))
    groups = []
    for index, (values, data) in enumerate(cases):
        label, bounded = literal(conditions.phrase(values)), at in (None, values)
        curve = Curve(label, reg.at(**values), index, reg, window_of(data), bounded, values)
        groups.append(Group([curve], data, label, index))
    return Scene(groups)


def _curve(label: Any, fit: Any, index: int, data: Lifetimes | None) -> Curve:
    if isinstance(fit, FitResult):
        return Curve(literal(label), fit.dist, index, fit, window_of(data))
    return Curve(literal(label), fit, index, None, window_of(data))


def _has_data(fit: Any) -> bool:
    return isinstance(fit, FitResult) and not isinstance(fit, WithoutData)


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
        if isinstance(fit, RegressionResult):
            raise TypeError("A regression has many laws; plot it alone, or plot reg.at(...).")
        if is_frozen(fit):
            check_frozen(fit)
        elif not isinstance(fit, FitResult):
            raise TypeError(
                f"Cannot plot a {type(fit).__name__}; give results of fit or compare, or frozen "
                "distributions. Data go to data=."
            )
    labels = list(fits) if isinstance(fits, Mapping) else [_label(f, members) for f in members]
    named = [
        (label, fit)
        for label, fit in zip(labels, members, strict=True)
        if getattr(fit, "status", None) != "failed"
    ]
    return named[:_LEADERS] if isinstance(fits, Comparison) else named


def _label(fit: Any, members: list[Any]) -> str:
    if not isinstance(fit, FitResult):
        values = [*(f"{v:.4g}" for v in fit.args), *(f"{k}={v:.4g}" for k, v in fit.kwds.items())]
        return f"{fit.dist.name}({', '.join(values)})"
    twins = [other for other in members if getattr(other, "name", None) == fit.name]
    remarks = [fit.method] if any(other.method != fit.method for other in twins) else []
    if len(twins) > 1 and not remarks:
        remarks = [f"{name}={value:.3g}" for name, value in fit.params.items()]
    if fit.status in ("diverged", "no_solution"):
        remarks.append(fit.status.replace("_", " "))
    return f"{fit.name} ({', '.join(remarks)})" if remarks else fit.name
