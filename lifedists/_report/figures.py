"""The report's plots, as images inside the page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from scipy import stats

from lifedists._display.extras import optional
from lifedists._engine.warning import FitWarning
from lifedists._report import markup, names
from lifedists._report.estimates import Estimates
from lifedists.plot._checks import panels
from lifedists.plot._curves import survival
from lifedists.plot._paper import probability
from lifedists.plot._scene import Curve, Scene
from lifedists.plot._subjects import scene_of

_CAPTIONS = {
    "Density": "The bars are the data, with censoring allowed for.",
    "Survival": "The share still working. A good fit stays close to the steps.",
    "Hazard": "The rate of failure among survivors. A rise means wear-out.",
    "Weibull paper": "Points on a straight line suggest that a Weibull law is enough.",
    "P–P": "A good fit lies along the diagonal.",
    "Q–Q": "A good fit lies along the diagonal. Errors in the upper tail show best here.",
    "Total time on test": "A concave curve means a rising hazard, a convex one a falling hazard.",
}
_DPI = 150
SMALL, LARGE = (4.8, 3.3), (8.0, 4.6)


def figure(title: str, caption: str, draw: Callable[..., Any], size: tuple[float, float]) -> str:
    """One HTML figure from ``draw(ax=...)``, or a sentence on why the data do not allow it."""
    # Without pyplot there is no window, no backend to choose and no figure left open.
    layout = "none" if size == SMALL else "constrained"
    canvas = optional("matplotlib.figure", "plot").Figure(size, _DPI, layout=layout)
    painter = optional("matplotlib.backends.backend_agg", "plot").FigureCanvasAgg(canvas)
    image = io.BytesIO()
    with warnings.catch_warnings():
        # The page's text gives the cautions, and the names that the plots' font lacks.
        warnings.simplefilter("ignore", FitWarning)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        try:
            ax = draw(ax=canvas.add_subplot())
        except (ValueError, stats.FitError) as error:
            return markup.paragraph(f"{title}: not drawn. {error}", "note")
        if size == SMALL and ax.get_xscale() == "linear":
            ax.locator_params(axis="x", nbins=5)
        # Measuring the labels takes longer than drawing, and savefig would do it four times.
        canvas.set_layout_engine("none")
        warnings.filterwarnings("ignore", ".*(figure layout has changed|[Tt]ight layout)")
        if size == SMALL:
            canvas.subplots_adjust(left=0.19, bottom=0.15, right=0.96, top=0.94)
        else:
            canvas.tight_layout(pad=0.3)
        painter.print_png(image, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    encoded = base64.b64encode(image.getvalue()).decode("ascii")
    return (
        f'<figure><img alt="{escape(title)}" src="data:image/png;base64,{encoded}">'
        f"<figcaption><b>{escape(title)}.</b> {escape(caption)}</figcaption></figure>"
    )


def level_of(found: Sequence[Estimates]) -> float | None:
    """The level of a plot's bounds, if the table has bounds worth drawing."""
    drawn = all(x.basis.method for x in found) and any(x.subject.has_bounds for x in found)
    return found[0].level if drawn else None


def on_bands(found: Sequence[Estimates]) -> str:
    """A sentence on a plot's bounds."""
    if level_of(found) is None:
        return ""
    sentence = f"The shading holds the two-sided {100 * found[0].level:g}% bounds at each point"
    sentence += ", across the plausible models" * any(x.subject.rivals for x in found)
    if any(each.basis.method == "calibrated" for each in found):
        return f"{sentence}. Unlike the table's they are not calibrated, so are a little narrow."
    return f"{sentence}."


def main_figure(fits: Any, found: Sequence[Estimates], at: Any = None) -> str:
    """The probability plot. Net of a background hazard there are no points, so it is survival."""
    level, scene = level_of(found), _in_words(scene_of(fits, at=at, plausible=True))
    if found[0].subject.data.background is not None:
        draw = partial(survival, scene, level=level, bands=True)
        return figure("Net survival", on_bands(found), draw, LARGE)
    caption = "Each point is a failure, and a good fit runs through the points."
    if any(curve.is_rival for curve in scene.curves):
        caption += " The thin lines are the other plausible models: see where they part."
    draw = partial(probability, scene, level=level)
    return figure("Probability plot", f"{caption} {on_bands(found)}", draw, LARGE)


def _in_words(scene: Scene) -> Scene:
    """With the names that engineers know, and without the notes that the page gives."""

    def renamed(curve: Curve) -> Curve:
        if curve.subject is None:
            return curve
        fit = curve.subject.fit
        label = curve.label
        if label.startswith(fit.name):
            label = names.capital(names.title(fit.name)) + label.removeprefix(fit.name)
        symbols = None if curve.symbols is None else names.symbols(fit)
        return replace(curve, label=label, symbols=symbols)

    groups = [group.with_curves(map(renamed, group.curves)) for group in scene.groups]
    return replace(scene, groups=groups, is_noted=False)


def diagnostics(fits: Any) -> Iterator[str]:
    """The other main plots."""
    scene = _in_words(scene_of(fits))
    yield from (markup.heading("Further checks of the fit"), '<div class="plots">')
    for title, plot in panels(scene):
        yield figure(title, _CAPTIONS[title], partial(plot, scene), SMALL)
    yield "</div>"
