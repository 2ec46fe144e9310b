"""One table layout for every result: text, Markdown, LaTeX, HTML and pandas."""

import html
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from lifedists._display import latex
from lifedists._display.extras import optional
from lifedists._display.layout import Layout, listed

__all__ = ["Layout", "Tabular", "as_text", "listed"]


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

    def to_markdown(
        self, *, columns: Iterable[str] | None = None, digits: int | Mapping[str, int] | None = None
    ) -> str:
        """Return the table as Markdown. `columns` and `digits` are as in `to_latex`."""
        layout = self._tailored(columns, digits)
        notes = map(_escape_markdown, layout.notes)
        grid = layout.grid("pipe", _escape_markdown)
        return "\n\n".join([_escape_markdown(layout.title), grid, *notes])

    def to_latex(
        self,
        *,
        columns: Iterable[str] | None = None,
        digits: int | Mapping[str, int] | None = None,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        r"""Return the table as a LaTeX ``table`` environment, which needs no package.

        Parameters
        ----------
        columns : list of str, optional
            The columns to show, in order. A comparison also offers "estimates": each model's
            parameters with their standard errors.
        digits : int or dict, optional
            Significant digits, for every column or by column. Where a column has a fixed number
            of decimals, as log-likelihoods and criteria do, it is that number.
        caption : str, optional
            Plain text, which may hold Greek letters. By default, the table's title.
        label : str, optional
            The key for ``\ref``.

        Returns
        -------
        str

        Examples
        --------
        >>> import lifedists as ld
        >>> res = ld.fit(ld.inverse_weibull, ld.datasets.glass())
        >>> print(res.to_latex(columns=["parameter", "estimate"], digits=3, label="tab:glass"))
        \begin{table}
        ...
        \label{tab:glass}
        ...
        beta      & 4.66                  \\
        eta       & $2.24 \times 10^{-7}$ \\
        ...
        """
        layout = self._tailored(columns, digits)
        if caption is not None:
            layout = replace(layout, title=str(caption))
        return latex.table(layout, label)

    def _layout_of(self, columns: Sequence[str]) -> Layout:
        """The table of chosen columns. A subclass may offer more than it prints."""
        return self._layout().only(columns)

    def _tailored(
        self, columns: Iterable[str] | None, digits: int | Mapping[str, int] | None
    ) -> Layout:
        if columns is None:
            layout = self._layout()
        elif names := [columns] if isinstance(columns, str) else list(columns):
            layout = self._layout_of(names)
        else:
            raise ValueError("columns is empty; name some, or give None for the usual ones.")
        return layout if digits is None else layout.rounded(digits)

    def _repr_html_(self) -> str:
        layout = self._layout()
        title = f"<p><b>{html.escape(layout.title)}</b></p>"
        notes = (f"<p>{html.escape(note)}</p>" for note in layout.notes)
        return "\n".join([title, layout.grid("unsafehtml", html.escape), *notes])

    def __repr__(self) -> str:
        return as_text(self._layout())


def as_text(layout: Layout) -> str:
    """A table as it prints."""
    notes = (textwrap.fill(note, 100, break_on_hyphens=False) for note in layout.notes)
    return "\n".join([*[layout.title] * bool(layout.title), layout.grid("simple"), *notes])


def _escape_markdown(text: str) -> str:
    """`text` on one line, with no live markup. What is inert, as in a_b or c[T.x], stays plain."""
    live = r"[\\|*<`$]|&(?=#?\w+;)|(?<![^\W_])_|_(?![^\W_])|~(?=.*~)|(?<=\])[(\[:]|^[#>]|^[-+](?= )"
    return re.sub(live, r"\\\g<0>", " ".join(text.splitlines()))
