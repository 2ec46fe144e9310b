"""From a name such as "mixture(weibull, transmuted(gamma))" to its distribution, by parsing."""

import difflib
import re
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NoReturn

from scipy import stats

from lifedists._distributions.base import Distribution, Generated, model_behind
from lifedists._distributions.catalogue import CATALOGUE
from lifedists._distributions.docstrings import generated_docstring
from lifedists._distributions.splines import check_count, spline, spline_at
from lifedists._models.generators import GENERATORS
from lifedists._models.model import Generator, Model
from lifedists._models.populations.combinations import COMBINATIONS
from lifedists._models.splines import LINKS

ALIASES = {
    "exponential": "expon",
    "weibull": "weibull_min",
    "lognormal": "lognorm",
    "loglogistic": "fisk",
    "log_logistic": "fisk",
}
# R's names look most like the wrong laws of SciPy's.
_IN_R = {"lnorm": "lognormal", "loggaussian": "lognormal", "llogis": "loglogistic"}
_IN_R |= {"exp": "exponential", "gaussian": "norm", "logis": "logistic", "weibullph": "weibull"}
LONGEST, DEEPEST = 500, 8  # characters in a name, and brackets within brackets
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*(?:e[+-]?[0-9]+)?")
_TOKENS = re.compile(rf"{_NUMBER.pattern}|[\w-]+|\S")

Placer = Callable[[int, str], Any]  # makes a spline from its number of knots and its link


class Unplaced(Distribution):
    """A model named with a spline such as "spline(2)", whose knots wait for the data."""

    def placed(self, data: Any) -> Any:
        """The distribution, with its knots placed by `data`."""
        return _parsed(self._model.full_name, lambda count, link: spline(data, count, link=link))


def _without_knots(*_: Any) -> NoReturn:
    raise ValueError(
        "A spline named by its number of knots has no data here to place them; make it with "
        "lifedists.spline(data, knots)."
    )


def generated(generator: Generator, baseline: Model) -> Generated:
    """The distribution that `generator` makes of `baseline`."""
    dist = Generated(generator(baseline))
    dist.__doc__ = generated_docstring(generator, dist._model)
    return dist


def combined(kind: str, parts: Sequence[Model]) -> Generated:
    """The distribution that one of `COMBINATIONS` makes of `parts`."""
    dist = Generated(COMBINATIONS[kind](*parts))
    ranges = "; ".join(f"``{p.name}`` is {p.describe()}" for p in dist._model.parameters)
    dist.__doc__ = f"The {dist.name} distribution; see `{kind}`.\n\nShapes, in order: {ranges}.\n"
    return dist


@lru_cache(maxsize=256)
def parse(name: str) -> Any:
    """The unfrozen distribution that `name` spells. Case, and - for _, make no difference."""
    if len(name) > LONGEST:
        raise ValueError(f"A model's name has at most {LONGEST} characters, not {len(name)}.")
    return parse_stored(name)


def parse_stored(name: str) -> Any:
    """`parse`, for a name of any length, as one that spells out the knots of splines may be."""
    counts = []

    def stand_in(count: int, link: str) -> Any:
        counts.append(count)
        return spline_at(range(1, count + 3), link)

    dist = _parsed(name, stand_in)
    if not counts:
        return dist
    return Unplaced(replace(model_behind(dist), law=_without_knots, spelling=name))


def _parsed(name: str, place: Placer) -> Any:
    tokens = deque(_TOKENS.findall(name))
    dist = _distribution(tokens, name, 0, place)
    if tokens:
        raise _unexpected(name, tokens[0], "the end")
    return dist


def _distribution(tokens: deque[str], name: str, depth: int, place: Placer) -> Any:
    written = tokens.popleft() if tokens else ""
    if not written[:1].isalpha():
        raise _unexpected(name, written, "a model's name")
    word = written.lower().replace("-", "_")
    if word == "spline":
        return _spline(tokens, name, place)
    if not tokens or tokens[0] != "(":
        return _plain(word, written)
    if word not in GENERATORS and word not in COMBINATIONS:
        if _known(word) is not None:
            raise ValueError(f"{name!r} gives {written} arguments; name it without parameters.")
        raise _unknown("generator", written, [*GENERATORS, *COMBINATIONS])
    if depth == DEEPEST:
        raise ValueError(f"A model's name nests at most {DEEPEST} deep; {name!r} goes deeper.")
    parts: list[Model] = []
    while (mark := tokens.popleft() if tokens else "") != ")":
        if mark != ("," if parts else "("):
            raise _unexpected(name, mark, "a comma or a closing bracket")
        parts.append(model_behind(_distribution(tokens, name, depth + 1, place)))
    if len(parts) > 1 and (word in GENERATORS or word == "cure"):
        raise ValueError(f"{written} takes one baseline, but {name!r} gives it {len(parts)}.")
    if word in COMBINATIONS:
        return combined(word, parts)
    return generated(GENERATORS[word], parts[0])


def _spline(tokens: deque[str], name: str, place: Placer) -> Any:
    """A spline by its number of inner knots or by the ages of all its knots, and then its link."""
    words: list[str] = []
    if tokens and tokens[0] == "(":
        while (mark := tokens.popleft() if tokens else "") != ")":
            if mark != ("," if words else "(") or not tokens:
                raise _unexpected(name, mark, "a comma or a closing bracket")
            words.append(tokens.popleft().lower())
    link = words.pop() if words and words[-1] in LINKS else "hazard"
    for word in words:
        if not (_NUMBER.fullmatch(word) if len(words) > 1 else word.isascii() and word.isdigit()):
            raise _unexpected(name, word, f"a number of knots or a link ({', '.join(LINKS)})")
    if len(words) > 1:
        return spline_at(words, link)
    check_count(count := int(words[0]) if words else 1)
    return place(count, link)


def _known(word: str) -> Any:
    word = ALIASES.get(word, word)
    dist = CATALOGUE.get(word, vars(stats).get(word))
    return dist if isinstance(dist, stats.rv_continuous) else None


def _plain(word: str, written: str) -> Any:
    if (dist := _known(word)) is not None:
        return dist
    if word in GENERATORS or word == "cure":
        raise ValueError(f"{written} needs a baseline, as in '{word}(weibull)'.")
    if word in COMBINATIONS:
        raise ValueError(f"{written} needs its components, as in '{word}(weibull, weibull)'.")
    raise _unknown("model", written, [*ALIASES, *CATALOGUE, "spline", *filter(_known, vars(stats))])


def _unknown(kind: str, written: str, known: list[str]) -> ValueError:
    close = difflib.get_close_matches(written.lower(), known, 1)
    close = [_IN_R[written.lower()]] if written.lower() in _IN_R else close
    advice = f"did you mean {close[0]!r}?" if close else "'lifedists models' lists the names."
    return ValueError(f"There is no {kind} named {written!r}; {advice}")


def _unexpected(name: str, token: str, wanted: str) -> ValueError:
    found = f"has {token!r}" if token else "stops"
    return ValueError(f"The name {name!r} {found} where {wanted} should be.")
