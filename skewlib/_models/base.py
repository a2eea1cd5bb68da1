"""What all models share: named observables, a lift, and an exact chain when they are small."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._input import checks
from .._input.checks import Array
from ..chain import Chain
from ..lifting import LiftedChain, lift_chain
from ..metropolis import ACCEPTANCES, metropolis_hastings
from ..skewness import Along

ENUMERATION_LIMIT = 2**18


class Enumeration(NamedTuple):
    """A row for each state. Move m leads from state s to destinations[s, m]."""

    states: Array
    log_weights: Array
    destinations: Array
    observables: dict[str, Array]


class BaseModel(ABC):
    acceptance: str
    _observable_names: Collection[str]

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "acceptance":
            value = checks.choice(value, name, ACCEPTANCES)
        super().__setattr__(name, value)

    @property
    @abstractmethod
    def _enumeration(self) -> Enumeration: ...

    def chain(self) -> Chain:
        """The exact transition matrix of a model with at most 262,144 states."""
        _, log_weights, destinations, _ = self._enumeration
        size, moves = destinations.shape
        sources = np.repeat(np.arange(size), moves)
        proposal = sparse.coo_array(
            (np.full(size * moves, 1 / moves), (sources, destinations.ravel())), (size, size)
        )
        return metropolis_hastings(proposal, log_weights=log_weights, acceptance=self.acceptance)

    def states(self) -> Array:
        """The configuration behind each row of `chain()`."""
        return self._enumeration.states.copy()

    def observable(self, name: str) -> Array:
        """The value of the named observable on each row of `chain()`."""
        self._check_name(name)
        return self._enumeration.observables[name].copy()

    def _check_lift(self, skewness: Any, flip: str) -> None:
        if not isinstance(skewness, Along):
            raise TypeError("a model has no matrix, so its skewness must be along(name)")
        self._check_name(skewness.f)
        if skewness.ties and flip != "tcv":
            raise ValueError(f"on a model, ties needs flip='tcv'; for {flip!r}, lift its .chain()")

    def _check_name(self, name: object) -> None:
        if not isinstance(name, str) or name not in self._observable_names:
            given = repr(name) if isinstance(name, str) else "an array"
            raise ValueError(
                f"a model takes the name of one of its observables, "
                f"{list(self._observable_names)}, not {given}"
            )


class LiftedModel:
    """What `lift` makes of a model. `sample` runs the irreversible algorithm on it."""

    def __init__(self, base: BaseModel, skewness: Along | None, flip: str) -> None:
        #: The model that was lifted.
        self.base = base
        self._flip = flip
        self._skewness: Any = skewness
        base._check_lift(skewness, flip)

    def __repr__(self) -> str:
        how = f" along {self._skewness.f} by {self._flip}" if self._skewness else ""
        return f"<{repr(self.base).strip('<>')}, lifted{how}>"

    def chain(self) -> LiftedChain:
        """The exact lifted chain of a small model."""
        chain = self.base.chain()
        skewness = replace(self._skewness, f=self.base.observable(self._skewness.f))
        return lift_chain(chain, skewness, self._flip)
