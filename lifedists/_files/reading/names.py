"""What the name of a column says about its role."""

import re
import unicodedata

# Besides the roles of `read`: "start" and "stop" are entry and time when a status goes with them,
# "unsure" is a status whose 1 may mean either thing, "amount" may or may not be
# counts, and "label" is never a time or a status.
_NAMES = {
    "time": "time times t ttf tbf life lifetime lifetimes duration futime stime survtime "
    "failuretime failuretimes timetofailure timestofailure survivaltime survivaltimes "
    "timetoevent eventtime stateendtime remissiontimes zeit temps tiempo tempo duree lebensdauer",
    "event": "event events status state failed failure failures fail isfailure isfailed dead "
    "death deaths died delta observed eventobserved uncensored notcensored fustat outcome fs "
    "fors statefors ausfall ausgefallen statut estado",
    "censored": "censored iscensored rightcensored suspended suspension issuspended survived "
    "suspensions alive running runout zensiert censurado",
    "unsure": "cens censor censoring cnsr censure",
    "counts": "count counts n qty quantity freq frequency numberinstate numberofunits ofunits "
    "nunits anzahl",
    "amount": "number num units weight weights wt",
    "entry": "entry entrytime entryage ageatentry timeatentry enter entered truncation "
    "truncationtime lefttruncation trunc",
    "lower": "lower left l lo low lowerbound lowerlimit lowerend leftend tl lastinspected "
    "lastinspection intervalstart",
    "upper": "upper right r hi high upperbound upperlimit upperend rightend tr intervalend",
    "start": "start tstart starttime startage begin from time1 t0",
    "stop": "stop tstop stoptime end endtime endage to exit exittime exitage ageatexit time2",
    "label": "id no nr index obs row unit item serial serialno serialnumber sn sample specimen "
    "subject patient sex gender group arm treatment trt rx batch lot site line",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_HINTS = {
    "label": "id date timestamp serial",
    "unsure": "censored censor censoring cens suspended",
    "event": "status",
    "entry": "entry truncation",
    "lower": "lower",
    "upper": "upper",
    "start": "start",
    "time": "time times life lifetime duration ttf hours hrs cycles days weeks months years "
    "minutes seconds miles mileage km",
    "counts": "count counts qty quantity",
}


def role_of(name: str) -> tuple[str, bool]:
    """The role that `name` suggests, or "", and whether the whole name says so or one word."""
    bare = re.sub(r"\([^()]*\)|\[[^][]*\]", " ", name[:200]).strip() or name[:200]
    spaced = unicodedata.normalize("NFKD", re.sub("(?<=[a-z])(?=[A-Z])", " ", bare))
    words = re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", spaced).casefold())
    if role := _ROLES.get("".join(words)):
        return role, True
    for role, hints in _HINTS.items():
        if not set(words).isdisjoint(hints.split()):
            return role, False
    return "", False


def count_roles(names: tuple[str, ...] | list[str]) -> int:
    """How many different roles the names suggest."""
    return len({role_of(name)[0] for name in names[:1000]} - {"", "label"})
