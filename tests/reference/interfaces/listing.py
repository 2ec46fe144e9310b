"""List a release's public interface. Run it with that release first on the path, to store that."""

import argparse
import inspect
import json
from pathlib import Path
from types import ModuleType

from scipy import stats

import lifedists as ld
from lifedists._cli.arguments import build_parser


def _public(names):
    return sorted({name for name in names if not name.startswith("_")})


def _arguments(function):
    """Each argument's name, kind and default."""
    return [
        [p.name, p.kind.name.lower(), None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _entries(name, thing):
    if isinstance(thing, ModuleType):
        own = (n for n, x in vars(thing).items() if getattr(x, "__module__", "") == thing.__name__)
        for member in _public(getattr(thing, "__all__", own)):
            yield from _entries(f"{name}.{member}", getattr(thing, member))
    elif isinstance(thing, stats.rv_continuous):
        yield name, {"shapes": thing.shapes}
    elif isinstance(thing, type):
        # Users make data and losses. Results are made for them.
        made = name.endswith("Lifetimes") or ".losses." in name
        yield name, {"arguments": _arguments(thing)} if made else {}
        ours = [each for each in thing.__mro__ if each.__module__.startswith("lifedists")]
        for member in _public(n for c in ours for n in (*vars(c), *inspect.get_annotations(c))):
            found = getattr(thing, member, None)
            plain = inspect.isfunction(found) or inspect.ismethod(found)
            yield f"{name}.{member}", {"arguments": _arguments(found)} if plain else {}
    else:
        yield name, {"arguments": _arguments(thing)} if callable(thing) else {}


def _flags(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, each in action.choices.items():
                yield from _flags(f"{name} {command}", each)
            continue
        for flag in action.option_strings or [action.dest]:
            facts = {"default": repr(action.default), "values": action.nargs}
            facts |= {"required": action.required, "choices": list(action.choices or ())}
            yield f"{name} {flag}", facts


def interface():
    """What is promised of each public name, and of each flag of the command."""
    return dict([*_entries("ld", ld), *_flags("lifedists", build_parser())])


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in interface().items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    Path(__file__).with_name(f"{ld.__version__}.json").write_text(text)
