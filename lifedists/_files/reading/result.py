"""What reading gives."""

from dataclasses import dataclass, field

import numpy as np

from lifedists._data.lifetimes import Lifetimes
from lifedists._numerics.arrays import Ints


@dataclass(frozen=True)
class Reading:
    """The data, the row of the file that each came from, and sentences on how they were read."""

    data: Lifetimes
    lines: Ints = field(default_factory=lambda: np.empty(0, np.intp))
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # warnings of columns that were not used
