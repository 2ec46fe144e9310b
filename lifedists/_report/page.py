"""The text and tables of the report. Everything from outside passes through `escape`."""

from collections.abc import Iterator
from html import escape
from importlib import resources

from lifedists._display.tables import Layout
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import PROPER
from lifedists._inference.ranking.table import Comparison
from lifedists._report.estimates import estimates
from lifedists._report.figures import figures

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_KEY = (
    "k counts the parameters. Lower is better for aicc, aic, bic and hqic, and delta is the gap to "
    "the best: under 2 is a tie. The remaining columns, if any, are distances from the data."
)


def page(
    result: FitResult | Comparison,
    source: str,
    description: str,
    level: float,
    intervals: Layout | None,
) -> str:
    """The whole document."""
    style = resources.files("lifedists._report").joinpath("page.css").read_text("ascii")
    title = escape(f"Lifetime analysis of {source}")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>",
            f'<h1>{title}</h1>\n<p class="read">{escape(description)}</p>',
            *_sections(result, level, intervals),
            "<footer>Written by lifedists. Times are in the unit of the data.</footer>",
            "</main>\n</body>\n</html>\n",
        ]
    )


def _sections(
    result: FitResult | Comparison, level: float, intervals: Layout | None
) -> Iterator[str]:
    fits = list(result) if isinstance(result, Comparison) else [result]
    fitted = [fit for fit in fits if fit.status != "failed"]
    # Where the top model has no finite optimum, its estimates are not the ones to quote.
    chosen = next((fit for fit in fitted if fit.status in PROPER), fitted[0] if fitted else fits[0])
    yield _verdict(result, chosen)
    if isinstance(result, Comparison):
        yield f"<h2>Ranking</h2>\n{_table(result._layout())}\n<p>{_KEY}</p>"
    if not fitted:
        return
    yield f"<h2>Estimates</h2>\n{_table(intervals or estimates(chosen, level))}"
    shown = [chosen, *(fit for fit in fitted[:4] if fit is not chosen)][:4]
    yield from ('<h2>Plots</h2>\n<div class="plots">', *figures(shown), "</div>")
    yield "<h2>Details</h2>"
    for fit in fitted:
        summary = f"<summary>{escape(fit.name)} ({fit.status})</summary>"
        yield f"<details{' open' * (len(fits) == 1)}>{summary}\n{_table(fit._layout())}</details>"


def _verdict(result: FitResult | Comparison, chosen: FitResult) -> str:
    name, top = f"<b>{escape(chosen.name)}</b>", chosen
    if chosen.status == "failed":
        lead = "No model could be fitted."
    elif not isinstance(result, Comparison):
        lead = f"The model is {name}, fitted by {chosen.method}."
    elif (top := result[0]) is chosen:
        lead = f"The best model by {result.criterion} is {name}."
    else:
        lead = (
            f"{escape(top.name)} ranks first by {result.criterion}, but its status is "
            f"{top.status}. The best model with a proper optimum is {name}."
        )
    status = escape(f"Status: {chosen.status}. {chosen.message}")
    kind = "verdict" if top.status in PROPER else "verdict doubt"
    return f'<div class="{kind}"><p>{lead}</p><p>{status}</p></div>'


def _table(layout: Layout) -> str:
    notes = "".join(f"\n<p>{escape(note)}</p>" for note in layout.notes)
    grid = layout.grid("unsafehtml", escape)
    return f'<p>{escape(layout.title)}</p>\n<div class="scroll" tabindex="0">{grid}</div>{notes}'
