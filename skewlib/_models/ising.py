"""Ising models: E = −Σ_{i<j} J_ij s_i s_j − Σ_i h_i s_i, with s = ±1 and M = Σ s_i."""

from typing import Any

import numpy as np
from scipy import sparse

from .. import _checks as checks
from .._checks import Array
from .spins import SpinModel, common_unit, lattice, whole


class Ising(SpinModel):
    """Ising spins on any graph, at inverse temperature `beta`.

    `couplings` is the symmetric matrix J, and `field` is one number or one per spin. A step
    proposes to flip one spin chosen at random. The observables are "energy" and
    "magnetization", both totals.

    >>> import skewlib as sk
    >>> model = sk.Ising.square(4, beta=0.4406867935097715)
    >>> print(f"{model.chain().stationary() @ model.observable('energy') / 16:.6f}")
    -1.565624
    """

    _symbols = np.array([-1, 1])
    _moments = np.array([-1.0, 1.0])

    def __init__(
        self, couplings: Any, beta: float, *, field: Any = 0.0, acceptance: str = "metropolis"
    ) -> None:
        super().__init__(couplings, beta, acceptance)
        fields = np.full(self.size, field) if np.ndim(field) == 0 else np.ravel(field)
        self.field = checks.vector(fields, "field", [self.size])
        self._unit = common_unit(np.r_[self.couplings.data, self.field])
        # −J s s′ = J − 2J [s = s′]
        self._bonds = checks.with_data(self.couplings, 2 * whole(self.couplings.data, self._unit))
        self._offset = int(self._bonds.data.sum()) // 4
        self._sites = np.outer(whole(self.field, self._unit), -self._symbols)

    @classmethod
    def glass(
        cls, length: int, beta: float, *, seed: Any = None, dimensions: int = 2, **rest: Any
    ) -> "Ising":
        """A periodic lattice whose bonds are +1 or −1 at random, drawn from `seed`."""
        upper = sparse.triu(lattice(length, dimensions, periodic=True), format="csr")
        upper.data = np.random.default_rng(seed).choice([-1.0, 1.0], upper.nnz)
        return cls(upper + upper.T, beta, **rest)

    @staticmethod
    def curie_weiss(size: int, beta: float, **rest: Any) -> "Ising":
        """All pairs coupled with J = 1/N, so that β = 1 is critical. The field is one number."""
        return CurieWeiss(size, beta, **rest)


class CurieWeiss(Ising):
    """The energy is a function of M, so the N² couplings are never stored."""

    def __init__(
        self, size: int, beta: float, field: float = 0.0, acceptance: str = "metropolis"
    ) -> None:
        empty = sparse.csr_array((checks.count(size, "size", 1),) * 2)
        super().__init__(empty, beta, field=checks.number(field, "field"), acceptance=acceptance)
        del self.couplings

    def _energy_at(self, magnetization: Array) -> Array:
        pairs = (magnetization.astype(float) ** 2 - self.size) / 2
        return -pairs / self.size - self.field[0] * magnetization

    def _energies(self, colours: Array) -> Array:
        return self._energy_at(self._symbols[colours].sum(axis=1))
