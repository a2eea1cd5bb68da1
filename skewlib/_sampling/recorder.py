"""A kernel with the user's extra observables, advanced by any number of steps."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._input.checks import Array, observed
from .._models.usercode.code import Fingerprint, differences, digest, repeatable
from .kernels.base import Kernel, Records, Walker


def allocate(layout: Mapping[str, Array], *shape: int) -> Records:
    return {name: np.empty((*shape, *draw.shape), draw.dtype) for name, draw in layout.items()}


def draws_after(position: int, thin: int) -> int:
    """A position counts steps from the end of the burn-in, so it starts negative."""
    return max(position, 0) // thin


class Recorder:
    """`observables` are arrays with a value for each state of a chain, or functions for a model."""

    def __init__(self, kernel: Kernel, observables: dict[str, Any], walker: Walker) -> None:
        self.kernel = kernel
        self.observables = observables
        self.layout = dict(kernel.layout)
        for name, f in observables.items():
            if not isinstance(name, str) or name in self.layout:
                raise ValueError(f"observables need names other than {list(self.layout)}: {name!r}")
            example = observed(f(kernel.state(walker)) if callable(f) else 0.0, name)
            # A function that returns a whole number at the start may return a fraction later.
            self.layout[name] = example if example.ndim else example.astype(float)

    def fingerprint(self, walkers: list[Walker]) -> Fingerprint:
        """What the user's functions give where the walkers are. It must never cost a run."""
        found: Fingerprint = {}
        with suppress(Exception, SystemExit):
            if self.kernel.program:
                found |= self.kernel.program.fingerprint_at(self.kernel.state(walkers[0]))
            found |= repeatable(self._observed(walkers[:3]), self._observed(walkers[:3]))
        return found

    def _observed(self, walkers: list[Walker]) -> Fingerprint:
        return {
            f"observables[{name!r}]": np.array([digest(f(self.kernel.state(w))) for w in walkers])
            for name, f in self.observables.items()
            if callable(f)
        }

    def confirm(self, walkers: list[Walker], fingerprint: Fingerprint | None) -> None:
        """Refuse to go on with functions that no longer mean what they meant."""
        if fingerprint and differences(fingerprint, self.fingerprint(walkers)):
            if self.kernel.program:
                self.kernel.program.forget_changes()
            if changed := differences(fingerprint, self.fingerprint(walkers)):
                raise ValueError(
                    f"{changed[0]} is not what it was in this run, so extending it would join two "
                    "distributions. Restore the run's parameters, or start a new run"
                )

    def advance(self, walker: Walker, start: int, stop: int, thin: int, out: Records) -> None:
        """Go from the position `start` to `stop`; `out` has room for the draws between them."""
        if start < 0 <= stop:
            self.kernel.advance(walker, -start, allocate(self.kernel.layout, 1))
            self.kernel.end_burn_in(walker)
            start = 0
        draws = draws_after(stop, thin) - draws_after(start, thin)
        if draws:
            first = (draws_after(start, thin) + 1) * thin
            self._record(walker, first - start, {name: a[:1] for name, a in out.items()})
            self._record(walker, thin, {name: a[1:] for name, a in out.items()})
            start = first + (draws - 1) * thin
        if stop > start:
            self.kernel.advance(walker, stop - start, allocate(self.kernel.layout, 1))

    def _record(self, walker: Walker, thin: int, out: Records) -> None:
        if not (draws := len(next(iter(out.values())))):
            return
        if not any(map(callable, self.observables.values())):
            self.kernel.advance(walker, thin, out)
            for name, f in self.observables.items():
                lower = out["direction"] < 0 if "direction" in self.kernel.layout else 0
                out[name][:] = f[out["state"] + lower * (len(f) // 2)]
            return
        for at in range(draws):
            self.kernel.advance(walker, thin, {name: a[at : at + 1] for name, a in out.items()})
            for name, f in self.observables.items():
                value = np.asarray(f(self.kernel.state(walker)))
                np.copyto(out[name][at, ...], value, casting="same_kind")
