"""Tables as ASCII LaTeX that compiles under pdflatex with no package."""

import re
import unicodedata
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from lifedists._display.layout import Layout, is_missing


def _commands(pairs: str, template: str) -> dict[str, str]:
    """From words that each hold a character and then its command."""
    return {word[0]: template % word[1:] for word in pairs.split()}


_TEXT = r"""
    \textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar `textasciigrave
    ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi §S ¶P £pounds €texteuro ¥textyen ¢textcent ©copyright
    ®textregistered ™texttrademark †dag ‡ddag …dots •textbullet ‰textperthousand ¿textquestiondown
    ¡textexclamdown –textendash —textemdash ‘textquoteleft ’textquoteright “textquotedblleft
    ”textquotedblright °textdegree
"""
# These are missing from LaTeX's default font encoding.
_EUROPEAN = """
    "textquotedbl ąk{a} Ąk{A} ęk{e} Ęk{E} þth ÞTH ðdh ÐDH đdj ĐDJ «guillemotleft »guillemotright
    „quotedblbase
"""
_MATHEMATICS = """
    αalpha βbeta γgamma δdelta εvarepsilon ϵepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa λlambda
    μmu νnu ξxi πpi ρrho σsigma ςvarsigma τtau υupsilon φvarphi ϕphi χchi ψpsi ωomega ΓGamma ΔDelta
    ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega ±pm ∓mp ×times ÷div ·cdot ≤leq ≥geq ≠neq
    ≈approx ∼sim ∝propto ∞infty √surd ∑Sigma ∏Pi ∆Delta ∂partial ∫int ∈in →rightarrow ←leftarrow
    ℓell ′prime
"""
_CHARACTERS = {
    **{symbol: "\\" + symbol for symbol in "&%$#_{}"},
    **_commands(_TEXT, "\\%s{}"),
    **_commands(_MATHEMATICS, "$\\%s$"),
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **_commands(_EUROPEAN, r"{\fontencoding{T1}\selectfont\%s}"),
    "−": "$-$",
    "⁄": "/",
    "‐": "-",
    "\N{NO-BREAK SPACE}": "~",
}
_ACCENTS = {
    **dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True)),
    **dict(zip("\u0308\u030a\u030b\u030c\u0323\u0327\u0331", '"rHvdcb', strict=True)),
}
_MATHEMATICAL_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0301": "acute"}
_SCRIPTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}
_LETTERS = {
    word[1:]: word[0]
    for word in _MATHEMATICS.split()
    if word[0].isalpha() and word[1].islower() and word[0] != "ℓ"
} | {"lam": "λ"}
_SPELT = re.compile(rf"\b({'|'.join(_LETTERS)})(\d*)\b")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_STATISTICS = {"n": "$n$", "mse": "MSE", "rmse": "RMSE"}
_LABEL = re.compile(r"[A-Za-z0-9:._/+-]+")
# How many characters, with two between columns, fit the line of a plain article at each size.
_SIZES = {68: "", 80: r"\small", 92: r"\footnotesize"}


def table(layout: Layout, label: str | None = None) -> str:
    """The ``table`` environment, with the layout's title as its caption."""
    if label is not None and not (isinstance(label, str) and _LABEL.fullmatch(label)):
        raise ValueError(f"label is {label!r}; use ASCII letters, digits and : . _ / + - alone.")
    blocks = [name for name in layout.columns if layout.journal and name in layout.journal.blocks]
    columns, groups = (
        [name for name in layout.columns if name not in blocks],
        layout.journal.groups if layout.journal else {},
    )
    heads = [name.removeprefix(f"{groups.get(name)} ") for name in columns]
    words = (lambda text: escape(_greek(text))) if layout.journal else escape
    grid = [
        [_STATISTICS.get(name, escape(name)) if layout.journal else escape(name) for name in heads]
    ]
    grid += [
        [
            words(row[name]) if name == "parameter" and layout.journal else _cell(layout, row, name)
            for name in columns
        ]
        for row in layout.rows
    ]
    widths = [max(map(len, cells)) for cells in zip(*grid, strict=True)]
    head, *rows = (" & ".join(map(str.ljust, cells, widths)) + r" \\" for cells in grid)
    body: list[str] = []
    titles = ("; ".join(str(row[name]) for name in blocks) for row in layout.rows)
    for title, run in groupby(zip(titles, rows, strict=True), key=lambda pair: pair[0]):
        heading = rf"\multicolumn{{{len(columns)}}}{{l}}{{{words(title)}}} \\"
        body += [r"\hline" if body else "", heading if title else "", *(line for _, line in run)]
    alignment = "".join("l" if layout.holds_text(name) else "r" for name in columns)
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{escape(layout.title)}}}",
        "" if label is None else rf"\label{{{label}}}",
        r"\smallskip" + _size(layout, dict(zip(columns, heads, strict=True))),
        r"\makebox[\linewidth]{%",  # a table that is still too wide takes from both margins
        rf"\begin{{tabular}}{{{alignment or 'l'}}}",
        *(
            r"\hline",
            *_spanning([groups.get(name, "") for name in columns]),
            head,
            r"\hline",
            *body,
            r"\hline",
        ),
        r"\end{tabular}}",
        r"\par\smallskip\footnotesize\raggedright" if layout.notes else "",
        *(
            rf"{words(note) if note.startswith('The true') else escape(note)}\par"
            for note in layout.notes
        ),
        r"\end{table}",
    ]
    return "\n".join(filter(None, lines))


