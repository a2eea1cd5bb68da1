"""Holding compiled functions to plain Python, move by move."""

import time
from collections.abc import Collection
from itertools import count
from typing import Any

import numpy as np

from .code import NEVER_ACCEPTED, Code
from .states import parts_of

_PRIME = 2**31 - 1  # above any number of choices, so that its multiples meet each of them


class Agreement:
    """Tries each move, or both signs of each family, in a scattered order, round after round.

    Only the functions that `repeatable` names are compared.
    """

    def __init__(self, plain: Code, compiled: Code, repeatable: Collection[str]) -> None:
        self._versions = plain, compiled
        self._repeatable = repeatable
        self._directed = plain.directed
        self.round_length = plain.choices * (2 if plain.directed else 1)
        self._attempts = count(-1)

    def first_difference(self, state: Any, attempts: int, seconds: float) -> str | None:
        """What differs along a path from `state`. It goes on where the last path stopped."""
        deadline = time.thread_time() + seconds
        for step, attempt in zip(range(attempts), self._attempts):
            # The last choice and the first come before all others: ends are where slips are.
            choice = (attempt if attempt < 0 else attempt * _PRIME) % self.round_length
            # Observables read the whole state, which is slow where the moves are many.
            observe = step % (1 + self.round_length // 64) == 0
            plain, compiled = (_try(v, state, choice, attempt, observe) for v in self._versions)
            where = f"family {choice // 2}" if self._directed else f"move {choice}"
            if isinstance(plain, IndexError) and isinstance(compiled, dict):
                return f"{where} reads past the end of an array"
            # The sampler may never meet an error, and repeats compiled ones in plain Python.
            if isinstance(plain, dict) and isinstance(compiled, dict):
                for name in plain:
                    if name in self._repeatable and not _same(plain[name], compiled[name]):
                        return f"at {where}, {name} gives other results compiled than in Python"
                ratio, after, *_ = plain.values()
                state = after if ratio > NEVER_ACCEPTED else state
            if time.thread_time() > deadline:
                break
        return None


@np.errstate(all="ignore")
def _try(code: Code, state: Any, choice: int, attempt: int, observe: bool) -> Any:
    """What each function gives, by its name, or else the error that one of them raised."""
    arguments: tuple[Any, ...] = (choice,)
    if code.directed:
        rng = np.random.Generator(np.random.SFC64(attempt + 1))
        arguments = choice // 2, 1 if choice % 2 else -1, rng
    try:
        after, ratio = code.attempt(state, *arguments)
        values = code.observe(after if ratio > NEVER_ACCEPTED else state) if observe else []
    except Exception as error:
        return error
    return dict(zip(code.named(), [ratio, after, *values]))


def _same(first: Any, second: Any) -> bool:
    """Up to single-precision rounding, since numba promotes differently. Integers must be equal."""
    for a, b in zip(map(np.asarray, parts_of(first)), map(np.asarray, parts_of(second))):
        if not np.array_equal(a, b):
            real = "f" in (a.dtype.kind, b.dtype.kind)
            if not (real and a.shape == b.shape and np.allclose(a, b, 1e-4, 1e-4, True)):
                return False
    return True
