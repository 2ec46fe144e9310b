"""From text to rows of cells: finding the separator and applying it."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise

from lifedists._files.reading.options import SEPARATORS, Options, ReadError, quoted
from lifedists._files.reading.roles.names import count_roles, role_of
from lifedists._files.reading.tables.bulk import split_regular
from lifedists._files.reading.tables.decoding import decode
from lifedists._files.reading.tables.grid import MAX_CELLS, MAX_ROWS, Grid, too_large
from lifedists._files.reading.values.numbers import is_number

_SAMPLE_LINES = 1000
_SAMPLE_WIDTH = 2000
_HEAD_LINES = 2000
_QUOTED = re.compile(r'"[^"]*"')
# A bracketed unit stays with the word before it, and a lone + with its number.
_WORD = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^()\[\]]*[)\]]| \+(?![\d.]))?)')
_COMMENT = re.compile(r"\s*#+(\s|$)")


def read_text(content: bytes | str, options: Options, *, in_bulk: bool = True) -> Grid:
    """Decode `content` and split it into cells, `in_bulk` where its lines are regular."""
    text, notes = decode(content, options)
    limits = {"\n": MAX_ROWS} | dict.fromkeys(",;\t|", MAX_CELLS)
    if any(len(text) > most and c in text and text.count(c) > most for c, most in limits.items()):
        raise too_large(f"{MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
    lines = text.split("\n", _HEAD_LINES if in_bulk else -1)
    rest = lines.pop() if in_bulk and len(lines) > _HEAD_LINES else None
    separator = SEPARATORS.get(options.separator or "", options.separator)
    if declared := re.fullmatch(r'"?sep=([,;\t|])"? *', lines[0], re.IGNORECASE):
        lines[0], separator = "", separator or declared[1]
    if "#" in text:
        _blank_comments(lines)
    grid = Grid(separator=separator or _find_separator(lines, options), notes=notes)
    if rest is None:
        grid.fill(_split(lines, grid.separator))
    elif not _fill_in_bulk(grid, lines, rest):
        return read_text(content, options, in_bulk=False)
    if grid.separator == " ":
        _rejoin_header(grid, lines)
    return grid


def _fill_in_bulk(grid: Grid, head: list[str], rest: str) -> bool:
    """Fill `grid`, unless its lines cannot be split one by one or its head is not yet data."""
    if sum(any(map(str.isdigit, line[:_SAMPLE_WIDTH])) for line in head) < _HEAD_LINES // 4:
        return False
    found = split_regular(rest, grid.separator, first_line=len(head) + 1)
    if found is None:
        return False
    grid.bulk, others = found
    numbers = [*range(1, len(head) + 1), *others]
    lines = head + ["" if _COMMENT.match(line) else line for line in others.values()]
    try:
        records = list(_split(lines, grid.separator))[: len(lines)]
    except ReadError:
        return False
    # A quoted cell may run over lines of the head, but not over those that were taken out.
    starts = [start for start, _ in records if start > len(head)]
    if starts[: len(others)] != list(range(len(head) + 1, len(lines) + 1)):
        return False
    grid.fill((numbers[start - 1], cells) for start, cells in records if cells)
    return True


def _split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each record, and the line on which it starts."""
    if separator == " ":
        return enumerate(map(_words, lines), 1)
    if separator == "\n":
        return enumerate(map(_lone_cell, lines), 1)
    return _records(lines, separator)


def _lone_cell(line: str) -> list[str]:
    return [line.strip().strip('"').strip()] if line.strip() else []


def _blank_comments(lines: list[str]) -> None:
    """Blank the # lines, but for a header written as a comment, as NumPy writes it."""
    leading = True
    for position, line in enumerate(lines):
        if comment := _COMMENT.match(line):
            rest, following = line[comment.end() :], "".join(lines[position + 1 : position + 2])
            is_header = leading and _is_data(following) and not _is_data(rest)
            lines[position] = rest if is_header else ""
        elif line.strip():
            leading = False


def _words(line: str) -> list[str]:
    return [inside.strip() or bare.strip().rstrip(",;") for inside, bare in _WORD.findall(line)]


def _rejoin_header(grid: Grid, lines: list[str]) -> None:
    """In aligned columns, a single space belongs to a name and wider gaps separate names."""
    for position, row in enumerate(grid.rows[:-1][:50]):
        if any(map(is_number, row[:100])):
            continue
        names = tuple(re.split(r"\s{2,}", lines[grid.lines[position] - 1].strip()))
        is_one_name = role_of(" ".join(row)) == ("time", True)
        if is_one_name or len(row) > len(names) == len(grid.rows[position + 1]):
            grid.rows[position] = names


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    # The added blank line comes back as an empty record, unless an open quote swallows it.
    ended = (line + "\n" for line in chain(lines, [""]))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise csv.Error
            stripped = [cell.strip() for cell in cells]
            yield start, [] if stripped == [""] and '"' not in lines[start - 1] else stripped
            start = reader.line_num + 1
    except csv.Error:
        raise ReadError('a quote (") is never closed, or a cell is far too long.', start) from None


