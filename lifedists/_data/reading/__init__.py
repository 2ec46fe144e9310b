"""Reading lifetimes from files: bytes, then rows of cells, then columns, then numbers."""

from lifedists._data.reading.reader import read

__all__ = ["read"]
