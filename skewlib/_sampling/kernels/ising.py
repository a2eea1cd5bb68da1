"""The fast loop for reversible Ising models whose spins fall into few classes, as on ±J lattices.

A spin's class is its colour and the energy change of turning it up. The loop looks the class up
from the colours around the spin, and never branches.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._input.checks import Array, entry_rows
from ..._models import Ising, LiftedModel
from ..._models.spins import SpinModel
from .base import Records, Walker
from .compiling import U, compiled, inlined
from .generator import integer_below, load_generator, next_bits, store_generator
from .spins import SpinBase, WalkerArrays, largest_change, record

_MOST_LEVELS = 24
_MOST_NEIGHBOURS = 6


def _levels(model: SpinModel) -> tuple[Array, int, int, int]:
    """The cost of turning each spin up among down neighbours, and the grid of all such costs."""
    bonds = model._bonds
    among_down = bonds.sum(axis=1) + model._sites[:, 1] - model._sites[:, 0]
    spacing = max(int(np.gcd.reduce(np.r_[2 * bonds.data, among_down - among_down[0]])), 1)
    lowest = (among_down - 2 * bonds.maximum(0).sum(axis=1)).min()
    highest = (among_down - 2 * bonds.minimum(0).sum(axis=1)).max()
    return among_down, int(lowest), spacing, int(highest - lowest) // spacing + 1


def has_few_classes(model: SpinModel) -> bool:
    return (
        isinstance(model, Ising)
        and 0 < np.diff(model._bonds.indptr).max() <= _MOST_NEIGHBOURS
        and largest_change(model) * model.size < 2**30
        and _levels(model)[3] <= _MOST_LEVELS
    )


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows, and which of them each row is. `np.unique(axis=0)` is much slower."""
    as_bytes = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()
    _, firsts, which = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[firsts], which


class Lattice(NamedTuple):
    #: As long as the most neighbours of a site. The compiler knows a tuple's length, and unrolls.
    degree: tuple[int, ...]
    #: [site]: its row of `neighbourhoods`.
    neighbourhood_of: Array
    #: Flat rows of: a start in `classes`, the offset of each neighbour, and the weight of each.
    neighbourhoods: Array
    #: [start + pattern of colours]: the class.
    classes: Array
    #: The energy that 1 stands for.
    unit: float


class IsingKernel(SpinBase):
    """Class = 2 × level + colour. A neighbour that turns up adds its weight to the class."""

    def __init__(self, model: SpinModel, lift: LiftedModel | None) -> None:
        super().__init__(model, lift)
        among_down, lowest, spacing, levels = _levels(model)
        bonds = model._bonds
        rows = entry_rows(bonds)
        slots = np.arange(bonds.nnz) - bonds.indptr[rows]
        degree = int(slots.max()) + 1
        offsets, weights = np.zeros((2, model.size, degree), np.int32)
        offsets[rows, slots] = bonds.indices - rows
        weights[rows, slots] = -4 * bonds.data // spacing
        # A pattern's bits are the colours of a spin's neighbours and, lowest, its own.
        bits = np.arange(2 ** (degree + 1)) >> np.arange(degree, -1, -1)[:, None] & 1
        environments, environment = _distinct_rows(
            np.column_stack([2 * (among_down - lowest) // spacing, weights])
        )
        classes = environments[:, :1] + environments[:, 1:] @ bits[:-1] + bits[-1]
        # Most sites of a lattice have the same surroundings, so this table stays in the cache.
        neighbourhoods, which = _distinct_rows(
            np.column_stack([environment * bits.shape[1], offsets, weights])
        )
        neighbourhood_of = which.astype(np.uint8 if len(neighbourhoods) <= 256 else np.uint32)
        tables = neighbourhood_of, neighbourhoods.ravel(), classes.astype(np.uint8).ravel()
        self.lattice = Lattice((0,) * degree, *tables, model._unit)
        signs = np.tile([1, -1], levels)
        costs = signs * np.repeat(lowest + spacing * np.arange(levels), 2)
        self.accept, self.skewness = self.rates(costs * model._unit, 2.0 * signs)
        # `totals` packs the energy above the number of up spins, so one addition updates both.
        self.increments = (costs << 32) + signs

    def totals(self, walker: Walker) -> int:
        spins = 2 * walker["state"].astype(np.int64) - 1
        energy = spins @ self.model._sites[:, 1] - spins @ (self.model._bonds @ spins) // 4
        return (int(energy) << 32) + int(np.count_nonzero(walker["state"]))

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        thresholds = (self.accept * 2.0**62).astype(np.int64)
        # Indexing by the outcome, rejected or accepted, keeps the compiler from branching on it.
        table = np.column_stack([0 * self.increments, self.increments, thresholds, thresholds])
        _walk(self.arrays(walker, thin, out), self.lattice, self.totals(walker), table.ravel())


@inlined
def class_of(site: Any, colours: Array, lattice: Lattice) -> Any:
    degree, neighbourhood_of, neighbourhoods, classes, _ = lattice
    row = U(neighbourhood_of[site]) * U(1 + 2 * len(degree))
    pattern = U(0)
    for slot in range(len(degree)):
        pattern = U(2) * pattern + colours[site + U(neighbourhoods[row + U(1 + slot)])]
    return U(classes[U(neighbourhoods[row]) + U(2) * pattern + colours[site]])


@inlined
def record_totals(walker: WalkerArrays, at: int, totals: int, unit: float, direction: int) -> None:
    magnetization = 2 * (totals & 0xFFFFFFFF) - len(walker.colours)
    record(walker.records, at, (totals >> 32) * unit, magnetization, direction)


@compiled
def _walk(walker: WalkerArrays, lattice: Lattice, totals: int, table: Array) -> None:
    colours = walker.colours
    size = U(len(colours))
    generator = load_generator(walker.random)
    for at in range(len(walker.records[0])):
        for _ in range(walker.thin):
            bits, generator = next_bits(generator)
            site = integer_below(bits, size)
            row = U(4) * class_of(site, colours, lattice)
            accepted = U(np.int64(bits * size >> U(2)) < table[row + U(2)])
            colours[site] ^= accepted
            totals += table[row + accepted]
        record_totals(walker, at, totals, lattice.unit, 1)
    store_generator(walker.random, generator)
