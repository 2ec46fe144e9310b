"""The pieces of the page. Each takes plain text, and escapes it."""

from collections.abc import Iterable
from html import escape

from lifedists._display.layout import Layout


def heading(text: str, rank: int = 2) -> str:
    """The heading of a section."""
    return f"<h{rank}>{escape(text)}</h{rank}>"


def paragraph(text: str, kind: str = "") -> str:
    """A paragraph, of the class `kind` if there is one."""
    return f"<p{f' class={kind}' if kind else ''}>{escape(text)}</p>" if text else ""


def verdict(lead: str, sentences: Iterable[str]) -> str:
    """The box that opens the page."""
    body = "".join(map(paragraph, sentences))
    return f'<div class="verdict"><p><b>{escape(lead)}</b></p>{body}</div>'


def cautions(sentences: Iterable[str]) -> str:
    """A box of what the reader should beware of, if there is anything."""
    items = "".join(f"<li>{escape(each)}</li>" for each in dict.fromkeys(sentences) if each)
    return items and f'<div class="verdict doubt"><p><b>Caution</b></p><ul>{items}</ul></div>'


def table(layout: Layout) -> str:
    """A table with its title and notes."""
    head = "".join(f"<th{_side(layout, name)}>{escape(name)}</th>" for name in layout.columns)
    body = "\n".join(
        "<tr>"
        + "".join(
            f"<td{_side(layout, name)}>{escape(layout.cell(row, name))}</td>"
            for name in layout.columns
        )
        + "</tr>"
        for row in layout.rows
    )
    grid = f"<table><thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>"
    notes = "".join(paragraph(note, "note") for note in layout.notes)
    title = paragraph(layout.title, "caption")
    return f'{title}\n<div class="scroll" tabindex="0">{grid}</div>\n{notes}'


def folded(summary: str, content: str, *, shown: bool) -> str:
    """Markup that a click on `summary` shows or hides."""
    return f"<details{' open' * shown}><summary>{escape(summary)}</summary>\n{content}</details>"


def _side(layout: Layout, column: str) -> str:
    if not column.strip():  # a column of marks, which long names must not squeeze
        return ' class="text mark"'
    return ' class="text"' if layout.holds_text(column) else ""
