"""The usual, hazard-rate and likelihood-ratio orders between two distributions."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._distributions.frozen import Frozen
from lifedists._models.scipy_laws.hooks import is_subnormal
from lifedists._numerics.arrays import Floats, Mask
from lifedists._properties.rates import log_function

Spans = tuple[tuple[float, float], ...]

_LOG_ODDS = np.sinh(np.linspace(-1, 1, 241) * np.arcsinh(230))  # probabilities down to 1e-100
_SUBDIVISIONS = np.arange(16) / 16
_ORDERS = ("usual", "hazard_rate", "likelihood_ratio")


@dataclass(frozen=True)
class Ordering:
    """The verdict on one order. It is true if the order holds in either direction.

    Attributes
    ----------
    direction : {"<=", ">=", "==", None}
        How d1 stands to d2; ``"<="`` means that d1 fails sooner. None if neither is smaller.
    smaller_fails, larger_fails : tuple of (low, high)
        The ranges of x that contradict ``d1 <= d2``, and those that contradict ``d1 >= d2``.
    """

    direction: str | None
    smaller_fails: Spans
    larger_fails: Spans

    @property
    def holds(self) -> bool:
        """Whether the two distributions are ordered."""
        return self.direction is not None

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True, repr=False)
class StochasticOrder(Tabular):
    """The result of `stochastic_order`: an `Ordering` for each order, weakest first."""

    usual: Ordering
    hazard_rate: Ordering
    likelihood_ratio: Ordering

    def to_dict(self) -> dict[str, Any]:
        """Return the verdicts as plain JSON types."""
        return {name: plain(verdict) for name, verdict in asdict(self).items()}

    def _layout(self) -> Layout:
        rows = []
        for name in _ORDERS:
            order = getattr(self, name)
            rows.append(
                {
                    "order": name.replace("_", " "),
                    "verdict": f"d1 {order.direction} d2" if order else "not ordered",
                    "d1 <= d2 fails on": _describe(order.smaller_fails),
                    "d1 >= d2 fails on": _describe(order.larger_fails),
                }
            )
        return Layout("Stochastic orders", rows, ["Checked on a grid of quantiles; not a proof."])


def stochastic_order(d1: Any, d2: Any) -> StochasticOrder:
    """Say whether one lifetime is stochastically smaller than another, in three senses.

    ``d1 <= d2`` in the usual order if S1 <= S2 everywhere, in the hazard-rate order if h1 >= h2,
    and in the likelihood-ratio order if f2/f1 never falls. Each implies the one before. The
    check runs on a grid of both distributions' quantiles, out to probabilities of 1e-100.

    Parameters
    ----------
    d1, d2 : frozen distribution
        With scalar parameters.

    Returns
    -------
    StochasticOrder
        Its `usual`, `hazard_rate` and `likelihood_ratio` each have `holds`, `direction`
        (``"<="``, ``">="``, ``"=="`` or None), and the ranges of x that contradict each
        direction, `smaller_fails` and `larger_fails`.

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.stochastic_order(stats.gamma(2), stats.gamma(3)).likelihood_ratio.direction
    '<='
    """
    pair = Frozen(d1, "d1"), Frozen(d2, "d2")
    if any(len(frozen.loc) != 1 for frozen in pair):
        raise ValueError("d1 and d2 must have scalar parameters; compare one pair at a time.")
    tolerance = max(1e-10, *(frozen.law.margin for frozen in pair))
    with np.errstate(all="ignore"):
        x = _grid(pair)
        (odds1, rate1, pdf1), (odds2, rate2, pdf2) = (_curves(frozen, x) for frozen in pair)
        # Log-odds beyond a law's reach are known only to be beyond it.
        reach = max(f.law.reach[0, 0] for f in pair), min(f.law.reach[0, 1] for f in pair)
        usual = _pointwise(x, np.clip(odds1, *reach), np.clip(odds2, *reach), tolerance)
        stronger = _pointwise(x, rate1, rate2, tolerance), _monotone(x, pdf1, pdf2, tolerance)
    # Laws so far apart that their densities share no point still differ.
    return StochasticOrder(usual, *(usual if o.direction == "==" else o for o in stronger))


def _grid(pair: tuple[Frozen, Frozen]) -> Floats:
    knots = []
    for frozen in pair:
        law = frozen.law
        y = law.quantile(np.unique(np.clip(_LOG_ODDS, *law.reach[0])), law.rows)
        knots.append(frozen.loc + frozen.scale * y)
    x = np.unique(np.concatenate(knots))
    x = x[(np.abs(x) < 1e300) & (np.abs(x) > 1e-300)]
    return np.unique(x[:-1, None] + np.diff(x)[:, None] * _SUBDIVISIONS)


def _curves(frozen: Frozen, x: Floats) -> list[Floats]:
    """The log-odds, log-hazard and log-density, with NaN where they cannot be trusted."""
    law = frozen.law
    names = ("log_odds", "log_hazard", "log_pdf")
    z, rate, pdf = (log_function(frozen, what, x) for what in names)
    ends = law.ends[0] - law.shift
    y = frozen.standardise(x, law.rows)
    rate[y >= ends[1]] = np.inf
    if not law.model.native:
        # Past its reach a SciPy law returns rounding noise, and then zeros that are not real.
        inside = (y > ends[0]) & (y < ends[1])
        rate[inside] = np.where(z <= law.reach[0, 1], pdf + np.logaddexp(0, z), np.nan)[inside]
        underflowed = inside & (np.isinf(pdf) | is_subnormal(pdf + np.log(frozen.scale)))
        rate[underflowed] = pdf[underflowed] = np.nan
    # Next to an end of the support, rounding x alone can change every curve.
    finite = frozen.loc + frozen.scale * ends[np.isfinite(ends)]
    crowded = (np.abs(x[:, None] - finite) <= 1e-5 * np.abs(finite)).any(axis=1)
    return [np.where(crowded, np.nan, curve) for curve in (z, rate, pdf)]


def _gap(x: Floats, first: Floats, second: Floats, tolerance: float) -> tuple[Floats, ...]:
    """Where ``first - second`` is known: the points, the difference, and its rounding error."""
    gap = first - second
    noise = np.where(np.isfinite(gap), tolerance + 1e-11 * (np.abs(first) + np.abs(second)), 0)
    known = ~np.isnan(gap)
    return x[known], gap[known], noise[known]


def _pointwise(x: Floats, first: Floats, second: Floats, tolerance: float) -> Ordering:
    x, gap, noise = _gap(x, first, second, tolerance)
    return _verdict(_spans(x, gap < -noise), _spans(x, gap > noise))


def _monotone(x: Floats, first: Floats, second: Floats, tolerance: float) -> Ordering:
    x, gap, noise = _gap(x, first, second, tolerance)

    def rises(curve: Floats) -> Spans:
        # Measured from the lowest value so far, so that many tiny steps add up to a rise.
        above = curve - noise > np.minimum.accumulate(curve + noise)
        falling = np.diff(curve, prepend=curve[:1]) < -noise
        rising = np.diff(curve, prepend=curve[:1]) > noise
        # A level stretch continues whichever came before it.
        last = np.maximum.accumulate(np.where(falling | rising, np.arange(len(curve)), 0))
        climbing = above & ~falling[last]
        return _spans(x, climbing if climbing.any() else above)

    return _verdict(rises(gap), rises(-gap))


def _verdict(smaller_fails: Spans, larger_fails: Spans) -> Ordering:
    directions = {(False, False): "==", (False, True): "<=", (True, False): ">="}
    direction = directions.get((bool(smaller_fails), bool(larger_fails)))
    return Ordering(direction, smaller_fails, larger_fails)


def _spans(x: Floats, fails: Mask) -> Spans:
    changes = np.flatnonzero(np.diff(fails, prepend=False, append=False)).reshape(-1, 2)
    return tuple((float(x[first]), float(x[after - 1])) for first, after in changes)


def _describe(spans: Spans) -> str:
    shown = ", ".join(f"{low:.3g} to {high:.3g}" for low, high in spans[:3])
    return shown + ", ..." * (len(spans) > 3) or "nowhere"
