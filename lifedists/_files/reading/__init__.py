"""Reading lifetimes: a grid of cells (tables), what each column holds (roles), then values."""

from lifedists._files.reading.reader import read

__all__ = ["read"]
