"""The report's plots, as images inside the page."""

import base64
import io
from collections.abc import Iterator
from html import escape
from typing import Any

from lifedists._display.extras import optional
from lifedists.plot._checks import panels
from lifedists.plot._subjects import scene_of

_CAPTIONS = {
    "Density": "The bars are the data, with censoring allowed for.",
    "Survival": "The share still working. A good fit stays close to the black line.",
    "Hazard": "The rate of failure among survivors. A rise means wear-out.",
    "Weibull paper": "Points on a straight line suggest that a Weibull law is enough.",
    "P–P": "A good fit lies along the diagonal.",
    "Q–Q": "A good fit lies along the diagonal. Errors in the upper tail show best here.",
    "Total time on test": "A concave curve means a rising hazard, a convex one a falling hazard.",
}


def figures(fits: Any) -> Iterator[str]:
    """One HTML figure for each of the main plots."""
    # Without pyplot there is no window, no backend to choose and no figure left open.
    make_figure = optional("matplotlib.figure", "plot").Figure
    scene = scene_of(fits, None)
    for title, plot in panels(scene):
        figure, image = make_figure(figsize=(5.8, 4.0), layout="constrained"), io.BytesIO()
        plot(scene, figure.add_subplot())
        figure.savefig(image, format="png", dpi=160, metadata={"Software": None})
        encoded = base64.b64encode(image.getvalue()).decode("ascii")
        yield (
            f'<figure><img alt="{title} plot" src="data:image/png;base64,{encoded}">'
            f"<figcaption><b>{title}.</b> {escape(_CAPTIONS[title])}</figcaption></figure>"
        )
