"""What the name of a column says: its role, whether it is of failures, and its unit of time."""

import re
import unicodedata
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from lifedists._data.status_words import WORDS, Status


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


def _inverted(groups: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


# Besides the roles of `read`: "start" and "stop" are entry and time when a status goes with them,
# "unsure" is a status whose 1 may mean either thing, "amount" may or may not be counts, and "age"
# and "kind" may or may not be the time and the status. A "label" or a "measure" has no role, and a
# "number" is a label if it looks like one. No answer rests on a name being absent from these lists.
_ROLES = _inverted(
    {
        "time": "time times t ttf tbf life lifetime lifetimes duration futime stime survtime "
        "failuretime failuretimes timetofailure timestofailure survivaltime survivaltimes "
        "timetoevent eventtime stateendtime remissiontimes zeit temps tiempo tempo duree "
        "lebensdauer",
        "age": "age hour day week month year cycle x y value values data surv survival followup",
        "event": "event events status state failed failure failures fail isfailure isfailed dead "
        "death deaths died delta observed eventobserved uncensored notcensored fustat outcome fs "
        "fors statefors ausfall ausgefallen statut estado",
        "censored": "censored iscensored rightcensored suspended suspension issuspended survived "
        "suspensions alive running runout zensiert censurado",
        "unsure": "cens censor censoring cnsr censure",
        "kind": "type kind code datatype obstype observation observationtype",
        "counts": "count counts n qty quantity freq frequency numberinstate ofunits nunits anzahl",
        "amount": "number num units",
        "inspected": "inspected examined checked tested inspections ninspected ntested "
        "noinspected notested numberinspected numbertested unitsinspected unitstested",
        "entry": "entry entrytime entryage ageatentry timeatentry enter entered",
        "cutoff": "cutoff cutofftime cutoffage ageatcutoff",
        "lower": "lower left l lo low lowerbound lowerlimit lowerend leftend tl lastinspected "
        "lastinspection intervalstart",
        "upper": "upper right r hi high upperbound upperlimit upperend rightend tr intervalend",
        "start": "start tstart starttime startage begin from time1 t0",
        "stop": "stop tstop stoptime end endtime endage to exit exittime exitage ageatexit time2",
        "number": "no nr obs unit item sample",
        "label": "index row serialno serialnumber sn rownames unnamed0",
    }
)
_HINTS = {
    "label": _set("id date timestamp serial"),
    "event": _set("status"),
    "entry": _set("entry"),
    "cutoff": _set("cutoff"),
    "lower": _set("lower"),
    "upper": _set("upper"),
    "start": _set("start"),
}
_CENSORING = _set("censored censor censoring cens suspended")
_TIMES = _set("time times life lives lifetime lifetimes duration ttf mileage")
_UNITS = _inverted(
    {
        "seconds": "seconds second secs sec s",
        "minutes": "minutes minute mins min",
        "hours": "hours hour hrs hr h stunden heures horas",
        "days": "days day d tage jours dias",
        "weeks": "weeks week wks wk",
        "months": "months month mo",
        "years": "years year yrs yr",
        "cycles": "cycles cycle",
        "revolutions": "revolutions revs rev",
        "miles": "miles mile mi",
        "km": "km kilometres kilometers",
    }
)
_MULTIPLES = re.compile(r"\d+|k|m|thousands?|millions?|hundreds?")
_FILLERS = _set("of in to at on the per total each row")
_IN_USE = _set("operating operation operational running run working service test elapsed survival")
_PREPOSITIONS = _set("of in on at to per by under with for from during after")
_NOT_A_LIFE = _set("per warranty repair down downtime lead rated design expected")
_HOW_MANY = _set("count counts qty quantity")
_TALLIES = _HOW_MANY | _set("n no nr nb num number numbers freq frequency pcs")
_THINGS = _set("units unit items item pieces pcs parts samples specimens cases obs observations")
_CROWDS = _set("devices fleet population patients subjects people stk stuck cantidad nombre")
_LABELS = _set(
    "specimen subject patient sex gender group arm treatment trt rx batch lot site line asset tag "
    "supplier vendor manufacturer make model name operator technician location plant region side"
)
_MEASURES = _set(
    "cost price usd eur temp temperature volt volts voltage load stress pressure speed rpm "
    "humidity dose celsius fahrenheit kelvin"
)
_SUFFIXES = _set("level amplitude range ratio celsius fahrenheit kelvin percent")
_SIDES = {
    word: side
    for word, side in WORDS.items()
    if side in (Status.FAILED, Status.RIGHT) and len(word) > 2 and word not in ("right", "observed")
}
_SIDES |= dict.fromkeys(("events", "fails"), Status.FAILED)
_SIDES |= dict.fromkeys(
    _set("censoring survival runouts removed removals withdrawn withdrawals lost"), Status.RIGHT
)
_UNTIL = _set("to until till life lifetime ttf followup follow fu mileage")
_GENERIC = re.compile(
    r"time|event|stat(us|e)?|cens(or(ed|ing)?)?|cnsr|delta|flag|^(death|t|d)(?=\d)"
)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^][]*\]")


