"""Life against a covariate, and residuals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import interpolate

from lifedists import quantities
from lifedists._data.empirical import empirical
from lifedists._data.lifetimes import Lifetimes
from lifedists._data.sampling_design import counted, mean_weight
from lifedists._numerics.arrays import Floats, Mask, as_floats, require
from lifedists._regression import conditions
from lifedists._regression.results import RegressionResult
from lifedists.plot import _canvas as canvas
from lifedists.plot._sources import RESULTS, Bands, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KNOTS = 6  # values of the stress at which the bounds are computed
_FREEZING = 273.15
_POINTS: dict[str, Any] = {"linestyle": "none", "ms": 4, "mfc": "none", "mew": 0.8, "zorder": 3}


def life_stress(
    reg: Any,
    name: str | None = None,
    ax: "Axes | None" = None,
    *,
    at: Mapping[str, Any] | None = None,
    lives: Any = (10, 50),
    level: float | None = 0.95,
    method: str | None = None,
    rng: Any = 0,
) -> "Axes":
    """Plot B-lives against one covariate, out to the conditions of use, over the data.

    The axis is the one on which an Arrhenius law or a power law is straight.

    Parameters
    ----------
    reg
        The result of `regress`, or a posterior, a ranking or a fit by modes with covariates.
    name : str, optional
        The raw column on the axis; needed if there are several.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    at : dict, optional
        The conditions of use. Other covariates are held at them, or else at their median or
        their first level. Data at other values of those are pale.
    lives : array_like
        The percentages failed, for a line each.
    level, method, rng
        As in `probability`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> motors = ld.datasets.motors()
    >>> reg = ld.regress("lognormal", motors, motors.columns, formula="arrhenius(temp)")
    >>> ld.plot.life_stress(reg, at={"temp": 130}).get_ylabel()
    'Life (hours)'
    """
    subject = _subject(reg)
    reg = subject.fit
    name, percents = _covariate(reg, name), as_floats(lives, "lives").ravel()
    require(
        (percents > 0) & (percents < 100), percents, "lives", "give percentages, as 10 for B10."
    )
    held = conditions.typical_conditions(reg) | dict(at or {})
    reg._request.rows_at(held)  # refuses values that the regression cannot take
    bounds = Bands(level, method, rng) if level is not None and subject.has_bounds else None
    others = {key: held[key] for key in reg._request.columns if key != name}
    ax = canvas.axes(ax)
    alike = conditions.rows_under(reg, others)
    _scatter(ax, reg, name, subject.data, alike if alike.any() else counted(reg.data))
    if name in reg._request.levels:
        _by_level(ax, subject, name, others, percents, bounds)
    else:
        use = float(held[name]) if name in (at or {}) else None
        _by_stress(ax, subject, name, others, percents, bounds, use)
    if others:
        ax.set_title(canvas.literal(f"At {conditions.phrase(others)}"), loc="left", size="medium")
    return canvas.finish(ax, canvas.literal(name), canvas.in_unit("Life", reg.data.unit))


def residuals(reg: Any, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot Cox–Snell residuals against the exponential law that they should follow, or a covariate.

    Parameters
    ----------
    reg
        The result of `regress`, or a posterior or a ranking with covariates.
    name : str, optional
        A raw column to plot them against. A trend or a fan then shows a wrong term.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> motors = ld.datasets.motors()
    >>> ld.plot.residuals(ld.regress("weibull", motors, motors.columns), "temp").get_xlabel()
    'temp'
    """
    reg = _subject(reg).fit
    if not isinstance(reg, RegressionResult):
        raise TypeError("Residuals are those of one mode; give each of the fit's fits.")
    label, found = "Cox–Snell residual", reg.residuals()
    if name is not None:
        name, ax = _covariate(reg, name), canvas.axes(ax)
        ax.axhline(np.log(2), color=canvas.GREY, lw=1, label="Expected median")
        _scatter(ax, reg, name, found, counted(found))
        return canvas.finish(ax, canvas.literal(name), label)
    estimate = empirical(found)
    times, failed = estimate._positions()
    times, failed = (column[canvas.thinned(len(times))] for column in (times, failed))
    first, last = np.exp(-np.maximum([estimate.start, estimate.stop], 0))
    hazards = -np.log(first - failed * (first - last))
    limits = canvas.padded(0, max(times.max(initial=0), hazards.max(initial=0)))
    ax = canvas.axes(ax)
    ax.plot(limits, limits, color=canvas.GREY, lw=1, label="A right model")
    ax.plot(times, hazards, label="Failures", **canvas.dots(0))
    ax.set(xlim=limits, ylim=limits)
    return canvas.finish(ax, label, "Cumulative hazard of the residuals")


def _subject(reg: object) -> Subject:
    if not (isinstance(reg, RESULTS) and (subject := Subject(reg)).has_covariates):
        raise TypeError(f"reg is a {type(reg).__name__}; give the result of regress.")
    return subject


def _covariate(reg: RegressionResult, name: str | None) -> str:
    if not reg._request.columns:
        raise ValueError("This regression has no covariate to plot against.")
    return canvas.chosen(name, list(reg._request.columns))


def _by_level(
    ax: "Axes",
    subject: Subject,
    name: str,
    others: dict[str, Any],
    percents: Floats,
    bounds: Bands | None,
) -> None:
    reg, named = subject.fit, None if bounds is None else bounds.name(subject)
    cases = [others | {name: level} for level in reg._request.levels[name]]
    lives = np.array([reg.at(**case).ppf(percents / 100) for case in cases])
    ends = _limits(ax, subject, cases, percents, bounds, lives)
    for index, percent in enumerate(percents):
        x = np.arange(len(cases)) + 0.3 * (index + 1) / len(percents)
        style: dict[str, Any] = canvas.dots(index) | {"ms": 6, "mfc": canvas.colour(index)}
        ax.plot(x, lives[:, index], label=_life_label(percent, lives[:, index], named), **style)
        if ends is not None:
            ax.vlines(x, *ends[:, :, index], color=canvas.colour(index))
    ax.set_xlim(-0.4, len(cases) - 0.4)


