"""The generators, as functions from one SciPy distribution to another."""

from collections.abc import Callable
from typing import Any

from lifedists._distributions.base import Distribution, Generated
from lifedists._distributions.docstrings import generated_docstring, generator_docstring
from lifedists._distributions.lookup import model_of
from lifedists._models.generators import GENERATORS


def _public(name: str) -> Callable[[Any], Distribution]:
    def generate(baseline: Any) -> Distribution:
        dist = Generated(GENERATORS[name](model_of(baseline)))
        dist.__doc__ = generated_docstring(GENERATORS[name], dist._model)
        return dist

    generate.__name__ = generate.__qualname__ = name
    generate.__doc__ = generator_docstring(GENERATORS[name])
    return generate


PUBLIC = {name: _public(name) for name in GENERATORS}
globals().update(PUBLIC)


def __getattr__(name: str) -> Callable[[Any], Distribution]:
    # Type checkers read the type of the names above from this signature.
    raise AttributeError(f"There is no generator named {name!r}.")
