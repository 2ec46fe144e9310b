"""From a status column to failed or censored."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from lifedists._files.reading.names import role_of
from lifedists._files.reading.numbers import is_missing
from lifedists._files.reading.options import Options, ReadError, quoted, some
from lifedists._numerics.arrays import Mask


def _meanings(true: str, false: str) -> dict[str, bool]:
    return dict.fromkeys(true.split(), True) | dict.fromkeys(false.split(), False)


# These say whether the unit failed, whatever the column is called.
_WORDS = _meanings(
    "f fail failed failure failures dead death died event exact observed uncensored notcensored "
    "broken ausfall ausgefallen",
    "s c + susp suspended suspension suspend censored censor cens rightcensored alive survived "
    "survivor running working runout ok zensiert",
)
# These answer the question that the column's name asks.
_ANSWERS = _meanings(
    "1 true t yes y wahr ja vrai oui verdadero sí si", "0 false no n falsch nein faux non falso"
)


def _code(cell: object) -> str:
    text = re.sub(r"(?<=\w)[\s_-]+(?=\w)", "", str(cell)[:200].strip().casefold())
    return re.sub(r"(?<=\d)[.,]0*(e[+-]?0+)?$|(?<=[a-z])\.$", "", text)


def codes_of(cells: Iterable[str]) -> set[str]:
    """The distinct values of a column, in one spelling."""
    return {_code(cell) for cell in set(cells)}


def says_status(codes: set[str]) -> bool:
    """Whether the values are words like failed and suspended, which need no column name."""
    return codes <= _WORDS.keys()


def may_be_status(codes: set[str]) -> bool:
    """Whether ignoring a column of these values might count censored units as failures."""
    given = {code for code in codes if not is_missing(code)}
    if any(_WORDS.get(code) is False and len(code) > 2 for code in given):
        return True
    known = _WORDS.keys() | _ANSWERS.keys() | {"2", "x"}
    return bool(given) and given <= known and codes != {"1"}


def parse_status(
    cells: Sequence[str], lines: Sequence[int], name: str, role: str, options: Options
) -> tuple[Mask, str]:
    """Which rows failed, and a phrase that says how the values were understood."""
    codes = {cell: _code(cell) for cell in dict.fromkeys(cells)}

    def refuse(cell: str, cause: str) -> ReadError:
        shown = quoted(cell) if cell else "blank"
        return ReadError(f"the status {quoted(name)} is {shown}{cause}.", lines[cells.index(cell)])

    present = set(codes.values())
    stated = _stated(name, present, options)
    # Beside T, F is R's FALSE and not a failure.
    answers = _ANSWERS | ({"f": False} if present & {"t", "true", "false"} else {})
    failed = {}
    for cell, code in codes.items():
        if code in stated:
            failed[cell] = stated[code]
        elif is_missing(cell):
            raise refuse(cell, "; say whether the unit failed, or remove the row")
        elif code in answers and role == "unsure":
            event, censored = options.spell("event", name), options.spell("censored", name)
            raise refuse(
                cell, f"; give {event} if 1 means failed, or {censored} if it means censored"
            )
        elif code in answers:
            failed[cell] = answers[code] != (role == "censored")
        elif code in _WORDS:
            failed[cell] = _WORDS[code]
        elif present <= {"1", "2"}:
            two, one = options.spell("failed", 2), options.spell("failed", 1)
            raise refuse(cell, f"; give {two} if 2 is a failure, as in R, or {one} if 1 is")
        elif name.casefold() in ("failures", "deaths", "events", "suspensions"):
            option = options.spell("counts", name)
            raise refuse(cell, f"; give {option} if it counts units, and each row one status")
        else:
            option = options.spell("failed")
            raise refuse(cell, f"; correct it, or list the values that mean failure with {option}")
    sides = {
        meaning: some([cell for cell in failed if failed[cell] == side])
        for side, meaning in ((True, "failed"), (False, "censored"))
    }
    phrase = "; ".join(f"{values} = {meaning}" for meaning, values in sides.items() if values)
    return np.array([failed[cell] for cell in cells]), phrase


def _stated(name: str, present: set[str], options: Options) -> dict[str, bool]:
    """The meanings that the user gave, or a key in the header such as "status (0 = failed)"."""
    given = {code for code in present if not is_missing(code)}
    if options.failed is not None:
        failures = {_code(value) for value in np.atleast_1d(np.array(options.failed, dtype=object))}
        if not failures & present:
            option = options.spell("failed")
            raise ReadError(f"no status matches {option}; the values are {some(sorted(present))}.")
        return {code: code in failures for code in given | failures}
    key = re.findall(r"\b(\w+) ?(?:[=:]|if\b) ?((?:not |right.)?\w+)", name[:200].casefold())
    pairs = [(_code(a), _code(b)) for pair in key for a, b in (pair, pair[::-1])]
    stated = {code: _WORDS[word] for code, word in pairs if word in _WORDS and code not in _WORDS}
    if len(stated) == 1 and len(given | stated.keys()) == 2:
        (other,) = given - stated.keys()
        stated[other] = not any(stated.values())
    explained = any(word in _ANSWERS and not word.isdigit() for _, word in pairs)
    chosen = {"event", "censored"} & options.columns.keys()
    if key and not (stated or chosen or (explained and role_of(name)[1] and _is_usual(pairs))):
        option = options.spell("failed")
        raise ReadError(f"the key in {quoted(name)} is unclear; give failure's code with {option}.")
    return stated


def _is_usual(pairs: list[tuple[str, str]]) -> bool:
    """Whether a key like "1 = yes" agrees with the usual meanings."""
    return all(_ANSWERS.get(code) == _ANSWERS.get(word) for code, word in pairs)
