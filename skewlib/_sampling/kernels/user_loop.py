"""The loop round a step of `imh`: the checks on a user's functions, and the recording.

It runs compiled if the user's functions do, and else as plain Python.
"""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from ... import imh
from ..._input.checks import Array
from ..._models.usercode.code import Code, Misuse
from . import compiling  # noqa: F401 (it lets compiled code call the functions of imh)


class Views(NamedTuple):
    """One state in three forms: as a flat array, for `apply`, and for the other functions."""

    flat: Array
    writable: Any
    readable: Any


class State(NamedTuple):
    """What the steps of `imh` call the state: all that the user's functions need."""

    present: Views
    #: Only `apply` touches this copy, so it shows if another function changes the present state.
    #: None if they are known to be read-only.
    reference: Any
    #: Room to try a move without making it. None if there is no guide.
    trial: Any
    #: (data,) or (): the last arguments of each function.
    extra: tuple[Any, ...]


@lru_cache(maxsize=64)
def make_loop(code: Code, guide: Any, observed: Any, uncounted: Any) -> Any:
    """`guide` is a function or None, and `observed` has the function and shape of each record."""
    compiled = njit(inline="always", forceinline=True) if code.compiled else lambda part: part
    propose, log_ratio, guide_change, apply = map(compiled, _for_the_steps(code, guide))
    record = _recorder(observed, compiled)
    directed = code.directed
    guarded = not code.read_only

    def loop(arguments: Any, steps: int, next_draw: int, thin: int, rng: Any) -> None:
        """The first draw is due after the step `next_draw`, counted from 0."""
        state, signs, settings, records, directions = uncounted(arguments)
        draws = 0
        for done in range(steps):
            if directed:
                imh.directed_step(state, signs, settings, propose, apply, rng)
            else:
                signs[0] = imh.imh_step(
                    state, signs[0], log_ratio, guide_change, apply, settings[0], settings[1], rng
                )
            if done == next_draw:
                record(state, records, draws)
                directions[draws] = signs[0]
                draws += 1
                next_draw += thin
            if guarded:
                present = state.present.flat
                is_due = (steps - 1 - done) % (16 + len(present)) == 0
                if is_due and (present != state.reference.flat).any():
                    raise Misuse("the state changed outside apply, or apply is not repeatable")

    return njit(nogil=True)(loop) if code.compiled else loop


def _for_the_steps(code: Code, guide: Any) -> tuple[Any, ...]:
    """The user's functions as the steps of `imh` call them, with their results checked."""
    evaluate = code.evaluate
    users_apply = code.apply
    guarded = not code.read_only

    def propose(state: State, family: int, sign: int, rng: Any) -> tuple[float, Any]:
        result, move = evaluate(state.present.readable, family, sign, rng, *state.extra)
        if not result < np.inf:
            raise ValueError("the log-ratio of propose is NaN or +inf, not finite or -inf")
        return result, move

    def log_ratio(state: State, move: int) -> float:
        result = evaluate(state.present.readable, move, *state.extra)
        if not result < np.inf:
            raise ValueError("log_ratio returned NaN or +inf; it must be finite or -inf")
        return result

    def guide_change(state: State, move: int) -> float:
        if guide is None:
            return 0.0
        _copy_into(state.trial.flat, state.present.flat)
        users_apply(state.trial.writable, move, *state.extra)
        after = float(guide(state.trial.readable, *state.extra))
        change = after - float(guide(state.present.readable, *state.extra))
        if np.isnan(change):
            raise ValueError("the observable that guides the lift is not finite")
        return change

    def apply(state: State, *move: Any) -> None:
        users_apply(state.present.writable, *move, *state.extra)
        if guarded:
            users_apply(state.reference.writable, *move, *state.extra)

    return propose, log_ratio, guide_change, apply


def _recorder(observed: Any, compiled: Any) -> Any:
    """A function that writes draw number `at`. It is a chain, as numba cannot loop over code.

    So `out` is (last record, (…, (first record, None))).
    """

    def after(earlier: Any, f: Any, shape: tuple[int, ...]) -> Any:
        def number(state: State, out: Any, at: int) -> None:
            earlier(state, out[1], at)
            out[0][at, 0] = f(state.present.readable, *state.extra)

        def array(state: State, out: Any, at: int) -> None:
            earlier(state, out[1], at)
            values = np.asarray(f(state.present.readable, *state.extra))
            if values.shape != shape:
                raise ValueError("an observable must return the same shape in every state")
            _copy_into(out[0][at], values.flat)

        return compiled(array if shape else number)

    record = compiled(lambda state, out, at: None)
    for f, shape in observed:
        record = after(record, f, shape)
    return record


@cache
def part_of_state(at: int | None) -> Any:
    """What a model without observables records in their place. None is the whole state."""
    part = (lambda state, *data: state) if at is None else (lambda state, *data: state[at])
    return register_jitable(forceinline=True)(part)


@register_jitable(forceinline=True)
def _copy_into(target: Array, source: Any) -> None:
    for at in range(len(target)):
        target[at] = source[at]
