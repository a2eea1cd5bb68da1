"""A model's code, and what it gives along a short path: a fingerprint of its meaning.

A run file holds no code, and Python functions can change their meaning with any global. A
fingerprint's few numbers tell whether code is still the code that it was.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from functools import partial
from numbers import Real
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..._input.checks import Array
from .states import as_bytes, map_parts

#: What each function gave along a path, and the digests of their parameters.
Fingerprint: TypeAlias = dict[str, Array]

PARAMETER = "the value of "
_STEPS, _SECONDS = 32, 0.5  # of a path
NEVER_ACCEPTED = -30  # a log-ratio that no sampler would accept


class Misuse(ValueError):
    """A function broke the rules, as opposed to raising an error of its own."""


class Code(NamedTuple):
    """All that a user hands to a model. `evaluate` is `log_ratio` or, if directed, `propose`."""

    directed: bool
    #: The number of moves or families.
    choices: int
    evaluate: Any
    apply: Any
    observables: Any
    start: Any
    compile: bool | None
    #: (data,) or (): the last arguments of each function.
    extra: tuple[Any, ...] = ()
    compiled: bool = False
    #: Whether the compiler has proved that only `apply` writes to the state.
    read_only: bool = False

    def named(self) -> dict[str, Any]:
        """By the names that messages use."""
        named = {"propose" if self.directed else "log_ratio": self.evaluate, "apply": self.apply}
        return named | {f"the observable {name!r}": f for name, f in self.observables.items()}

    def each(self, change: Callable[[str, Any], Any]) -> "Code":
        evaluate, apply, *rest = (change(name, f) for name, f in self.named().items())
        observables = dict(zip(self.observables, rest))
        return self._replace(evaluate=evaluate, apply=apply, observables=observables)

    def view(self, state: Any) -> Any:
        """The state as the functions other than `apply` get it."""
        return map_parts(partial(as_strided, writeable=False), state) if self.read_only else state

    def checked(self) -> "Code":
        """The same functions, checked at each call."""
        return self.each(_checked)

    def observe(self, state: Any) -> list[Any]:
        return [f(self.view(state), *self.extra) for f in self.observables.values()]

    def attempt(self, state: Any, *choice: Any) -> tuple[Any, float]:
        """Where a move leads, and its log-ratio. `choice` is a move, or a family, sign and rng."""
        after = map_parts(np.copy, state)
        ratio = self.evaluate(self.view(after), *choice, *self.extra)
        if self.directed:
            if not isinstance(ratio, tuple) or len(ratio) != 2:
                raise Misuse(f"propose must return (log_ratio, move), not {ratio!r}")
            ratio, choice = ratio[0], (*choice[:2], ratio[1])
        call = "the log-ratio of propose" if self.directed else "log_ratio"
        if np.ndim(ratio):
            raise Misuse(f"{call} must be one number, not an array of shape {np.shape(ratio)}")
        if ratio is None or not ratio < np.inf:
            raise ValueError(f"{call}({state}, {choice[0]}) is {ratio}; it must be finite or -inf")
        if ratio > -np.inf:
            self.apply(after, *choice, *self.extra)
        return after, ratio


def _checked(name: str, function: Any) -> Any:
    def checked(state: Any, *rest: Any) -> Any:
        before = as_bytes(state)
        result = function(state, *rest)
        changed = as_bytes(state) != before
        if name != "apply" and changed:
            raise Misuse(f"{name} changed the state; only apply may. Work on a copy instead")
        returned = name == "apply" and not changed and isinstance(result, np.ndarray | tuple | list)
        if returned and as_bytes(map_parts(np.asarray, result)) != before:
            raise Misuse("apply must change the state in place, not return a new one")
        return result

    return checked


def trace(code: Code, state: Any, steps: int = _STEPS, strict: bool = False) -> Fingerprint:
    """What each function gives along a path from `state`.

    Unless `strict`, an error of the user's own only ends the path: the sampler may never meet it.
    """
    rng, rows = np.random.Generator(np.random.SFC64(0)), list[list[float]]()
    checked, deadline = code.checked(), np.inf
    state = map_parts(np.copy, state)
    try:
        while len(rows) < steps and time.monotonic() < deadline:
            number, way = divmod(int(rng.random() * 2 * code.choices), 2)
            choice = (number, 2 * way - 1, rng) if code.directed else (number,)
            with np.errstate(all="ignore"):
                after, ratio = checked.attempt(state, *choice)
                state = after if ratio > NEVER_ACCEPTED else state
                rows.append([ratio, digest(after), *map(digest, checked.observe(state))])
            deadline = min(deadline, time.monotonic() + _SECONDS)
    except Exception as error:
        if strict or isinstance(error, Misuse):
            raise
    columns = np.array(rows, dtype=float).reshape(-1, len(code.named())).T
    return dict(zip(code.named(), columns))


def digest(value: Any) -> float:
    """A weighted sum of the numbers in a value. Unlike a hash, it forgives rounding."""
    if isinstance(value, Real):
        return float(value)
    if is_dataclass(value) or isinstance(value, SimpleNamespace):
        value = getattr(value, "__dict__", {})
    if isinstance(value, Mapping):
        value = [value[key] for key in sorted(value, key=str)]
    if isinstance(value, tuple | list):
        value = [digest(item) for item in value]
    numbers = np.asarray(value)
    if numbers.dtype.kind not in "biuf":
        return 0.0
    weights = np.arange(numbers.size) * 0.6180339887498949
    weights += 1 - np.floor(weights)
    return float(np.where(np.isfinite(numbers), numbers, 0.5).ravel() @ weights)


def differences(first: Fingerprint, second: Fingerprint) -> list[str]:
    """The names under which two fingerprints disagree, as far as both go. Parameters come first."""
    found = []
    for name in first:
        if name in second:
            length = min(len(first[name]), len(second[name]))
            # Results may differ by single-precision rounding, since numba promotes differently.
            rtol, atol = (1e-10, 0.0) if name.startswith(PARAMETER) else (1e-5, 1e-5)
            if not np.allclose(first[name][:length], second[name][:length], rtol, atol, True):
                found.append(name)
    return sorted(found, key=lambda name: not name.startswith(PARAMETER))


def repeatable(first: Fingerprint, second: Fingerprint) -> Fingerprint:
    """Without what changes by itself, such as a counter or a random observable."""
    changing = differences(first, second)
    return {name: values for name, values in first.items() if name not in changing}
