"""From bytes to text."""

import codecs

from lifedists._files.reading.options import Options, ReadError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"PAR1": "a Parquet file; load it with pandas.read_parquet and read the DataFrame, or save CSV",
    b"ARROW1": "a Feather file; load it with pandas and read the DataFrame, or save it as CSV",
    b"SQLite format": "a database; export the table as CSV",
    b"%PDF": "a PDF; copy the numbers into a text file",
    b"{\\rtf": "rich text; save it as plain text",
}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_LINE_ENDS = ("\r\r\n", "\r\n", "\r", "\f", "\x85", "\u2028", "\u2029")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}


def narrowed(text: str) -> str:
    """`text` with the full-width forms of East Asian keyboards turned to ASCII."""
    if text.isascii() or (len(text) > 1000 and not any(chr(c) in text for c in _FULL_WIDTH)):
        return text
    return text.translate(_FULL_WIDTH)


def decode(content: bytes | str, options: Options) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if its encoding is a guess."""
    text, notes = (content, []) if isinstance(content, str) else _decode_bytes(content, options)
    # Searching for one character at a time is many times faster than a regular expression.
    for character in filter(text.__contains__, _INVISIBLE):
        text = text.replace(character, "")
    text = narrowed(text)
    for end in _LINE_ENDS:
        if end[0] in text:
            text = text.replace(end, "\n")
    return text, notes


def _decode_bytes(content: bytes, options: Options) -> tuple[str, list[str]]:
    for start, kind in _FOREIGN.items():
        if content.startswith(start):
            raise ReadError(f"it is {kind}.")
    encoding = options.encoding or _marked_encoding(content)
    remedy = f"give its encoding with {options.spell('encoding')}"
    notes = []
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ReadError(f"{encoding!r} is not a text encoding; try cp1252 or utf-16.") from None
    except UnicodeError:
        if encoding:
            raise ReadError(f"it is not valid {encoding}; {remedy}.") from None
        # Code pages agree on digits and separators, so a wrong guess can only garble names.
        text = content.decode("cp1252", errors="replace")
        notes.append(f"The file is not UTF-8 and was read as cp1252; if names look odd, {remedy}.")
    if any(chr(control) in text for control in range(9)):
        raise ReadError(f"it is not text or xlsx; save it as CSV, or {remedy}.")
    return text, notes


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