def _by_stress(
    ax: "Axes",
    subject: Subject,
    name: str,
    others: dict[str, Any],
    percents: Floats,
    bounds: Bands | None,
    use: float | None,
) -> None:
    reg, named = subject.fit, None if bounds is None else bounds.name(subject)
    terms = reg._request.design.names
    tested = conditions.tested_ranges(reg)[name]
    ends = np.array(tested if use is None else (min(tested[0], use), max(tested[1], use)))
    to: Any
    back: Any
    if f"arrhenius({name})" in terms:
        to, back = (lambda x: -1 / (x + _FREEZING)), (lambda z: -1 / z - _FREEZING)
        ax.set_xscale("function", functions=(to, back))
    elif any(f"{log}({name})" in terms for log in ("log", "log10", "log2")):
        to, back = np.log, np.exp
        canvas.log_x(ax, *back(np.array(canvas.padded(*to(ends)))))
    else:
        to = back = np.asarray
    ax.set_xlim(*back(np.array(canvas.padded(*to(ends)))))
    z, knots = (np.linspace(to(ends[0]), to(ends[1]), count) for count in (100, _KNOTS))
    x = np.clip(back(z), *ends)
    lives = reg.at(**others, **{name: x}).ppf(percents[:, None] / 100)
    cases = [others | {name: float(value)} for value in np.clip(back(knots), *ends)]
    limits = _limits(ax, subject, cases, percents, bounds, lives)
    for index, (percent, life) in enumerate(zip(percents, lives, strict=True)):
        ax.plot(x, life, label=_life_label(percent, life, named), **canvas.line(index))
        if limits is not None:
            low, high = (_between(knots, side[:, index], z) for side in limits)
            ax.fill_between(x, low, high, **canvas.shade(index))
    if use is not None:
        ax.axvline(use, color=canvas.INK, lw=0.8, ls=":", label=f"Use: {use:g}")
        if not tested[0] <= use <= tested[1]:
            ax.axvspan(use, np.clip(use, *tested), label="Beyond the data", **canvas.BEYOND)


def _limits(
    ax: "Axes",
    subject: Subject,
    cases: list[dict[str, Any]],
    percents: Floats,
    bounds: Bands | None,
    lives: Floats,
) -> Floats | None:
    """The limits (2, cases, percents). The axis fits the finite ones; the rest reach its edge."""
    if bounds is None:
        return None
    at = {name: [[case[name]] for case in cases] for name in cases[0]}
    limits = bounds.of(subject, quantities.quantile(percents / 100), at)
    values = np.append(limits, lives)
    values = values[np.isfinite(values) & ((values > 0) | (ax.get_yscale() != "log"))]
    ax.update_datalim(np.column_stack([values, values]), updatex=False)
    ax.autoscale_view(scalex=False)
    return np.asarray(np.clip(limits, *ax.set_ylim(ax.get_ylim())))


def _between(knots: Floats, limits: Floats, z: Floats) -> Floats:
    """Limits at `z`, smooth on the log scale where they are all positive."""
    if np.all(limits > 0):
        return np.asarray(np.exp(interpolate.PchipInterpolator(knots, np.log(limits))(z)))
    return np.interp(z, knots, limits)


def _life_label(percent: float, lives: Floats, bounds: str | None) -> str:
    name = "Median" if percent == 50 else f"B{percent:g}"
    if np.isinf(lives).any():
        name += " (infinite)" if np.isinf(lives).all() else " (infinite where not drawn)"
    return name if bounds is None else f"{name}, with {bounds}"


def _scatter(ax: "Axes", reg: RegressionResult, name: str, data: Lifetimes, dark: Mask) -> None:
    """Draw each row against the covariate, with an arrowhead where it is only a limit."""
    x = reg._request.columns[name]
    if levels := reg._request.levels.get(name):
        x = np.select([x == level for level in levels], np.arange(len(levels)), np.nan)
        ax.set_xticks(range(len(levels)), [canvas.literal(level) for level in levels])
    alive, early = np.isinf(data.upper), np.isinf(data.lower)
    y = np.select([alive, early], [data.lower, data.upper], data.lower / 2 + data.upper / 2)
    kinds = {"Failed": ("o", ~alive & ~early), "Survived": ("^", alive), "Failed by": ("v", early)}
    for label, (marker, rows) in kinds.items():
        for ink, chosen in (("#BBBBBB", ~dark & counted(data)), (canvas.INK, dark)):
            if len(some := np.flatnonzero(rows & chosen)):
                some = some[np.argsort(y[some])][canvas.thinned(len(some))]
                named = label if chosen is dark or not (rows & dark).any() else None
                if data.weights is None:
                    ax.plot(x[some], y[some], marker=marker, color=ink, label=named, **_POINTS)
                    continue
                areas = 16 * data.weights[some] / mean_weight(data)
                style: dict[str, Any] = {"fc": "none", "ec": ink, "lw": 0.8, "zorder": 3}
                named = named and f"{named} (area by weight)"
                ax.scatter(x[some], y[some], areas, marker=marker, label=named, **style)
    if np.all(y[counted(data)] >= 0) and np.any(y > 0):
        ax.set_yscale("log", nonpositive="mask")
