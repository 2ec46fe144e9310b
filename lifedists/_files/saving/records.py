"""Any other result, kept as a record of what it said."""

import copy
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from lifedists._display.layout import Journal
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, Tabular, listed
from lifedists._files.saving.fields import Field, cell
from lifedists._quantities.interval import Interval

_FORMAT = re.compile(r"#?\.\d{1,2}[efg%]")


class Record(Tabular):
    """A result that was read from a file. Each key of `to_dict` is also an attribute."""

    def __init__(
        self,
        contents: dict[str, Any],
        layout: Layout | None = None,
        attributes: dict[str, Any] | None = None,
    ) -> None:
        self._contents, self._attributes = contents, attributes or {}
        self._table = layout or outline("Result", contents)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in (known := self._contents | self._attributes):
            raise AttributeError(f"This record has no {name!r}; it holds {listed(list(known))}.")
        return known[name]

    def to_dict(self) -> dict[str, Any]:
        """Return what the result's own `to_dict` gave."""
        return copy.deepcopy(self._contents)

    def _layout(self) -> Layout:
        return self._table


def is_intervals(result: Any) -> bool:
    """Whether this is what `confint` gives: a pair of numbers for each name."""
    return isinstance(result, Mapping) and all(
        type(pair) in (tuple, list) and len(pair) == 2 and all(isinstance(x, float) for x in pair)
        for pair in result.values()
    )


def key(name: Any) -> Any:
    """The key of a dict of results, as JSON."""
    parts = name if isinstance(name, tuple) else (name,)
    if not all(isinstance(part, str | int | float | np.number | np.bool_) for part in parts):
        raise TypeError(
            f"The key {name!r:.40} cannot be saved; use text, numbers or tuples of them."
        )
    return list(map(cell, name)) if isinstance(name, tuple) else cell(name)


def reopened_key(field: Field) -> Any:
    """That key."""
    return tuple(part.cell() for part in field) if isinstance(field.value, list) else field.cell()


def stored(result: Any) -> dict[str, Any]:
    """The result's `to_dict`, its table, and the attributes to which `to_dict` does no justice."""
    if is_intervals(result):
        rows = [
            {"parameter": name, "low": low, "high": high} for name, (low, high) in result.items()
        ]
        result = Record(plain(result), Layout("Confidence intervals", rows), dict(result))
    ours = type(result).__module__.startswith("lifedists.")
    if not (ours and (hasattr(result, "to_dict") or hasattr(result, "_asdict"))):
        raise TypeError(f"Cannot save a {type(result).__name__}; give a result of lifedists.")
    contents = plain(result if hasattr(result, "to_dict") else result._asdict())
    attributes = {name: getattr(result, name) for name in contents if hasattr(result, name)}
    numeric = {name: value for name, value in attributes.items() if _is_numeric(value)}
    layout = result._layout() if isinstance(result, Tabular | Interval) else None
    layout = layout or outline(type(result).__name__, contents | numeric)
    return {
        "contents": contents,
        "attributes": {
            name: _tagged(value)
            for name, value in numeric.items()
            if _tagged(value) != contents[name]
        },
        "table": {
            "title": layout.title,
            "rows": [{name: cell(value) for name, value in row.items()} for row in layout.rows],
            "notes": list(layout.notes),
            "formats": dict(layout.formats),
            **({"journal": plain(asdict(layout.journal))} if layout.journal else {}),
        },
    }


def reopened(field: Field) -> Record:
    """The record, which prints as the result did."""
    table = field["table"]
    for _, spec in table["formats"].items():
        if not _FORMAT.fullmatch(spec.text()):
            spec.refuse("a format such as '.3f'")
    layout = Layout(
        table["title"].text(),
        [{name: each.cell() for name, each in row.items()} for row in table["rows"]],
        table["notes"].texts(),
        table["formats"].value,
        _journal(table["journal"]) if "journal" in table else None,
    )
    contents = {name: each.value for name, each in field["contents"].items()}
    return Record(contents, layout, {name: _untagged(x) for name, x in field["attributes"].items()})


def _journal(field: Field) -> Journal:
    groups = {name: each.text() for name, each in field["groups"].items()}
    return Journal(groups, field["blocks"].texts())


def outline(title: str, contents: Mapping[str, Any]) -> Layout:
    """A row for each entry, with long lists cut short."""
    return Layout(title, [{"entry": name, "value": value} for name, value in _entries(contents)])


def _entries(contents: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in contents.items():
        if isinstance(value, Mapping):
            yield from _entries(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", textwrap.shorten(_brief(value), 200, placeholder=" ...")


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
    if len(value) > 6 or any(isinstance(each, dict) for each in value):
        return f"({len(value)} entries)"
    return f"[{', '.join(map(_brief, value))}]"


def _is_numeric(value: Any) -> bool:
    if isinstance(value, dict):
        return all(isinstance(name, str) and _is_numeric(each) for name, each in value.items())
    if isinstance(value, tuple | list):
        return all(map(_is_numeric, value))
    return isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype.kind == "f")


def _tagged(value: Any) -> Any:
    """Numbers, in arrays, lists and dicts, as JSON that tells each from the others."""
    if isinstance(value, np.ndarray):
        return {"array": _tagged(value.ravel().tolist()), "shape": list(value.shape)}
    if isinstance(value, dict):
        return {"dict": {name: _tagged(each) for name, each in value.items()}}
    return [_tagged(each) for each in value] if isinstance(value, tuple | list) else cell(value)


def _untagged(field: Field) -> Any:
    if isinstance(field.value, list):
        return [_untagged(each) for each in field]
    if isinstance(field.value, dict) and "dict" in field:
        return {name: _untagged(each) for name, each in field["dict"].items()}
    if isinstance(field.value, dict) and "array" in field:
        flat = Field([each.cell() for each in field["array"]], field.place).vector()
        return flat.reshape([each.whole(least=0) for each in field["shape"]])
    return field.cell()
