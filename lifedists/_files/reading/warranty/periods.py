"""The labels of a chart's periods, and their places on one scale."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from lifedists._files.reading.options import Options, ReadError, quoted
from lifedists._files.reading.values.dates import month_named, readings
from lifedists._numerics.arrays import Ints

_UNITS = {
    "months": "mis|mos|mop|months?|mo|m",
    "quarters": "quarters?|qtr|q",
    "weeks": "weeks?|wk|w|cw|kw",
    "years": "years?|yr|y",
    "": "periods?|age|p|",
}
_STEPS = {("month", 1): "months", ("month", 3): "quarters", ("month", 12): "years"}
_STEPS |= {("month", 6): "half-years", ("day", 7): "weeks", ("day", 1): "days"}
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/. m]?(?P<month>\d\d)",
        rf"{_YEAR}[-/. m](?P<month>\d)",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",
        r"(?P<name>[^\W\d_]{3,9})\.?(?:[-/ ,']*(?P<year>\d\d|\d{4}))?",
        r"(?P<year>\d\d|\d{4})[-/ ](?P<name>[^\W\d_]{3,9})\.?",
        r"q(?P<quarter>[1-4])[-/ ']+(?P<year>\d\d|\d{4})",
        rf"{_YEAR}[-/ ]?q(?P<quarter>[1-4])",
        rf"{_YEAR}[-/ ]?w(?P<week>\d\d?)",
        _YEAR,
    )
]
_SERVICE = re.compile(
    r"\bm(is|os|op)(?![a-z])|in.service|\bage\b|\b(since|after) (sale|ship)", re.I
)


class Period(NamedTuple):
    """What a label says. `kind` is "date", "month" (with no year) or "number"."""

    kind: str
    values: tuple[int, int]  # A date's are its ordinals, with the day first and the month first.
    unit: str = ""


def says_age(text: str) -> bool:
    """Whether a heading speaks of time in service, and so not of the calendar."""
    return bool(_SERVICE.search(text))


def period_of(label: str) -> Period | None:
    """Read a label such as Jan-24, 2024-01-31, Q1 2024, March, MIS 3 or 3."""
    text = re.sub(
        r"\breturn(s|ed)?( in)?\b|in service", "", label[:60].casefold().replace("_", " ")
    )
    text = text.strip(" :").removesuffix(".0")
    if days := readings(text):
        return Period("date", days)
    for form in _FORMS:
        if (found := form.fullmatch(text)) and (period := _dated(found.groupdict())):
            return period
    for unit, words in _UNITS.items():
        if found := re.fullmatch(rf"(?:{words})[-. ]?(\d{{1,3}})|(\d{{1,3}}) ?(?:{words})", text):
            number = int(found[1] or found[2])
            return Period("number", (number, number), unit)
    return None


def _dated(parts: dict[str, str | None]) -> Period | None:
    name, year = parts.get("name"), parts.get("year")
    month = month_named(name) if name else int(parts.get("month") or 1)
    if not month:
        return None
    if not year:
        return Period("month", (month, month))
    full = int(year) + (0 if len(year) == 4 else 1900 if int(year) > 68 else 2000)
    try:
        day = date(full, month + 3 * (int(parts.get("quarter") or 1) - 1), 1)
        if week := parts.get("week"):
            day = date.fromisocalendar(full, int(week), 1)
    except ValueError:
        return None
    return Period("date", (day.toordinal(), day.toordinal()))


class Scale(NamedTuple):
    """Labels as whole numbers of periods. `rows` is None where the shipments' labels give none."""

    columns: Ints
    rows: Ints | None
    unit: str | None


def scale_of(headings: Sequence[str], labels: Sequence[str], options: Options) -> Scale:
    """Place the `headings` of the periods, which must follow each other, and the shipments."""
    columns = [period for period in map(period_of, headings) if period]
    rows = [period for period in map(period_of, labels) if period]
    is_numbered = columns[0].kind == "number"
    if not is_numbered and all(row.kind == "number" for row in rows):
        rows = []
    if 0 < len(rows) < len(labels) and not is_numbered:
        odd = next(label for label in labels if not period_of(label))
        raise ReadError(f"the shipment {quoted(odd)} is no date or month as the others are.")
    rows = rows if len(rows) == len(labels) else []
    orders = [0, 1] if options.dayfirst is None else [int(not options.dayfirst)]
    for base, order in ((base, order) for base in ("month", "day") for order in orders):
        if is_numbered:
            places, unit = np.array([each.values[0] for each in columns]), columns[0].unit
            shipments, step = _shipments(rows, unit, orders), 1
            unit = unit or shipments[1]
            scale = Scale(places, shipments[0], unit or None)
        else:
            has_years = all(each.kind == "date" for each in columns + rows)
            places = _places(columns, base, order, has_years)
            step = int(np.diff(np.sort(places)).min()) if len(places) > 1 else 1
            if (base, step) not in _STEPS or (base == "day" and not has_years):
                continue
            starts = _places(rows, base, order, has_years) if rows else None
            if starts is not None and not has_years:  # The first shipment is in the year before.
                starts += 12 * ((places[0] - starts.min()) // 12)
            origin = places.min()
            starts = None if starts is None else (starts - origin) // step
            scale = Scale((places - origin) // step, starts, _STEPS[base, step])
        is_alike = len({each.kind == "number" for each in columns}) == 1
        if is_alike and (np.diff(np.sort(places)) == step).all():
            return scale
    raise ReadError(
        f"the periods from {quoted(headings[0])} to {quoted(headings[-1])} do not follow each "
        "other; give each month, quarter, year or week one column."
    )


def _places(periods: Sequence[Period], base: str, order: int, has_years: bool) -> Ints:
    """In days or in months. Months without years run on through the new year, either way."""
    values = [each.values[order] for each in periods]
    if base == "day":
        return np.array(values)
    days = [date.fromordinal(value) for value in values]
    pairs = zip(periods, values, days, strict=True)
    months = np.array([12 * d.year + d.month if p.kind == "date" else v for p, v, d in pairs])
    steps = (np.diff(months) + 5) % 12 - 5
    return months if has_years else months[0] % 12 + np.append(0, np.cumsum(steps))


def _shipments(rows: Sequence[Period], unit: str, orders: list[int]) -> tuple[Ints | None, str]:
    """The places of shipments beside numbered periods of `unit`, and the unit that they show."""
    kinds = {row.kind for row in rows}
    if kinds == {"number"}:
        return np.array([row.values[0] for row in rows]), rows[0].unit
    if not rows or "number" in kinds:
        return None, ""
    has_years = kinds == {"date"}
    order = max(orders, key=lambda order: len(set(_places(rows, "month", order, has_years))))
    days = _places(rows, "day", order, has_years)
    is_weekly = has_years and len(set(days)) > 1 and np.diff(np.unique(days)).min() == 7
    base = "day" if unit == "weeks" or (is_weekly and not unit) else "month"
    places = _places(rows, base, order, has_years)
    steps = {name: step for (kind, step), name in _STEPS.items() if kind == base}
    step = steps.get(unit) or int(np.gcd.reduce(places - places.min()))
    step = step if step in steps.values() else min(steps.values())
    return (places - places.min()) // step, _STEPS[base, step]
