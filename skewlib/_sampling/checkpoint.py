"""A checkpoint's path may hold this run already, or another one. Neither is ever lost."""

import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from .._input import checks
from . import storage
from .storage import Contents


def stored_at(path: Any) -> Contents | None:
    try:
        return storage.read(path) if Path(path).is_file() else None
    except (OSError, ValueError):
        return None


class Checkpoint:
    def __init__(self, path: Any, is_ours: Callable[[Contents], bool]) -> None:
        storage.check_writable(path)
        # The user's functions may change the working directory.
        self._path, self._is_ours = Path(os.path.realpath(path)), is_ours
        stamp = self._stamp()
        found = stored_at(self._path)
        #: What the file holds, if it is this run.
        self.progress = found if found and is_ours(found) else None
        self._known = stamp if self.progress else None

    def _stamp(self) -> tuple[int, ...] | None:
        if not self._path.exists():
            return None
        status = self._path.stat()
        return status.st_ino, status.st_mtime_ns, status.st_size

    def write(self, contents: Contents) -> None:
        """A full disk must not cost the draws in memory, so it only warns."""
        try:
            aside = self._free_name() if self._holds_something_else() else None
            storage.write(self._path, contents, aside)
            self._known = self._stamp()
        except OSError as error:
            checks.warn(f"the checkpoint was not written: {error}")
            return
        if aside:
            checks.warn(f"{self._path} held something other than this run; that is now {aside}")

    def _holds_something_else(self) -> bool:
        stamp = self._stamp()
        if stamp is None or stamp == self._known or stamp[-1] == 0:
            return False
        found = stored_at(self._path)
        return not (found and self._is_ours(found))

    def _free_name(self) -> Path:
        names = (self._path.with_stem(f"{self._path.stem}.old-{number}") for number in count(1))
        return next(name for name in names if not os.path.lexists(name))
