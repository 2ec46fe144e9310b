"""The report's plots, as images inside the page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from typing import Any

from scipy import stats

from lifedists._display.extras import optional
from lifedists._engine.warning import FitWarning
from lifedists._report import markup
from lifedists._report.estimates import SEED
from lifedists.plot._checks import panels
from lifedists.plot._paper import probability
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
SMALL, LARGE = (4.8, 3.3), (8.0, 4.6)


def figure(title: str, caption: str, draw: Callable[..., Any], size: tuple[float, float]) -> str:
    """One HTML figure from ``draw(ax=...)``, or a sentence on why the data do not allow it."""
    # Without pyplot there is no window, no backend to choose and no figure left open.
    canvas = optional("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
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
        canvas.savefig(image, format="png", dpi=170, metadata={"Software": None})
    encoded = base64.b64encode(image.getvalue()).decode("ascii")
    return (
        f'<figure><img alt="{escape(title)}" src="data:image/png;base64,{encoded}">'
        f"<figcaption><b>{escape(title)}.</b> {escape(caption)}</figcaption></figure>"
    )


def probability_figure(fits: Any, level: float | None, method: str | None, at: Any = None) -> str:
    """The probability plot, with bounds at `level` unless that is None."""
    caption = "Each point is a failure, and a good fit runs through the points."
    if level is not None:
        caption += f" The band holds the two-sided {100 * level:g}% bounds ({method}) at each age."
    draw = partial(probability, fits, level=level, method=method, rng=SEED, at=at)
    return figure("Probability plot", caption, draw, LARGE)


def diagnostics(fits: Any) -> Iterator[str]:
    """The other main plots."""
    scene = scene_of(fits)
    yield from (markup.heading("Further checks of the fit"), '<div class="plots">')
    for title, plot in panels(scene):
        yield figure(title, _CAPTIONS[title], partial(plot, scene), SMALL)
    yield "</div>"
