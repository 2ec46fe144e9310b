"""Reading lifetimes from files: bytes, then rows of cells, then columns, then numbers."""

from lifedists._files.reading.reader import read

__all__ = ["read"]
