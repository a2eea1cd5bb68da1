"""Arrays that an object shows to its user, and whose edits it must notice."""

from copy import deepcopy
from typing import Any

import numpy as np
from scipy import sparse


class Watched:
    """`value` is a number, array or CSR matrix that nobody edits, so results and runs can share it.

    The user gets a copy. Until someone asks for that copy, watching costs nothing.
    """

    def __init__(self, value: Any) -> None:
        self.value = self._seen = value
        self._shown: Any = None

    def shown(self) -> Any:
        if self._shown is None:
            self._shown = deepcopy(self.value)
        return self._shown

    def is_edited(self) -> bool:
        return self._shown is not None and not _equal(self._shown, self._seen)

    def replaced(self, value: Any, source: Any) -> "Watched":
        """A watch on `value`, the checked form of `source`. Edits to our own copy still count."""
        result = Watched(value)
        if source is self._shown:
            result._shown, result._seen = source, deepcopy(source)
        return result


def _equal(first: Any, second: Any) -> bool:
    if not sparse.issparse(first):
        return np.array_equal(first, second)
    parts = ("shape", "indptr", "indices", "data")
    if all(np.array_equal(getattr(first, part), getattr(second, part)) for part in parts):
        return True
    # SciPy may sort the entries in place.
    return first.shape == second.shape and not (first != second).nnz