class Name(NamedTuple):
    """The role that a name suggests, or "", and whether the whole name says so or one word."""

    role: str
    is_whole: bool = False


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case and without accents."""
    spaced = unicodedata.normalize("NFKD", re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    return re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", spaced).casefold())


def _bare_words(name: str) -> list[str]:
    return words_of(_BRACKETS.sub(" ", name[:200])) or words_of(name)


@lru_cache(maxsize=1024)
def role_of(name: str) -> Name:
    """What `name` suggests."""
    words = _bare_words(name)
    role = _ROLES.get("".join(words), "number" * (name == "#"))
    if role == "counts" and "hz" in words_of(name):
        return Name("measure")
    if role == "age" and _bracketed_unit(name):
        return Name("time")
    if role:
        return Name(role, True)
    if any(re.match("[lr]?trun(?!k)", word) for word in words):
        is_right = bool({"right", "upper", "r"} & set(words)) or words[0].startswith("rtrun")
        return Name("cutoff" if is_right else "entry", "truncated" not in words)
    if len(words) > 2 and words[0] in _THINGS | _TALLIES and words[1] in ("at", "in", "on", "with"):
        return Name("")  # "Units at this time" is neither a time nor, surely, the counts.
    if is_time := _mentions_time(words) or bool(_bracketed_unit(name)):
        is_time = not (_CENSORING & set(words) and any(map(str.isdigit, words)))
    if _CENSORING & set(words) and not (is_time or {*_TALLIES, *_HINTS["label"]} & set(words)):
        return Name("unsure")
    for role, hints in _HINTS.items():
        if hints & set(words) and not (role == "label" and _HOW_MANY & set(words)):
            return Name(role)
    if is_time:
        return Name("measure" if _NOT_A_LIFE & set(words) else "time")
    return _other_role(["n", *words] if name.startswith("#") else words)


def _mentions_time(words: list[str]) -> bool:
    plurals = (word for word in words if (len(word) > 2 and word.endswith("s")) or word == "km")
    return bool(_TIMES & set(words)) or any(word in _UNITS for word in plurals)


def _other_role(words: list[str]) -> Name:
    """Counts are named by a word for how many, and perhaps one for units or their fate."""
    rest = [word for word in words if word not in _TALLIES | _FILLERS]
    if words[-2:] == ["k", "n"]:  # kilonewtons
        return Name(_idle_role(words))
    if _TALLIES & set(words) or rest == ["pieces"]:
        if words[-1] in ("no", "nr", "num", "number") and len(words) > 1:
            return Name("number")  # "Unit no." is not "No. of units".
        if all(word in _THINGS or word in _SIDES or word == "not" for word in rest):
            return Name("counts", not any(word in _SIDES for word in rest))
        if len(words) == 2 and words[0] in _UNITS and len(words[0]) > 2 and words[1] == "count":
            return Name("age")  # "Cycle count" counts cycles, and not units.
        return Name("counts" if _HOW_MANY & set(words) and "cumulative" not in words else "")
    return Name(_idle_role(words))


def _idle_role(words: list[str]) -> str:
    """Whether the name is of a label or a measure. "Failed on site" is not of a site."""
    subject = list(takewhile(lambda word: word not in _PREPOSITIONS, words))
    if not subject:
        return ""
    if subject[-1] in _LABELS or (subject[-1] in ("code", "ref") and _LABELS & set(subject)):
        return "label"
    # Only a unit or a word for its level may follow a measure, as in "Load kN".
    while len(subject) > 1 and subject[-1] not in _MEASURES and _is_suffix(subject[-1]):
        subject.pop()
    return "measure" if subject[-1] in _MEASURES else ""


def _is_suffix(word: str) -> bool:
    is_short = len(word) < 5 and word not in WORDS and word not in ("size", "flag", "pass", "lost")
    return is_short or word in _SUFFIXES or word in ("c", "f", "s")


def count_roles(names: tuple[str, ...] | list[str]) -> int:
    """How many different roles the names suggest."""
    idle = {"", "label", "measure", "number", "kind", "age"}
    return len({role_of(name).role for name in names[:1000]} - idle)


def side_of(name: str) -> Status | None:
    """Whether a name speaks of the units that failed, or of those that did not."""
    words = _bare_words(name)
    if words in (["f"], ["s"]):
        return WORDS[words[0]]
    sides = {_SIDES[word] for word in words if word in _SIDES}
    if "".join(words[-2:]) in _SIDES and len(words) > 1:
        return _SIDES["".join(words[-2:])]
    if {"left", "interval", "cumulative", "cum", "mode", "rate"} & set(words) or len(sides) != 1:
        return None
    return Status(1 - sides.pop()) if {"not", "non", "without"} & set(words) else sides.pop()


def says_suspended(name: str) -> bool:
    """Whether a name says that units were censored, and not merely that they ran."""
    return side_of(name) is Status.RIGHT and not _IN_USE & set(_bare_words(name))


def is_only(role: str, name: str) -> bool:
    """Whether every word of `name` suits the "time" or the "counts", so it can mean no other."""
    known = {*_TIMES, *_UNITS, *_IN_USE} if role == "time" else _TALLIES | _THINGS
    words = _bare_words(name)
    return role_of(name).is_whole or all(w in known or w in _FILLERS or w in _SIDES for w in words)


def may_count_units(name: str) -> bool:
    """Whether a name has a word for how many, or for many units. "Part no." has neither."""
    words = set(_bare_words(name)) | ({"n"} if name.startswith("#") else set())
    plurals = {word for word in _THINGS if word.endswith("s")} - {"obs"}
    is_size = "size" in words and bool(words & {"lot", "batch", "group", "sample"})
    return role_of(name).role != "number" and (
        is_size or bool(words & (_TALLIES | _CROWDS | plurals))
    )


def stem_of(name: str) -> str:
    """What a time or a status is of: "pfs" in "pfs_time" and "PFS event", and "2" in "death2"."""
    words = [w for w in _bare_words(name) if w not in {*_TIMES, *_FILLERS, *_IN_USE, "date", "dt"}]
    return _GENERIC.sub("", "".join(word for word in words if word not in _UNITS or len(word) < 3))


def names_a_life(name: str) -> bool:
    """Whether a time's name leaves no doubt that it is the life, as "years_employed" does."""
    return is_only("time", name) or bool(_UNTIL & set(_bare_words(name)))


def _bracketed_unit(name: str) -> str | None:
    for bracket in _BRACKETS.findall(name[:200]):
        words = [word for word in words_of(bracket) if word not in ("in", "of", "x", "mm", "ss")]
        is_unit = words and words[-1] in _UNITS and "/" not in bracket
        if is_unit and all(map(_MULTIPLES.fullmatch, words[:-1])):
            return _UNITS[words[0]] if len(words) == 1 else str(bracket[1:-1].strip())
    return None


def unit_of(name: str) -> str | None:
    """The unit of time that a name states, as "Hours" and "age (days)" do."""
    if unit := _bracketed_unit(name):
        return unit
    words = _bare_words(name)
    places = [i for i, word in enumerate(words) if word in _UNITS and (len(word) > 2 or i)]
    if words in (["h"], ["km"], ["hr"]):
        places = [0]
    if len(places) != 1:
        return None
    unit = _UNITS[words[places[0]]]
    multiples = [word for word in words_of(name) if _MULTIPLES.fullmatch(word) and word != "1"]
    # "Hours x 1000" is not in hours, so the name has to speak for itself.
    return name.strip() if multiples else unit
