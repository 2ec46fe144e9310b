"""What a life test gains from more units, or more time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lifedists._display.layout import rounded
from lifedists._numerics.arrays import as_floats, require
from lifedists._planning.life_tests import LifeTest
from lifedists.plot import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def precision(
    plan: LifeTest, ax: "Axes | None" = None, *, sizes: Any = None, stops: Any = None
) -> "Axes":
    """Plot a life test's precision against its number of units, with a curve for each duration.

    Parameters
    ----------
    plan : LifeTest
        The result of `lifedists.planning.life_test`, which is marked.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    sizes : array_like, optional
        The numbers of units; by default, from a quarter of the plan's to four times as many.
    stops : array_like, optional
        The ages at which the tests end; inf runs every unit to failure. By default the plan's,
        half and twice that, and inf.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import lifedists as ld
    >>> b10, guess = ld.quantities.quantile(0.1), {"c": 2, "scale": 1000}
    >>> plan = ld.planning.life_test("weibull", guess, b10, stop=500, precision=1.5)
    >>> ld.plot.precision(plan, stops=[500, 800]).get_legend_handles_labels()[1]
    ['Stop at 500', 'Stop at 800', 'The plan: 43 units']
    """
    if not isinstance(plan, LifeTest):
        raise TypeError(f"plan is a {type(plan).__name__}; give the result of planning.life_test.")
    if sizes is None:
        sizes = np.geomspace(max(plan.size / 4, 1), 4 * plan.size, 60).round()
    if stops is None:
        middle = plan.stop
        if np.isinf(middle):
            middle = plan._precisions.planned.law().quantile(0.0).item()
        stops = [middle / 2, middle, 2 * middle, np.inf]
    sizes, stops = as_floats(sizes, "sizes").ravel(), as_floats(stops, "stops").ravel()
    require((sizes >= 1) & (sizes < np.inf), sizes, "sizes", "give numbers of units, 1 or more.")
    require(~np.isnan(stops), stops, "stops", "give the ages at which the tests end, or inf.")
    if len(sizes := np.unique(sizes)) < 2 or not len(stops):
        raise ValueError("A curve needs two or more sizes, and a stop.")
    curves = np.array([plan._precisions.at(sizes, stop) for stop in stops.tolist()])
    ax = canvas.axes(ax)
    for index, (stop, curve) in enumerate(zip(stops, curves, strict=True)):
        label = f"Stop at {rounded(stop)}" if stop < np.inf else "Run all to failure"
        ax.plot(
            sizes,
            curve,
            label=label + " (no estimate)" * bool(np.isinf(curve).all()),
            **canvas.line(index),
        )
    label = f"The plan: {plan.size:,} units"
    ax.plot(plan.size, plan.precision, "o", color=canvas.INK, label=label)
    canvas.log_x(ax, sizes[0], sizes[-1])
    # A short test's curve may soar, and must not flatten the others.
    least = curves.min(axis=1)
    ax.set_ylim(
        1, max(1 + 3 * (plan.precision - 1), 1 + 1.2 * (least[least < np.inf].max(initial=1) - 1))
    )
    level = f"{100 * plan._precisions.level:g}%"
    return canvas.finish(
        ax, "Units on test", f"Precision: the upper {level} limit over the estimate", "upper right"
    )
