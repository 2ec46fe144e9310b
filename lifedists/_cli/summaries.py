"""The tables that only the command prints."""

import textwrap
from dataclasses import dataclass
from typing import Any

from lifedists._cli.arguments import ALIASES
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._distributions.catalogue import NAMED, PLAIN
from lifedists._estimators.results import FitResult
from lifedists._estimators.setup import problem_of
from lifedists._inference.compare import CRITERIA
from lifedists._inference.intervals import confint, quantile_interval

_LIVES = {"B10 life": 0.1, "median life": 0.5}
_CONVERGED = "The search found a clear best fit, with every parameter inside its range."
# One seed, so that the same command prints the same bootstrap intervals.
_SEED = 0


@dataclass(frozen=True, repr=False)
class _Table(Tabular):
    key: str
    layout: Layout

    def _layout(self) -> Layout:
        return self.layout

    def to_dict(self) -> dict[str, Any]:
        return {self.key: plain(self.layout.rows)}


def catalogue() -> Tabular:
    """The models that `compare` tries, with their parameters."""
    aliases = {name: alias for alias, name in reversed(ALIASES.items())}
    rows = [
        {"model": name, "parameters": ", ".join(problem_of(dist).names), "alias": aliases.get(name)}
        for name, dist in {**NAMED, **PLAIN}.items()
    ]
    note = "Any other continuous distribution of scipy.stats works too, by its name there."
    return _Table("models", Layout("The models that compare tries by default", rows, [note]))


def fit_summary(result: FitResult, level: float) -> str:
    """The estimates and lives with their intervals, the criteria and the status."""
    limits = confint(result, level=level, rng=_SEED)
    lives = quantile_interval(result, list(_LIVES.values()), level=level, rng=_SEED)
    rows: list[dict[str, Any]] = []
    for name, value in result.params.items():
        low, high = limits.get(name, (None, None))
        label = name if name in result.free else f"{name} (fixed)"
        rows.append(_row(label, float(value), result.se.get(name), low, high))
    for name, estimate, low, high in zip(_LIVES, *lives, strict=True):
        rows.append(_row(name, estimate, None, low, high))
    kind = "profile-likelihood" if result.method == "mle" else "bootstrap"
    title = f"{result.name} fitted by {result.method}, with {100 * level:g}% {kind} intervals"
    criteria = ", ".join(f"{name} {getattr(result, name):.2f}" for name in ("loglik", *CRITERIA))
    message = _CONVERGED if result.status == "converged" else result.message
    status = textwrap.fill(f"Status: {result.status}. {message}", 100)
    return "\n".join([str(_Table("estimates", Layout(title, rows))), "", criteria, status])


def _row(name: str, estimate: float, se: Any, low: Any, high: Any) -> dict[str, Any]:
    return {"quantity": name, "estimate": estimate, "se": se, "low": low, "high": high}
