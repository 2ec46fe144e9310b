"""Docstrings of models and generators, built from their declarations."""

import inspect
from collections.abc import Sequence

from lifedists._models.model import Generator, Model
from lifedists._models.parameters import Parameter


def _ranges(parameters: Sequence[Parameter]) -> str:
    ranges = "; ".join(f"``{shape.name}`` is {shape.describe()}" for shape in parameters)
    return f"{ranges or 'none'}."


def model_docstring(model: Model) -> str:
    """Formula, special cases, source, ranges and an example."""
    shapes = ", ".join(f"{shape.name}=0.5" for shape in model.parameters)
    return f"""The {model.name} distribution, on x > 0.

{inspect.getdoc(model.law)}

Shapes, in order: {_ranges(model.parameters)}
It has every method of `scipy.stats.rv_continuous`.

Examples
--------
>>> import lifedists as ld
>>> d = ld.{model.name}({shapes})
>>> print(round(d.cdf(d.ppf(0.1)), 12))
0.1
"""


def generated_docstring(generator: Generator, model: Model) -> str:
    """The formula and ranges of `model`, which `generator` made."""
    return f"""The {model.name} distribution. The baseline has cdf G and survival Ḡ.

{inspect.getdoc(generator.links)}

Shapes, in order: {_ranges(model.parameters)}
"""


def generator_docstring(generator: Generator) -> str:
    """Formula, special cases, source, ranges and an example."""
    shapes = ", ".join(["s", *(shape.name for shape in generator.parameters)])
    return f"""Apply the {generator.name} generator to a baseline with cdf G and survival Ḡ.

{inspect.getdoc(generator.links)}

Parameters
----------
baseline : rv_continuous
    Any unfrozen continuous distribution, from lifedists or SciPy.

Returns
-------
rv_continuous
    Its shapes are the baseline's and then the generator's: {_ranges(generator.parameters)}
    A name that is taken gets the suffix 2, 3 and so on.

Examples
--------
>>> import lifedists as ld
>>> from scipy import stats
>>> ld.{generator.name}(stats.lognorm).shapes
'{shapes}'
"""
