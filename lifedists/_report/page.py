"""The page, and which sections each kind of result gets."""

from collections.abc import Iterator, Mapping
from functools import partial
from html import escape
from importlib import resources
from typing import Any

from lifedists._data.lifetimes import describe
from lifedists._estimators.results import FitResult
from lifedists._inference.checks import check_fit
from lifedists._inference.ranking.table import Comparison
from lifedists._regression.results import RegressionResult
from lifedists._report import markup, wording
from lifedists._report.choice import Choice
from lifedists._report.regression import reference_law, regression
from lifedists._report.request import Request
from lifedists._report.sections import groups, one_fit

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(result: Any, title: str, description: str | None, request: Request) -> str:
    """The whole document. Without a `description`, it says what the data are."""
    style = resources.files("lifedists._report").joinpath("page.css").read_text("ascii")
    sections = list(_sections(result, request))
    if description is None:
        description = f"{describe(result.data)}." if hasattr(result, "data") else ""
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


def _sections(result: Any, request: Request) -> Iterator[str]:
    if isinstance(result, Mapping) and result:
        return groups(result, request)
    choice = None
    if isinstance(result, Comparison):
        if not len(result) or result[0].status == "failed":
            return iter([markup.verdict("No model could be fitted.", result._notes())])
        has_covariates = isinstance(result[0], RegressionResult)
        law = partial(reference_law, request=request) if has_covariates else lambda fit: fit.dist
        choice = Choice(result, law)
        res, lead = choice.chosen, f"The recommended model is {wording.model_name(choice.chosen)}."
    elif isinstance(result, FitResult):
        check_fit(res := result, "result")
        lead = f"The model is {wording.model_name(res)}, fitted by {wording.method_name(res)}."
    else:
        kind = "an empty dict" if isinstance(result, Mapping) else f"a {type(result).__name__}"
        raise TypeError(
            f"Cannot report on {kind}; give the result of fit, compare, compare_groups or regress, "
            "or a dict of fits by group."
        )
    if isinstance(res, RegressionResult):
        return regression(res, request, lead, choice)
    return one_fit(res, request, lead, choice)
