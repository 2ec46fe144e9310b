"""An estimate with its limits."""

from typing import Any, NamedTuple

import numpy as np

from lifedists._display.extras import optional
from lifedists._display.plain import plain
from lifedists._display.tables import Layout


class Interval(NamedTuple):
    """An estimate and its limits: numbers, or arrays of the quantity's shape."""

    estimate: Any
    low: Any
    high: Any

    def to_dict(self) -> dict[str, Any]:
        """Return the interval as plain JSON types, with None for NaN and infinities."""
        return {name: plain(value) for name, value in self._asdict().items()}

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each element."""
        return optional("pandas", "pandas").DataFrame(self._layout().rows, columns=self._fields)

    def _layout(self) -> Layout:
        columns = (np.ravel(values).tolist() for values in self)
        rows = [Interval(*row)._asdict() for row in zip(*columns, strict=True)]
        return Layout("Interval", rows)
