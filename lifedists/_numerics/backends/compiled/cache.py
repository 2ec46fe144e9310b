"""Compiled code on disk. Whatever goes wrong here only costs the time to compile again."""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_MOST_ENTRIES = 10_000  # of about 10 kB on average


def folder() -> Path:
    """The user's own cache folder for lifedists."""
    if chosen := os.environ.get("LIFEDISTS_CACHE"):
        return Path(chosen)
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    usual = "Library/Caches" if sys.platform == "darwin" else ".cache"
    return Path(os.environ.get(variable) or Path.home() / usual, "lifedists")


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def read(name: str) -> bytes | None:
    """The entry of that name, if it is whole and nobody else could have written it."""
    with suppress(OSError, RuntimeError), open(folder() / name, "rb") as file:
        status, seal, content = os.fstat(file.fileno()), file.read(32), file.read()
        # The content is about to be run, so it must be the user's own.
        own = os.name != "posix" or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)
        if own and seal == _seal(name, content):
            return content
    return None


def write(name: str, content: bytes) -> None:
    """Store an entry. It appears whole or not at all, so processes can write at once."""
    with suppress(OSError, RuntimeError):
        home = folder()
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        _prune(home)
        # On Windows, `tempfile` would try new names for ever in a folder that cannot be written.
        draft = home / f"{os.urandom(16).hex()}.draft"
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
        handle = os.open(draft, flags, 0o600)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_seal(name, content) + content)
            os.replace(draft, home / name)
        finally:
            draft.unlink(missing_ok=True)


@cache
def _prune(home: Path) -> None:
    """Once in a process, drop the older half of a full cache."""
    entries = list(home.glob("lifedists_*"))
    if len(entries) > _MOST_ENTRIES:
        for entry in sorted(entries, key=os.path.getmtime)[: _MOST_ENTRIES // 2]:
            entry.unlink(missing_ok=True)