def _greek(text: str) -> str:
    """The text with each word that spells a Greek letter as that letter, and its number below."""
    return _SPELT.sub(lambda word: _LETTERS[word[1]] + word[2].translate(_LOWERED), text)


def _spanning(groups: list[str]) -> list[str]:
    """A heading over each run of columns that have one, and a rule under it."""
    cells, rules, first = [], "", 1
    for name, run in groupby(groups):
        count = len(list(run))
        cells += (
            [rf"\multicolumn{{{count}}}{{c}}{{{escape(_greek(name))}}}"] if name else [""] * count
        )
        rules += rf"\cline{{{first}-{first + count - 1}}}" * bool(name)
        first += count
    return [" & ".join(cells) + r" \\", rules] if rules else []


def escape(text: str) -> str:
    """LaTeX that prints `text`. A character that pdflatex lacks shows as its code, [U+4E2D]."""
    clusters = re.findall(r"(?s).[\u0300-\u036f]*", text)
    escaped = "".join(map(_cluster, clusters))
    escaped = re.sub(r"([-'])(?=\1)", r"\1{}", escaped)  # these pairs would be ligatures
    # After a row's closing \\, LaTeX would read a leading [ or * as an option.
    return "{}" + escaped if escaped.lstrip().startswith(("[", "*")) else escaped


def _cluster(cluster: str) -> str:
    """One character with any accents on it."""
    if cluster in _CHARACTERS:
        return _CHARACTERS[cluster]
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if not all(mark in _ACCENTS for mark in marks):
        return _codes(cluster)
    shown = _character(base)
    for mark in marks:
        if shown.startswith("$") and mark in _MATHEMATICAL_ACCENTS:
            shown = rf"$\{_MATHEMATICAL_ACCENTS[mark]}{{{shown.strip('$')}}}$"
        else:
            shown = rf"\{_ACCENTS[mark]}{{{shown}}}"
    return _codes(cluster) if "[U+" in shown else shown


def _character(character: str) -> str:
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    simpler = unicodedata.normalize("NFKC", character)
    if simpler == character:
        return _codes(character)
    script = _SCRIPTS.get(unicodedata.decomposition(character).split()[0])
    return rf"\{script}{{{escape(simpler)}}}" if script else escape(simpler)


def _codes(text: str) -> str:
    return "".join(f"[U+{ord(character):04X}]" for character in text)


def _cell(layout: Layout, row: Mapping[str, Any], column: str) -> str:
    value, text = row.get(column), layout.cell(row, column)
    if is_missing(value):
        return "--"
    if not isinstance(value, int | float) or isinstance(value, bool):
        return escape(text)
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    if exponent:
        return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
    return f"${mantissa}$" if mantissa.startswith(("-", "\\")) else mantissa


def _size(layout: Layout, heads: Mapping[str, str]) -> str:
    """Smaller type and closer columns for a wide table."""
    width = sum(
        2 + max(len(head), *(len(layout.cell(row, name)) for row in layout.rows))
        for name, head in heads.items()
    )
    size = next((size for most, size in _SIZES.items() if width <= most), r"\scriptsize")
    return size and rf"{size}\setlength{{\tabcolsep}}{{3pt}}"
