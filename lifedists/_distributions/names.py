"""From a name such as "mixture(weibull, transmuted(gamma))" to its distribution, by parsing."""

import difflib
import re
from collections import deque
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from scipy import stats

from lifedists._distributions.base import Generated, model_behind
from lifedists._distributions.catalogue import NAMED
from lifedists._distributions.docstrings import generated_docstring
from lifedists._models.generators import GENERATORS
from lifedists._models.model import Generator, Model
from lifedists._models.populations.combinations import COMBINATIONS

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
_TOKENS = re.compile(r"[\w-]+|\S")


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
    tokens = deque(_TOKENS.findall(name))
    dist = _distribution(tokens, name, 0)
    if tokens:
        raise _unexpected(name, tokens[0], "the end")
    return dist


def _distribution(tokens: deque[str], name: str, depth: int) -> Any:
    written = tokens.popleft() if tokens else ""
    if not written[:1].isalpha():
        raise _unexpected(name, written, "a model's name")
    word = written.lower().replace("-", "_")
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
        parts.append(model_behind(_distribution(tokens, name, depth + 1)))
    if len(parts) > 1 and (word in GENERATORS or word == "cure"):
        raise ValueError(f"{written} takes one baseline, but {name!r} gives it {len(parts)}.")
    if word in COMBINATIONS:
        return combined(word, parts)
    return generated(GENERATORS[word], parts[0])


def _known(word: str) -> Any:
    word = ALIASES.get(word, word)
    dist = NAMED.get(word, vars(stats).get(word))
    return dist if isinstance(dist, stats.rv_continuous) else None


def _plain(word: str, written: str) -> Any:
    if (dist := _known(word)) is not None:
        return dist
    if word in GENERATORS or word == "cure":
        raise ValueError(f"{written} needs a baseline, as in '{word}(weibull)'.")
    if word in COMBINATIONS:
        raise ValueError(f"{written} needs its components, as in '{word}(weibull, weibull)'.")
    raise _unknown("model", written, [*ALIASES, *NAMED, *filter(_known, vars(stats))])


def _unknown(kind: str, written: str, known: list[str]) -> ValueError:
    close = difflib.get_close_matches(written.lower(), known, 1)
    close = [_IN_R[written.lower()]] if written.lower() in _IN_R else close
    advice = f"did you mean {close[0]!r}?" if close else "'lifedists models' lists the names."
    return ValueError(f"There is no {kind} named {written!r}; {advice}")


def _unexpected(name: str, token: str, wanted: str) -> ValueError:
    found = f"has {token!r}" if token else "stops"
    return ValueError(f"The name {name!r} {found} where {wanted} should be.")
