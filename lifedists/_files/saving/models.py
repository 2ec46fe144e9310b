"""Finding the distribution behind a stored name, among ours and those that the caller brings."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from lifedists._distributions.lookup import distribution_of, model_of
from lifedists._distributions.names import generated, parse_stored
from lifedists._engine.regression.effects import EFFECTS


class Models:
    """The distributions that a file may refer to."""

    def __init__(self, given: Any = None) -> None:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        members = [] if given is None else given if several else [given]
        self.given = [distribution_of(dist) for dist in members]

    def candidates(self, name: str, *, own: bool) -> list[Any]:
        """Those that could be the model `name`, likeliest first. A user's may have been renamed."""
        given = sorted(self.given, key=lambda dist: model_of(dist).full_name != name)
        if not own:
            with suppress(ValueError):
                return [_named(name), *given]
        return given

    def find(self, name: str, fault: Callable[[Any], str], *, own: bool) -> Any:
        """The first candidate with which `fault` finds nothing wrong."""
        faults: list[str] = []
        for dist in self.candidates(name, own=own):
            if not (found := fault(dist)):
                return dist
            if model_of(dist).full_name == name or not faults:
                faults.append(f"{model_of(dist).name} {found}.")
        if not own and faults:
            raise ValueError(f"The file is damaged, or the model has changed: {faults[0]}")
        raise ValueError(" ".join([missing(name), *faults]))


def _named(name: str) -> Any:
    """The distribution of a name, or that which a regression's `at` gave under its effect."""
    generator = EFFECTS["ph"]
    assert generator
    if name.startswith(opening := f"{generator.name}(") and name.endswith(")"):
        return generated(generator, model_of(parse_stored(name[len(opening) : -1])))
    return parse_stored(name)


def is_own(name: str, fault: Callable[[Any], str]) -> bool:
    """Whether the name alone would fail to bring the model back."""
    try:
        Models().find(name, fault, own=False)
    except ValueError:
        return True
    return False


def missing(name: str) -> str:
    """What to do about a model that no name brings back."""
    return (
        f"The model {name!r} is not one that lifedists ships, and a file holds no code. Pass the "
        "distribution that was fitted: load(path, dist=...), with a list if there are several."
    )
