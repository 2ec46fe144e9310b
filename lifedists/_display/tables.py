"""One table layout for every result: text, Markdown, LaTeX, HTML and pandas."""

import html
import math
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tabulate import tabulate

from lifedists._display.extras import optional

_LATEX = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


@dataclass(frozen=True)
class Layout:
    """Rows of cells by column name, with a title above and sentences below."""

    title: str
    rows: Sequence[Mapping[str, Any]]
    notes: Sequence[str] = ()
    formats: Mapping[str, str] = field(default_factory=dict)  # by column; ".6g" elsewhere

    def grid(self, style: str, escape: Callable[[str], str] = str) -> str:
        """The rows alone, in one of tabulate's styles."""
        columns = list(dict.fromkeys(name for row in self.rows for name in row))
        cells = [[escape(self._cell(row, name)) for name in columns] for row in self.rows]
        is_text = [any(isinstance(row.get(name), str) for row in self.rows) for name in columns]
        return tabulate(
            cells,
            [escape(name) for name in columns],
            tablefmt=style,
            disable_numparse=True,
            colalign=["left" if text else "right" for text in is_text],
        )

    def _cell(self, row: Mapping[str, Any], column: str) -> str:
        value = row.get(column)
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return "-"
        if isinstance(value, float):
            return format(value, self.formats.get(column, ".6g"))
        return str(value)


class Tabular(ABC):
    """A result that shows itself as a table. Subclasses give `_layout` and `to_dict`."""

    @abstractmethod
    def _layout(self) -> Layout: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""

    def to_pandas(self) -> Any:
        """Return the table as a pandas DataFrame."""
        return optional("pandas", "pandas").DataFrame(list(self._layout().rows))

    def to_markdown(self) -> str:
        """Return the table as Markdown."""
        layout = self._layout()
        notes = map(_escape_markdown, layout.notes)
        grid = layout.grid("pipe", _escape_markdown)
        return "\n\n".join([_escape_markdown(layout.title), grid, *notes])

    def to_latex(self) -> str:
        """Return the table as a LaTeX ``table`` environment."""
        layout = self._layout()
        return "\n".join(
            [
                r"\begin{table}",
                rf"\caption{{{_escape_latex(layout.title)}}}",
                layout.grid("latex_raw", _escape_latex),
                *(rf"\par {_escape_latex(note)}" for note in layout.notes),
                r"\end{table}",
            ]
        )

    def _repr_html_(self) -> str:
        layout = self._layout()
        title = f"<p><b>{html.escape(layout.title)}</b></p>"
        notes = (f"<p>{html.escape(note)}</p>" for note in layout.notes)
        return "\n".join([title, layout.grid("unsafehtml", html.escape), *notes])

    def __repr__(self) -> str:
        layout = self._layout()
        notes = (textwrap.fill(note, 100, break_on_hyphens=False) for note in layout.notes)
        return "\n".join([layout.title, layout.grid("simple"), *notes])


def _escape_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in text)
    # After a row's closing \\, LaTeX would read a leading [ or * as an option.
    return "{}" + escaped if escaped.startswith(("[", "*")) else escaped


def _escape_markdown(text: str) -> str:
    return re.sub(r"([\\|*<`])", r"\\\1", text)


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """Join words as a sentence would: a, b and c."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
