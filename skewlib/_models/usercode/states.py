"""A user's state, an array or a tuple of arrays, and the one array that a walker keeps it in."""

from typing import Any

import numpy as np

from ..._input import checks
from ..._input.checks import Array


def parts_of(state: Any) -> tuple[Array, ...]:
    return state if isinstance(state, tuple) else (state,)


def map_parts(function: Any, state: Any) -> Any:
    if not isinstance(state, tuple):
        return function(state)
    return getattr(state, "_make", tuple)([function(part) for part in state])


def as_bytes(state: Any) -> bytes:
    return b"".join(part.tobytes() for part in parts_of(state))


def whole_numbers(start: Any) -> Array:
    values = np.atleast_1d(checks.real_array(start, "start"))
    if not np.all(np.isfinite(values) & (values == values.round())):
        raise ValueError(f"start must hold whole numbers, not {values}")
    return np.array(start, dtype=np.int64, ndmin=1, order="C")


def _numbers(start: Any) -> Array:
    return checks.real_array(start, "start").reshape(np.shape(start) or 1).copy("C")


def checked_state(start: Any) -> Any:
    """Arrays of 64-bit integers or floats, as `start` has them."""

    def part(values: Any) -> Array:
        numbers = _numbers(values)
        if np.isnan(numbers).any():
            raise ValueError(f"start must not hold NaN, but it has {numbers}")
        return whole_numbers(values) if np.asarray(values).dtype.kind in "biu" else numbers

    several = isinstance(start, tuple) and not all(map(np.isscalar, start))
    return map_parts(part, start) if several else part(start)


def pack(state: Any, like: Any) -> Array:
    """A copy of `state` in the form of `like`. A tuple becomes one row of 64-bit words."""
    wanted, several = parts_of(like), isinstance(like, tuple)
    if several and not (isinstance(state, tuple | list) and len(state) == len(wanted)):
        raise ValueError(f"start must be a tuple of {len(wanted)} arrays, like the model's")
    parts = []
    for part, example in zip(state if several else [state], wanted):
        parts.append(whole_numbers(part) if example.dtype == np.int64 else _numbers(part))
        if parts[-1].shape != example.shape:
            raise ValueError(f"start has shape {parts[-1].shape}, not {example.shape}")
    return np.concatenate([p.ravel().view(np.int64) for p in parts]) if several else parts[0]


def unpack(packed: Array, like: Any) -> Any:
    """The state as views into `packed`."""
    if not isinstance(like, tuple):
        return packed
    pieces = iter(np.split(packed, np.cumsum([part.size for part in like])))
    return map_parts(lambda part: next(pieces).view(part.dtype).reshape(part.shape), like)
