"""What all models share: named observables, a lift, and an exact chain when they are small."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple, overload

import numpy as np
from scipy import sparse

from .._input import checks
from .._input.checks import Array, Sparse
from ..chain import Chain
from ..lifting import LiftedChain, lift_chain, reversible
from ..metropolis import ACCEPTANCES, metropolis_hastings
from ..skewness import FLIP_RULES, Along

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
            raise TypeError("lift needs a skewness, and on a model that must be along(name)")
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


@overload
def lift(base: BaseModel, skewness: Along | None = ..., flip: str = ...) -> LiftedModel: ...
@overload
def lift(
    base: Chain | Array | Sparse | list[Any], skewness: Any, flip: str = ..., *, gamma: Any = ...
) -> LiftedChain: ...
def lift(base: Any, skewness: Any = None, flip: str = "tcv", *, gamma: Any = 0.0) -> Any:
    """Turn a reversible chain or a model into an irreversible one with the same target.

    `skewness` is `along(f)` or, for a chain, the matrix Δ⁺ of Eq. (31) with entries in [−1, 1].
    `flip` is the rule for reversing the direction: "sh1", "sh2", "sh3" or "tcv",
    Eqs. (32)–(35). On a chain, `gamma` adds a further flip probability, one number or one per
    state. A choice that would make a probability exceed 1 is refused.

    A `DirectedModel` takes no other argument: each family keeps its sign until a rejection.

    >>> import skewlib as sk
    >>> base = sk.Chain([[0.5, 0.5, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]])
    >>> lifted = sk.lift(base, sk.along([0, 1, 2]))
    >>> lifted.is_skew_balanced(), lifted.is_reversible()
    (True, False)
    """
    flip = checks.choice(flip, "flip", FLIP_RULES)
    if isinstance(base, LiftedModel):
        raise TypeError("base is already lifted; lift its .base instead")
    if not isinstance(base, BaseModel):
        if skewness is None:
            raise TypeError("lift needs a skewness, such as along(f)")
        return lift_chain(reversible(base), skewness, flip, gamma)
    if np.any(gamma):
        raise ValueError("gamma applies to explicit chains only; lift model.chain() to use it")
    return LiftedModel(base, skewness, flip)
