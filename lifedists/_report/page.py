"""The page, and which sections each kind of result gets."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from html import escape
from importlib import resources
from typing import Any

from lifedists._answers.sources import source_of
from lifedists._data.lifetimes import describe
from lifedists._field.forecast import Forecast
from lifedists._inference.checks import check_fit
from lifedists._inference.ranking.table import Comparison
from lifedists._planning.life_tests import Demonstration, LifeTest
from lifedists._report import markup
from lifedists._report.forecast import to_come
from lifedists._report.modes import by_modes
from lifedists._report.plans import Proposal
from lifedists._report.regression import regression
from lifedists._report.request import Request
from lifedists._report.sections import groups, one_law
from lifedists.plot._sources import RESULTS, Subject

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(
    result: Any, title: str, description: str | None, request: Request, basis: Any = None
) -> str:
    """The whole document. A forecast may be followed by the result that is its `basis`.

    Without a `description`, it says what the data are.
    """
    style = resources.files("lifedists._report").joinpath("page.css").read_text("ascii")
    sections = list(_sections(result, request))
    if basis is not None:
        sections += [markup.heading("The model behind the forecast"), *_sections(basis, request)]
    if description is None:
        description = _description(result)
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>",
            markup.heading(title, 1),
            markup.paragraph(description, "read"),
            *sections,
            "<footer>Written by lifedists. Times are in the unit of the data.</footer>",
            "</main>\n</body>\n</html>\n",
        ]
    )


def _description(result: Any) -> str:
    if isinstance(result, Mapping):
        return " ".join(dict.fromkeys(Subject(each).data._note for each in result.values()))
    if isinstance(result, Forecast | Proposal | LifeTest | Demonstration):
        return ""
    data = result.data if hasattr(result, "data") else result._data
    return f"{describe(data)}. {data._note}".strip()


def _sections(result: Any, request: Request) -> Iterator[str]:
    if isinstance(result, Mapping) and result:
        return groups(result, request)
    if isinstance(result, Forecast):
        return to_come(result)
    if isinstance(result, Proposal | LifeTest | Demonstration):
        return (result if isinstance(result, Proposal) else Proposal(result)).sections()
    if not isinstance(result, RESULTS):
        kind = "an empty dict" if isinstance(result, Mapping) else f"a {type(result).__name__}"
        raise TypeError(
            f"Cannot report on {kind}; give a fit, a regression, a ranking, a posterior, a "
            "forecast, a life test, a demonstration, or a dict of fits by group."
        )
    if isinstance(result, Comparison) and not result._fitted():
        return iter([markup.verdict("No model could be fitted.", result._notes())])
    subject = Subject(result)
    check_fit(subject.fit, "result")
    if request.at is not None:
        if source_of(result).case(request.at).shape:
            raise ValueError("at has an array; a report takes one value for each covariate.")
        # The page must not name a condition that no model knows anything of.
        used = {
            n
            for fit in (subject.fit, *subject.rivals)
            if fit._request
            for n in fit._request.columns
        }
        request = replace(request, at={n: x for n, x in request.at.items() if n in used})
    if subject.has_modes:
        return by_modes(subject, request)
    return (regression if subject.has_covariates else one_law)(subject, request)
