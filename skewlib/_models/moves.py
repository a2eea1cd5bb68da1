"""A model given by two functions: the log-ratio of a move, and the move itself."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._input import checks
from .._input.checks import Array
from .base import ENUMERATION_LIMIT, Enumeration
from .user import MOST_CHOICES, UserModel
from .usercode.code import Code
from .usercode.states import whole_numbers

_MOST_SEARCHED = 10**5  # moves, for the one that leads back


class Model(UserModel):
    """Your own discrete system. Its state is an array of whole numbers, shaped like `start`.

    A step proposes one of the moves 0 … `moves` − 1, all equally likely, so each move needs
    another that undoes it. `log_ratio(state, move)` returns log π(after) − log π(before), or
    −inf to forbid the move. `apply(state, move)` changes the state in place. `observables` maps
    names to functions from a state to a number; they are recorded, and you can lift along them.

    `data` is passed to every function as a last argument. Put parameters there: models that differ
    only in the values of their data are compiled once.

    The functions are compiled if numba accepts them and gets Python's results, and else not.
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

    _listed: tuple[object, Enumeration] | None = None

    def __init__(
        self,
        start: Any,
        moves: int,
        log_ratio: Callable[..., float],
        apply: Callable[..., None],
        observables: Mapping[str, Callable[..., Any]] | None = None,
        *,
        data: Any = None,
        acceptance: str = "metropolis",
        compile: bool | None = None,
    ) -> None:
        self.acceptance = acceptance
        moves = checks.count(moves, "moves", 1, MOST_CHOICES)
        code = Code(False, moves, log_ratio, apply, observables, whole_numbers(start), compile)
        super().__init__(code, data)

    def __repr__(self) -> str:
        return f"<Model with {self._code.choices:,} moves>"

    def _check(self, code: Code) -> None:
        code, state = code.checked(), code.start
        for move in range(min(code.choices, 3)):
            after, ratio = code.attempt(state, move)
            if np.array_equal(after, state):
                continue
            for back in range(min(code.choices, _MOST_SEARCHED)):
                returned, back_ratio = code.attempt(after, back)
                if np.array_equal(returned, state):
                    _check_ratio(back_ratio, -ratio, after, back)
                    break
                if back == code.choices - 1:
                    raise ValueError(
                        f"no move leads back from {after} to {state}; each needs a reverse"
                    )

    @property
    def _enumeration(self) -> Enumeration:
        program = self._program()
        if self._listed is None or self._listed[0] != program.identity():
            self._listed = program.identity(), _enumerate(program.plain.checked())
        return self._listed[1]


def _enumerate(code: Code) -> Enumeration:
    states, logs, rows = [code.start], [0.0], {code.start.tobytes(): 0}
    destinations = []
    for row, state in enumerate(states):  # grows as new states turn up
        for move in range(code.choices):
            after, ratio = code.attempt(state, move)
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
    values = zip(*map(code.observe, states))
    observables = {name: np.array(v, dtype=float) for name, v in zip(code.observables, values)}
    table = np.array(destinations)[:, 1].reshape(len(states), code.choices)
    return Enumeration(np.array(states), np.array(logs), table, observables)


def _check_ratio(ratio: float, implied: float, state: Array, move: int) -> None:
    if abs(ratio - implied) > 1e-6 * (1 + abs(implied)):
        raise ValueError(
            f"log_ratio({state}, {move}) is {ratio:g}, but the other moves imply {implied:g}; "
            "log-ratios must be differences of one log π"
        )
