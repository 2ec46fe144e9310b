"""Results as JSON files: the entry points, each kind of result, and the checks on a file."""

from lifedists._files.saving.files import load, save

__all__ = ["load", "save"]
