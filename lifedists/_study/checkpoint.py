"""A file of a study's finished batches, from which it can resume.

Each line is JSON. The first identifies the study, and each other holds one batch, so that a kill
can spoil only the last. Only the calling process writes.
"""

import hashlib
import json
import os
from base64 import b64decode, b64encode
from pathlib import Path
from typing import Any

import numpy as np

from lifedists._numerics.arrays import Floats
from lifedists._study.cells import STATUSES, Cell

_FORMAT = "lifedists checkpoint 1"
_LONGEST_LINE = 2**28  # bytes


class Checkpoint:
    """The file at `path`, and the batches that it holds by their position in the study."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint is a {type(path).__name__}; give the path of a file.")
        self.path, self._length = Path(path).expanduser(), 0
        self.batches: dict[int, dict[str, Cell]] = {}
        self._header: dict[str, Any] = {}
        if self.path.exists() and self.path.stat().st_size:
            try:
                self._read()
            except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
                raise ValueError(
                    f"{self.path} is damaged, or is no checkpoint of simulate; give another path."
                ) from None

    @property
    def seed(self) -> int | None:
        """That of the study in the file, if there is one."""
        return int(self._header["seed"]) if self._header else None

    def claim(self, seed: int, description: Any) -> None:
        """Begin the file for this study, or make sure that it is this study's."""
        digest = hashlib.sha256(repr((seed, description)).encode()).hexdigest()
        header = {"format": _FORMAT, "seed": str(seed), "study": digest}
        if not self._header:
            self.path.write_bytes(json.dumps(header).encode() + b"\n")
        elif self._header != header:
            raise ValueError(
                f"{self.path} is the checkpoint of another study: the law, sizes, censoring, "
                "estimators, options or seed differ. Give another path, or delete that file."
            )
        else:
            os.truncate(self.path, self._length)

    def add(self, position: int, cells: dict[str, Cell]) -> None:
        """Keep one finished batch."""
        stored = {
            label: [
                _packed(cell.estimates),
                cell.codes.tolist(),
                {k: _packed(x) for k, x in cell.limits.items()},
                cell.error,
            ]
            for label, cell in cells.items()
        }
        with self.path.open("ab") as file:
            file.write(json.dumps([position, stored]).encode() + b"\n")

    def _read(self) -> None:
        with self.path.open("rb") as file:
            self._header = json.loads(line := file.readline(_LONGEST_LINE))
            if self._header["format"] != _FORMAT or self.seed is None:
                raise ValueError
            self._length = len(line)
            while (line := file.readline(_LONGEST_LINE)).endswith(b"\n"):
                position, stored = json.loads(line)
                self.batches[int(position)] = {label: _cell(*own) for label, own in stored.items()}
                self._length += len(line)


def _packed(array: Floats) -> str:
    return b64encode(np.ascontiguousarray(array, "<f8").tobytes()).decode()


def _cell(estimates: str, codes: list[int], limits: dict[str, str], error: str) -> Cell:
    def unpacked(text: str, *last: int) -> Floats:
        return np.frombuffer(b64decode(text, validate=True), "<f8").reshape(len(codes), -1, *last)

    if not set(codes) <= set(range(len(STATUSES))):
        raise ValueError
    ends = {kind: unpacked(text, 2) for kind, text in limits.items()}
    return Cell(unpacked(estimates), np.array(codes, np.int8), ends, str(error))
