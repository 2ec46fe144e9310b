"""The tables that only the command prints."""

import textwrap
from dataclasses import dataclass
from typing import Any

from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular
from lifedists._distributions.catalogue import CATALOGUE, NAMED, PLAIN
from lifedists._distributions.names import ALIASES
from lifedists._estimators.results import CRITERIA, FitResult
from lifedists._estimators.setup import problem_of
from lifedists._models.generators import GENERATORS

_CONVERGED = "The search found a clear best fit, with every parameter inside its range."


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
    notes = [
        f"Also {', '.join(name for name in CATALOGUE if name not in NAMED)}, and splines by their "
        "number of knots and their link, as in 'spline(2, odds)'.",
        "Any other continuous distribution of scipy.stats works too, by its name there.",
        "Laws combine, as in 'mixture(weibull, weibull)', 'competing_risks(expon, weibull)' and "
        "'cure(lognormal)'.",
        f"A generator takes any of these, as in 'transmuted(gamma)': {', '.join(GENERATORS)}.",
    ]
    return _Table("models", Layout("The models that compare tries by default", rows, notes))


def fit_summary(result: FitResult, intervals: Layout) -> str:
    """The estimates and lives with their intervals, the criteria and the status."""
    table = _Table("estimates", intervals)
    criteria = ", ".join(f"{name} {getattr(result, name):.2f}" for name in ("loglik", *CRITERIA))
    message = result.message
    if result.status == "converged":  # Its first sentence is for statisticians; cautions follow.
        message = f"{_CONVERGED} {message.partition('. ')[2]}"
    status = textwrap.fill(f"Status: {result.status}. {message}", 100)
    return "\n".join([str(table), "", f"Fitted by {result.method}: {criteria}", status])


def regression_summary(result: FitResult, intervals: Layout) -> str:
    """The coefficients with their ratios and p-values, and then the careful intervals."""
    ratios = str(result).replace("confint gives better ones", "better ones follow")
    return f"{ratios}\n\n{_Table('estimates', intervals)}"
