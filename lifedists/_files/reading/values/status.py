"""From a status column to how each unit was observed."""

import re
from collections.abc import Iterable, Set

import numpy as np

from lifedists._data.status_words import ANSWERS, WORDS, Status, code_of, vocabulary
from lifedists._files.reading.options import Options, ReadError, quoted, some
from lifedists._files.reading.roles.names import role_of
from lifedists._files.reading.values.cells import Cells
from lifedists._files.reading.values.numbers import UNSAVED, is_formula, is_missing
from lifedists._numerics.arrays import Ints

_MEANINGS = {
    "failed": (Status.FAILED, Status.EXACT),
    "censored": (Status.RIGHT,),
    "left-censored": (Status.LEFT,),
    "interval-censored": (Status.INTERVAL,),
}
_INEXACT = (Status.LEFT, Status.INTERVAL)
# Codes that often mean left- or interval-censored, which `failed` would make exact or censored.
_MAYBE_INEXACT = {"l", "i", "left", "-1", "2", "3", "<"}


def codes_of(cells: Iterable[str]) -> set[str]:
    """The distinct values of a column, in one spelling."""
    return {code_of(cell) for cell in set(cells)}


def says_status(codes: Set[str]) -> bool:
    """Whether the values are words like failed and suspended, which need no column name."""
    return codes <= vocabulary(codes)[0].keys() and not is_sides(codes)


def is_sides(codes: Set[str]) -> bool:
    """Whether the values may be the left and right of a body or a machine."""
    return codes <= {"left", "right", "l", "r"}


def is_known(codes: Set[str]) -> bool:
    """Whether every value has a usual meaning as a status."""
    words, answers = vocabulary(codes)
    return all(code in words or code in answers or is_missing(code) for code in codes)


def is_survival(cell: str) -> bool:
    """Whether a cell among failure modes says that there was no failure. "C" may be a mode."""
    code = code_of(cell)
    is_word = WORDS.get(code) is Status.RIGHT and code not in ("c", "right")
    return is_word or is_missing(cell) or code in ("0", "no", "false")


def may_be_status(codes: Set[str]) -> bool:
    """Whether these values are so like a status that they must not be ignored unasked."""
    given = {code for code in codes if not is_missing(code)}
    if any(code in WORDS and len(code) > 2 for code in given - {"left", "right"}):
        return True
    known = vocabulary(given)[0].keys() | ANSWERS.keys() | {"2", "x"}
    return not is_sides(given) and given <= known and codes != {"1"}


def parse_status(
    cells: Cells, lines: Ints, name: str, role: str, options: Options
) -> tuple[Ints, str]:
    """The `Status` of each row, and a phrase that says how the values were understood."""
    codes = {cell: code_of(cell) for cell in cells.levels[0]}

    def refuse(cell: str, cause: str) -> ReadError:
        shown, line = quoted(cell) if cell else "blank", int(lines[cells.find(cell)])
        return ReadError(f"the status {quoted(name)} is {shown}{cause}.", line)

    present = set(codes.values())
    words, answers = vocabulary(present)
    if role == "mode" and options.failed is None:
        stated = {code: Status(not is_survival(cell)) for cell, code in codes.items()}
    else:
        stated = _stated(name, present, words, options)
        if role == "mode":
            stated |= {code: Status.RIGHT for cell, code in codes.items() if is_missing(cell)}
    found = {}
    for cell, code in codes.items():
        if is_formula(cell):
            raise refuse(cell, f", {UNSAVED}")
        if code in stated:
            found[cell] = stated[code]
        elif is_missing(cell):
            raise refuse(cell, "; say whether the unit failed, or remove the row")
        elif code in answers and role == "unsure":
            event, censored = options.spell("event", name), options.spell("censored", name)
            raise refuse(
                cell, f"; give {event} if 1 means failed, or {censored} if it means censored"
            )
        elif code in answers:
            found[cell] = Status(answers[code] != (role == "censored"))
        elif code in words:
            found[cell] = words[code]
        else:
            raise refuse(
                cell, f"; {_advice(present, words, options)}{_modes(name, present, options)}"
            )
    groups = {
        meaning: some([cell for cell in found if found[cell] in kinds])
        for meaning, kinds in _MEANINGS.items()
    }
    phrase = "; ".join(f"{values} = {meaning}" for meaning, values in groups.items() if values)
    return cells.map(found.__getitem__, np.intp), phrase


def _advice(present: Set[str], words: dict[str, Status], options: Options) -> str:
    if present <= {"1", "2"}:
        two, one = options.spell("failed", 2), options.spell("failed", 1)
        return f"give {two} if 2 is a failure, as in R, or {one} if 1 is"
    inexact = "the words Exact, Right, Left-censored and Interval"
    if any(words.get(code) in _INEXACT for code in present):
        return f"correct it to one of {inexact}"
    listing = f"list the values that mean failure with {options.spell('failed')}"
    if present & _MAYBE_INEXACT:
        return f"use {inexact}; or, only if no row is left- or interval-censored, {listing}"
    return f"correct it, or {listing}"


def _modes(name: str, present: Set[str], options: Options) -> str:
    """Advice for a status that has several values that may mean failure."""
    kinds = [code for code in present if not is_survival(code)]
    is_inexact = any(WORDS.get(code) in _INEXACT for code in kinds)
    if len(kinds) < 2 or is_inexact or present <= {"1", "2"} or options.mode is not None:
        return ""
    return f". If these are kinds of failure, give {options.spell('mode', name)} to fit each"


def _stated(
    name: str, present: set[str], words: dict[str, Status], options: Options
) -> dict[str, Status]:
    """The meanings that the user gave, or a key in the header such as "status (0 = failed)"."""
    given = {code for code in present if not is_missing(code)}
    if options.failed is not None:
        failures = {code_of(v) for v in np.atleast_1d(np.array(options.failed, dtype=object))}
        if not failures & present:
            option = options.spell("failed")
            raise ReadError(f"no status matches {option}; the values are {some(sorted(present))}.")
        inexact = {code: words[code] for code in given if words.get(code) in _INEXACT}
        return {code: Status(code in failures) for code in given | failures} | inexact
    meaning = r"(?:not |(?:right|left|interval).(?=cens))?\w+"
    key = re.findall(rf"(-?\b\w+) ?(?:[=:]|if\b) ?({meaning})", name[:200].casefold())
    pairs = [(code_of(a), code_of(b)) for pair in key for a, b in (pair, pair[::-1])]
    stated = {code: WORDS[word] for code, word in pairs if word in WORDS and code not in WORDS}
    if len(stated) == 1 and len(given | stated.keys()) == 2:
        (other,) = given - stated.keys()
        stated[other] = Status(not any(stated.values()))
    explained = any(word in ANSWERS and not word.isdigit() for _, word in pairs)
    chosen = {"event", "censored"} & options.columns.keys()
    if key and not (
        stated or chosen or (explained and role_of(name).is_whole and _is_usual(pairs))
    ):
        option = options.spell("failed")
        raise ReadError(f"the key in {quoted(name)} is unclear; give failure's code with {option}.")
    return stated


def _is_usual(pairs: list[tuple[str, str]]) -> bool:
    """Whether a key like "1 = yes" agrees with the usual meanings."""
    return all(ANSWERS.get(code) == ANSWERS.get(word) for code, word in pairs)
