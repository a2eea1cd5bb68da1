"""A model given by two functions: the log-ratio of a move, and the move itself."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks as checks
from .._checks import Array
from .._metropolis import ACCEPTANCES
from .base import ENUMERATION_LIMIT, BaseModel, Enumeration


class Model(BaseModel):
    """Your own discrete system. Its state is an array of whole numbers, shaped like `start`.

    A step proposes one of the moves 0 … `moves` − 1, all equally likely, so each move needs
    another that undoes it. `log_ratio(state, move)` returns log π(after) − log π(before), or
    −inf to forbid the move. `apply(state, move)` changes the state in place. `observables` maps
    names to functions from a state to a number; they are recorded, and you can lift along them.

    The functions are compiled if numba accepts them, and run as plain Python if not.
    `compile=True` turns numba's refusal into an error, and `compile=False` does not ask it.

    >>> import skewlib as sk
    >>> def log_ratio(bits, move):
    ...     return 0.5 * (1 - 2 * bits[move])
    >>> def apply(bits, move):
    ...     bits[move] = 1 - bits[move]
    >>> model = sk.Model([0, 0, 0], 3, log_ratio, apply, {"ones": lambda bits: bits.sum()})
    >>> len(sk.lift(model, sk.along("ones")).chain())
    16
    """

    def __init__(
        self,
        start: Any,
        moves: int,
        log_ratio: Callable[[Array, int], float],
        apply: Callable[[Array, int], None],
        observables: Mapping[str, Callable[[Array], float]] | None = None,
        *,
        acceptance: str = "metropolis",
        compile: bool | None = None,
    ) -> None:
        self._start = _whole_numbers(start)
        self._moves = checks.count(moves, "moves", 1)
        self._log_ratio, self._apply = log_ratio, apply
        self._observables = dict(observables or {})
        self._observable_names = tuple(self._observables)
        self.acceptance = checks.choice(acceptance, "acceptance", ACCEPTANCES)
        self._compile = compile
        for name, function in [
            ("log_ratio", log_ratio),
            ("apply", apply),
            *self._observables.items(),
        ]:
            if not callable(function):
                raise TypeError(f"{name} must be a function, not {function!r}")
        for name, function in self._observables.items():
            checks.number(function(self._start.copy()) * 1, f"the observable {name!r} at start")
        self._check_moves_from(self._start)

    def __repr__(self) -> str:
        return f"<Model with {self._moves:,} moves>"

    @property
    def compiled(self) -> bool:
        """Whether `sample` runs this model as machine code."""
        from .._sampling.kernels.user import functions_of

        return functions_of(self).compiled

    def _state(self, start: Any) -> Array:
        state = _whole_numbers(start)
        if state.shape != self._start.shape:
            raise ValueError(f"start has shape {state.shape}, not {self._start.shape}")
        return state

    def _after(self, state: Array, move: int) -> tuple[Array, float]:
        """Where a move leads and its log-ratio. A forbidden move leads nowhere."""
        after = state.copy()
        ratio = self._log_ratio(after, move)
        if ratio is None or not ratio < np.inf:
            raise ValueError(f"log_ratio({state}, {move}) is {ratio}; it must be finite or -inf")
        if not np.array_equal(after, state):
            raise ValueError(f"log_ratio({state}, {move}) changed the state; only apply may")
        if ratio > -np.inf and self._apply(after, move) is not None and np.all(after == state):
            raise ValueError("apply must change the state in place, not return a new one")
        return after, ratio

    def _check_moves_from(self, state: Array) -> None:
        """Catch the usual slips now, since a large model is never enumerated."""
        for move in range(min(self._moves, 3)):
            after, ratio = self._after(state, move)
            if np.array_equal(after, state):
                continue
            for back in sorted(range(self._moves), key=lambda other: abs(other - move)):
                returned, back_ratio = self._after(after, back)
                if np.array_equal(returned, state):
                    _check_ratio(back_ratio, -ratio, after, back)
                    break
            else:
                raise ValueError(
                    f"no move leads back from {after} to {state}; each needs a reverse"
                )

    @cached_property
    def _enumeration(self) -> Enumeration:
        states, logs, rows = [self._start], [0.0], {self._start.tobytes(): 0}
        destinations = []
        for row, state in enumerate(states):  # grows as new states turn up
            for move in range(self._moves):
                after, ratio = self._after(state, move)
                destination = rows.setdefault(after.tobytes(), len(states))
                if destination == len(states):
                    states.append(after)
                    logs.append(logs[row] + ratio)
                elif destination != row:
                    _check_ratio(ratio, logs[destination] - logs[row], state, move)
                destinations.append((row, destination))
            if len(states) > ENUMERATION_LIMIT:
                raise MemoryError(
                    f"the model has more than {ENUMERATION_LIMIT:,} states, the limit for "
                    "listing them. Use sample() instead"
                )
        ways = Counter(destinations)
        for (i, j), forth in ways.items():
            if forth != ways[j, i]:
                raise ValueError(
                    f"{forth} move(s) lead from {states[i]} to {states[j]} but {ways[j, i]} lead "
                    "back; each move needs a reverse"
                )
        observables = {
            name: np.array([function(state) for state in states], dtype=float)
            for name, function in self._observables.items()
        }
        table = np.array(destinations)[:, 1].reshape(len(states), self._moves)
        return Enumeration(np.array(states), np.array(logs), table, observables)


def _check_ratio(ratio: float, implied: float, state: Array, move: int) -> None:
    if abs(ratio - implied) > 1e-6 * (1 + abs(implied)):
        raise ValueError(
            f"log_ratio({state}, {move}) is {ratio:g}, but the other moves imply {implied:g}; "
            "log-ratios must be differences of one log π"
        )


def _whole_numbers(start: Any) -> Array:
    values = np.atleast_1d(checks.real_array(start, "start"))
    if not np.all(np.isfinite(values) & (values == values.round())):
        raise ValueError(f"start must hold whole numbers, not {values}")
    return np.array(start, dtype=np.int64, ndmin=1, order="C")
