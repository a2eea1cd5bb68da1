"""A model's code, and what it gives along a short path: a fingerprint of its meaning."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .fingerprints import Fingerprint, digest
from .states import as_bytes, map_parts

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
