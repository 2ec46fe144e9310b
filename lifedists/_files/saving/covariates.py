"""What a regression was asked: its covariates, formulas and effect."""

from dataclasses import replace
from typing import Any

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.extras import optional
from lifedists._files.saving import samples
from lifedists._files.saving.fields import Damaged, Field, cell
from lifedists._regression.covariates import Table
from lifedists._regression.request import Request, encoded


def stored(request: Request) -> dict[str, Any]:
    """The raw columns that the terms use, and the text that makes the terms."""
    columns = [column for terms in request.terms.values() for column in terms.columns.values()]
    return {
        "formula": request.formula,
        "effect": request.effect,
        "shapes": request.shapes,
        "offered": list(request.offered),
        "columns": samples.stored_columns(request.columns),
        "orders": {each.name: list(map(cell, each.order)) for each in columns if each.order},
        "dropped": request.dropped,
        "by_rows": request.by_rows,
    }


def reopened(field: Field, data: Lifetimes) -> Request:
    """The request, whose formulas pass the same check of their syntax as a user's."""
    columns = samples.reopened_columns(field["columns"], len(data))
    orders = {name: [each.cell() for each in order] for name, order in field["orders"].items()}
    shapes = {name: text.optional_text() for name, text in field["shapes"].items()}
    formula, effect = field["formula"].optional_text(), field["effect"].text()
    by_rows = field["by_rows"].flag() if "by_rows" in field else True
    dropped = field["dropped"].whole(0) if "dropped" in field else 0
    try:
        for name, order in orders.items():
            columns[name] = optional("pandas", "pandas").Categorical(columns[name], order)
        request = encoded(data, Table(columns, len(data)), formula, effect, shapes, by_rows=by_rows)
    except (KeyError, TypeError, ValueError) as error:
        raise Damaged(f"in its covariates, {error}") from None
    return replace(request, offered=field["offered"].texts(), dropped=dropped)
