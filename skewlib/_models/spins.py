"""Spins with q colours on a graph: the form that Ising and Potts models share.

E = unit · (offset − Σ_bonds K_ij [c_i = c_j] + Σ_i site[i, c_i]), with whole numbers K and site.
Energies are then integers: a running total cannot drift, and a change of zero is exactly zero.
"""

from fractions import Fraction
from functools import cached_property
from math import lcm
from typing import Any, Self

import numpy as np
from scipy import sparse

from .. import _checks as checks
from .._checks import Array, Sparse
from .._metropolis import ACCEPTANCES
from .base import ENUMERATION_LIMIT, BaseModel, Enumeration


def lattice(length: int, dimensions: int, periodic: bool, coupling: float = 1) -> Sparse:
    """Nearest-neighbour bonds. A periodic side of length 2 joins its two sites twice."""
    length = checks.count(length, "length", 2)
    forward = sparse.eye_array(length, k=1) + periodic * sparse.eye_array(length, k=1 - length)
    bonds = side = forward + forward.T
    for _ in range(checks.count(dimensions, "dimensions", 1) - 1):
        bonds = sparse.kronsum(bonds, side)
    bonds = Sparse(checks.number(coupling, "coupling") * bonds)
    bonds.eliminate_zeros()
    return bonds


def checked_couplings(couplings: Any) -> Sparse:
    matrix = checks.square_matrix(couplings, "couplings")
    on_diagonal = checks.entry_rows(matrix) == matrix.indices
    checks.reject_entries(matrix, on_diagonal, "couplings", "a spin cannot couple to itself")
    mirrored = checks.at_entries(Sparse(matrix.T), matrix)
    unequal = ~np.isclose(matrix.data, mirrored, rtol=1e-12, atol=0)
    checks.reject_entries(matrix, unequal, "couplings", "the matrix must be symmetric")
    return checks.with_data(matrix, (matrix.data + mirrored) / 2)


def common_unit(values: Array) -> float:
    """A unit of which all values are small multiples, or else one far below their precision."""
    sizes = np.unique(abs(values[values != 0]))
    if not len(sizes):
        return 1.0
    if len(sizes) <= 100 and sizes[-1] < 1e4 * sizes[0]:
        ratios = sizes / sizes[0]
        parts = lcm(*(Fraction(ratio).limit_denominator(100).denominator for ratio in ratios))
        if parts <= 1000 and np.allclose(ratios * parts, (ratios * parts).round(), 1e-14, 0):
            return float(sizes[0] / parts)
    return float(2 ** (np.ceil(np.log2(abs(values).sum())) - 59))


def whole(values: Array, unit: float) -> Array:
    return np.rint(values / unit).astype(np.int64)


class SpinModel(BaseModel):
    _observable_names = ("energy", "magnetization")

    #: The number of spins.
    size: int
    _unit: float
    _offset: int
    _bonds: Sparse
    _sites: Array
    _symbols: Array  # how the user writes each colour
    _moments: Array  # what each colour adds to the magnetization

    def __init__(self, couplings: Any, beta: float, acceptance: str) -> None:
        self.couplings = checked_couplings(couplings)
        self.size = self.couplings.shape[0]
        self.beta = checks.number(beta, "beta")
        self.acceptance = checks.choice(acceptance, "acceptance", ACCEPTANCES)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} model of {self.size:,} spins at beta={self.beta:g}>"

    @classmethod
    def line(
        cls, length: int, *first: Any, coupling: float = 1, periodic: bool = True, **rest: Any
    ) -> Self:
        """A one-dimensional chain of spins. Other arguments, such as `beta`, go to the class."""
        return cls(lattice(length, 1, periodic, coupling), *first, **rest)

    @classmethod
    def square(
        cls, length: int, *first: Any, coupling: float = 1, periodic: bool = True, **rest: Any
    ) -> Self:
        """A square lattice of length² spins, numbered row by row."""
        return cls(lattice(length, 2, periodic, coupling), *first, **rest)

    @classmethod
    def cubic(
        cls, length: int, *first: Any, coupling: float = 1, periodic: bool = True, **rest: Any
    ) -> Self:
        """A cubic lattice of length³ spins."""
        return cls(lattice(length, 3, periodic, coupling), *first, **rest)

    def _colours(self, spins: Any) -> Array:
        """A configuration as the user writes it, as colours 0 … q − 1."""
        values = checks.real_array(spins, "start")
        if values.ndim and values.size != self.size:
            raise ValueError(f"start has {values.size} spins, but the model has {self.size}")
        values = np.broadcast_to(values.ravel(), self.size)
        if (bad := ~np.isin(values, self._symbols)).any():
            raise ValueError(
                f"start[{bad.argmax()}] is {values[bad.argmax()]:g}; "
                f"a spin is one of {self._symbols.tolist()}"
            )
        return np.searchsorted(self._symbols, values).astype(np.uint8)

    def _energies(self, colours: Array) -> Array:
        """The energy of each row of colours."""
        totals = self._offset + self._sites[np.arange(self.size), colours].sum(axis=1)
        upper = sparse.triu(self._bonds, format="coo")
        for i, j, bond in zip(upper.row, upper.col, upper.data):
            totals -= bond * (colours[:, i] == colours[:, j])
        return totals * self._unit

    @cached_property
    def _enumeration(self) -> Enumeration:
        q = len(self._symbols)
        if self.size * np.log2(q) > np.log2(ENUMERATION_LIMIT):
            raise MemoryError(
                f"the model has {q}^{self.size} states, and the limit for listing them is "
                f"{ENUMERATION_LIMIT:,}. Use sample() instead"
            )
        rows, places = np.arange(q**self.size)[:, None], q ** np.arange(self.size)
        colours = rows // places % q
        moves = [rows + ((colours + shift) % q - colours) * places for shift in range(1, q)]
        energy = self._energies(colours)
        # Equal moments are counted together, so a move between them changes nothing at all.
        moments, group = np.unique(self._moments, return_inverse=True)
        magnetization = sum(m * (group[colours] == at).sum(axis=1) for at, m in enumerate(moments))
        observables = {"energy": energy, "magnetization": np.asarray(magnetization)}
        return Enumeration(
            self._symbols[colours], -self.beta * energy, np.hstack(moves), observables
        )