def _is_data(line: str) -> bool:
    """Whether a line holds numbers and does not read as a title."""
    line = line[:_SAMPLE_WIDTH]
    words = [word for word in re.split(r'[\s,;|"]+', line) if word]
    return 2 * sum(map(is_number, words)) > len(words) or (bool(words) and is_number(words[0]))


def _find_separator(lines: list[str], options: Options) -> str:
    filled = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    sample = [(number, line[:_SAMPLE_WIDTH]) for number, line in islice(filled, _SAMPLE_LINES)]
    bare = [_QUOTED.sub("q", line) for _, line in sample]
    with_digits = [b for b, (_, line) in zip(bare, sample, strict=True) if re.search(r"\d", line)]
    for separator in "\t;|,":
        split = [line.replace('"', "").split(separator) for _, line in sample[:50]]
        if any(_is_header(cells, separator) for cells in split):
            return separator
        inner = sum(separator in line.strip() for line in with_digits)
        if separator != "," and inner and 2 * inner >= len(with_digits):
            return separator
    for names, values in pairwise(_words(line) for _, line in sample[:50]):
        fits = len(names) == len(values) and any(map(is_number, values))
        if fits and _is_header(names, " ") and role_of(" ".join(names)) != ("time", True):
            return " "

    first = next((i for i, (_, line) in enumerate(sample) if _is_data(line)), 0)
    header = sample[first - 1][1] if first else ""
    body = [(number, _QUOTED.sub("q", line).strip()) for number, line in sample[first:]]
    if any("," in line for _, line in body) and _commas_separate(header, body, options):
        return ","
    return " " if _spaces_separate(body, options) else "\n"


def _is_header(cells: list[str], separator: str) -> bool:
    """Whether splitting gave known names, and left no other separator inside them."""
    known = [cell for cell in cells if role_of(cell)[1]]
    others = set("\t;|,") - {separator}
    needed = 1 if separator in "\t;|" and len(cells) > 1 else 2  # Titles have commas and spaces.
    return count_roles(known) >= needed and all(others.isdisjoint(cell.strip()) for cell in known)


def _commas_separate(header: str, body: list[tuple[int, str]], options: Options) -> bool:
    """Tell separating commas from those inside numbers, as in 12,5 and 1,250."""
    words = [(number, word) for number, line in body for word in _words(line)]
    inner = [(number, word) for number, word in words if "," in word]
    if not inner or len(words) == 1 or not all(is_number(word) for _, word in inner):
        return True
    one_a_line = len(words) == len(body)
    fits_header = all(line.count(",") == header.count(",") for _, line in body)
    if (one_a_line or fits_header) and re.search(r",\S", header):
        return True
    if options.decimal:
        return False
    if one_a_line and all(re.fullmatch(r"\d+,[012]", word) for _, word in words):
        if not (header and _is_name(header)):
            return True  # Times and their status.
    elif (
        any(re.search(r",0\d", word) for _, word in inner)
        or (one_a_line and header and "," not in header and len(body) > 1 and _is_name(header))
        or not (one_a_line or any(", " in line for _, line in body))
    ):
        return False
    number, word = inner[0]
    decimal = "." if "." in word or word.count(",") > 1 else ","
    raise ReadError(
        f"the comma in {quoted(word)} may separate values ({options.spell('separator', 'comma')}), "
        f"or be part of a number ({options.spell('decimal', decimal)} if the decimal mark is "
        f"{decimal!r}); say which.",
        number,
    )


def _is_name(header: str) -> bool:
    return len(_words(header)) == 1 or role_of(header)[0] == "time"


def _spaces_separate(body: list[tuple[int, str]], options: Options) -> bool:
    """Tell separating spaces from those inside numbers, as in 1 250."""
    spaced = [(number, line) for number, line in body if len(_words(line)) > 1]
    if not spaced:
        return False
    if len(body) == 1 or options.layout == "list":
        return True
    if not all(is_number(line) for _, line in spaced):
        return True
    if any(re.search(r" 0\d\d", line) for _, line in spaced):
        return False
    number, line = spaced[0]
    raise ReadError(
        f"{quoted(line)} may be one number ({options.spell('separator', 'none')}) "
        f"or several ({options.spell('separator', 'space')}); say which.",
        number,
    )
