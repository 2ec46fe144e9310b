"""One request to the engine, as each stage of a recipe receives it."""

from collections.abc import Callable
from typing import NamedTuple

from lifedists._data.samples import Samples
from lifedists._engine.constrained.penalty import Constraint
from lifedists._engine.problem import Problem
from lifedists._engine.search.multistart import Effort
from lifedists._engine.solutions import Solutions
from lifedists._numerics.arrays import Floats


class Job(NamedTuple):
    """The arguments of `solve`, for samples that can all be fitted."""

    problem: Problem
    samples: Samples
    method: str
    start: Floats | None  # (samples, m, k)
    search: bool | Effort
    through: Constraint | None
    solve: Callable[..., Solutions]  # for the simpler problems that a stage needs solved
