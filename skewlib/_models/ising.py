"""Ising models: E = −Σ_{i<j} J_ij s_i s_j − Σ_i h_i s_i, with s = ±1 and M = Σ s_i."""

from typing import Any

import numpy as np
from scipy import sparse

from .._input import checks
from .._input.checks import Array
from .._input.labels import containers, vectors
from .couplings import MOST_SPINS, lattice
from .spins import SpinModel, Terms, common_unit, whole


class Ising(SpinModel):
    """Ising spins on any graph, at inverse temperature `beta`.

    `couplings` is the symmetric matrix J, and `field` is one number or one per spin. A step
    proposes to flip one spin chosen at random. The observables are "energy" and
    "magnetization", both totals.

    `couplings` may also be a dict {(i, j): J} with each bond once, and `field` a dict {i: h}.
    Spins then have any names, sorted in `labels`. dimod's energy has the opposite sign, so
    negate its J and h.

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
        super().__init__(couplings, beta, field, acceptance)

    def _checked_field(self, field: Any) -> Array:
        if given := containers.keyed(field):
            for spin, value in zip(given.axis.labels, checks.real_array(given.values, "field")):
                checks.number(value, f"field[{spin!r}]")
            field = vectors.in_order(field, "field", self.labels, self.size, zeros=True)
        fields = np.full(self.size, field) if np.ndim(field) == 0 else np.ravel(field)
        return checks.vector(fields, "field", [self.size])

    def _whole_terms(self) -> Terms:
        couplings, field = self._arrays["couplings"].value, self._arrays["field"].value
        unit = common_unit(np.r_[couplings.data, field])
        # −J s s′ = J − 2J [s = s′]
        bonds = checks.with_data(couplings, 2 * whole(couplings.data, unit))
        sites = np.outer(whole(field, unit), -self._symbols)
        return Terms(unit, int(bonds.data.sum()) // 4, bonds, sites)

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
        size = checks.count(size, "size", 1, MOST_SPINS)
        empty = sparse.coo_array((size, size))  # takes no memory before the size is checked
        super().__init__(empty, beta, field=field, acceptance=acceptance)

    def _no_couplings(self, *value: Any) -> Any:
        raise AttributeError(
            "a Curie–Weiss model has J = 1/N and no matrix of couplings; use Ising for another J"
        )

    couplings = property(_no_couplings, _no_couplings)

    def _checked_field(self, field: Any) -> Array:
        fields = super()._checked_field(field)
        if np.ptp(fields):
            raise ValueError("the field of a Curie–Weiss model must be the same on every spin")
        return fields

    def _energy_at(self, magnetization: Array) -> Array:
        self._take_up_edits()
        pairs = (magnetization.astype(float) ** 2 - self.size) / 2
        return -pairs / self.size - self._arrays["field"].value[0] * magnetization

    def _levels(self, colours: Array) -> Array:
        """The number of up spins, which fixes the energy."""
        return colours.sum(axis=1, dtype=np.int64)

    def _energies(self, colours: Array) -> Array:
        return self._energy_at(self._symbols[colours].sum(axis=1))
