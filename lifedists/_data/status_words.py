"""The words that say how a unit's life was observed."""

import re
from collections.abc import Set
from enum import IntEnum
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Ints, as_floats, require


class Status(IntEnum):
    """What is known of a unit. One that `FAILED` did so at its time, or between its two ends."""

    RIGHT = 0
    FAILED = 1
    EXACT = 2
    LEFT = 3
    INTERVAL = 4


_SPELLINGS = {
    Status.RIGHT: "s c + susp suspended suspension suspensions suspend censored censor cens right "
    "rc rightcensored rightcensor alive survived surviving survivor survivors running working "
    "operating operational inservice inuse runout ok unfailed notfailed nofailure didnotfail "
    "stillrunning stillworking stillalive stillinservice zensiert",
    Status.FAILED: "f fail failed failure failures dead death deaths died deceased event observed "
    "uncensored notcensored broken broke ausfall ausgefallen",
    Status.EXACT: "exact exactfailure",
    Status.LEFT: "left lc leftcensored leftcensor",
    Status.INTERVAL: "interval ic intervalcensored intervalcensor",
}
# These mean the same whatever the column is called.
WORDS = {word: status for status, words in _SPELLINGS.items() for word in words.split()}
# These answer the question that the column's name asks.
_ANSWERS = {True: "1 true t yes y wahr ja vrai oui verdadero sí si"}
_ANSWERS[False] = "0 false no n falsch nein faux non falso"
ANSWERS = {word: answer for answer, words in _ANSWERS.items() for word in words.split()}
_INITIALS = {"e": Status.EXACT, "l": Status.LEFT, "r": Status.RIGHT, "i": Status.INTERVAL}


def code_of(value: object) -> str:
    """A status in one spelling: "Right-censored" is "rightcensored", and 1.0 is "1"."""
    text = re.sub(r"(?<=\w)[\s_-]+(?=\w)", "", str(value)[:200].strip().casefold())
    return re.sub(r"(?<=\d)[.,]0*(e[+-]?0+)?$|(?<=[a-z])\.$", "", text)


def vocabulary(codes: Set[str]) -> tuple[dict[str, Status], dict[str, bool]]:
    """The words and the answers that hold in a column of `codes`, as some depend on the rest."""
    words, answers = dict(WORDS), dict(ANSWERS)
    if codes & {"t", "true", "false"}:  # Beside T, F is R's FALSE and not a failure.
        answers["f"] = False
        del words["f"]
    if {"l", "r"} <= codes:  # Alone, R may be "repaired" and I "in service".
        words |= _INITIALS
    if "right" not in codes and all(words.get(code, 0) == 0 for code in codes - {"left"}):
        del words["left"]  # Where nothing else fails, it may be a customer who left.
    return words, answers


def statuses(event: Any) -> Ints:
    """The status of each of `event`, given as 1 and 0, True and False, or words."""
    values = _as_words(event)
    if values is None:
        numbers = as_floats(event, "event", allow_bool=True)
        remedy = "use 1 for a failure and 0 for a right-censored time."
        require((numbers == 0) | (numbers == 1), numbers, "event", remedy)
        return numbers.astype(np.intp)
    texts = [str(value) for value in values.flat]
    codes = {text: code_of(text) for text in dict.fromkeys(texts)}
    words, answers = vocabulary(set(codes.values()))
    meanings = WORDS | words | {code: Status(answer) for code, answer in answers.items()}
    for text, code in codes.items():
        if meanings.get(code, Status.INTERVAL) == Status.INTERVAL:
            remedy = (
                "an interval has two ends, so use Lifetimes.intervals"
                if code in meanings
                else "use 1 and 0, or words such as Failed, Suspended, Exact, Right and Left"
            )
            raise ValueError(f"event[{texts.index(text)}] is {text[:40]!r}; {remedy}.")
    return np.array([meanings[codes[text]] for text in texts], np.intp).reshape(values.shape)


def _as_words(event: Any) -> np.ndarray[Any, Any] | None:
    """`event` as an array of objects, if it holds any text."""
    if np.ma.is_masked(event) or getattr(getattr(event, "dtype", None), "kind", "O") in "fiub":
        return None
    values = np.asarray(event, dtype=object)
    return values if any(isinstance(value, str) for value in values.flat) else None
