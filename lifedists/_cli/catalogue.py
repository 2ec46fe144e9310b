"""The models that the command lists."""

from lifedists._display.layout import Layout
from lifedists._distributions.catalogue import CATALOGUE, NAMED, PLAIN
from lifedists._distributions.names import ALIASES
from lifedists._estimators.setup import problem_of
from lifedists._models.generators import GENERATORS


def catalogue() -> Layout:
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
    return Layout("The models that compare tries by default", rows, notes)
