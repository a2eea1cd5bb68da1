"""TCV on an Ising model with few classes, without the steps in which nothing happens.

This is the n-fold way. The loop keeps a list of the spins in each class, and draws how many steps
pass idle before the next move or flip. They still count, so the chain is as if they were taken.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._input.checks import Array
from ..._models import LiftedModel
from ..._models.spins import SpinModel
from .base import Records, Walker
from .compiling import U, compiled, inlined
from .generator import integer_below, load_generator, next_bits, store_generator, to_uniform
from .ising import IsingKernel, Lattice, class_of, record_totals
from .spins import WalkerArrays

# −log(1 − u) at the edges of 1,024 equal cells of u.
_EXPONENTIAL = np.r_[-np.log1p(-np.arange(1024) / 1024), 40.0]


class _Rates(NamedTuple):
    #: [class]: what reversing such a spin adds to the totals.
    increments: Array
    #: As long as the most classes that one direction can move.
    width: tuple[int, ...]
    #: Flat rows of: a class, the start of its list, and its rate. Those of + come first.
    class_rates: Array
    #: The summed rate at which no step would be idle.
    full_rate: float


class SkippingKernel(IsingKernel):
    def __init__(self, model: SpinModel, lift: LiftedModel | None) -> None:
        super().__init__(model, lift)
        # Rates are integers, so that their sums are exact.
        scale = 2.0 ** (62 - model.size.bit_length())
        rates = (scale * self.accept * (1 + np.outer([1, -1], self.skewness)) / 2).astype(np.int64)
        # Each direction sums only over the classes that it can move.
        width = max(int(np.count_nonzero(rates, axis=1).max()), 1)
        active = np.argsort(rates == 0, kind="stable")[:, :width]
        rows = np.dstack([active, active * model.size, np.take_along_axis(rates, active, 1)])
        class_rates = rows.astype(np.uint64).ravel()
        self.tables = _Rates(self.increments, (0,) * width, class_rates, scale * model.size)

    def place(self, start: Any, rng: np.random.Generator) -> Walker:
        # The lists end to end, and the idle steps still to pass or −1.
        lists = {"order": np.arange(self.model.size, dtype=np.uint32), "idle": np.array([-1])}
        return super().place(start, rng) | lists

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        # Each spin's place in the lists, above its class. Narrow entries stay in the cache.
        size = self.model.size
        slots = np.empty(size, np.uint32 if len(self.increments) * size < 2**24 else np.uint64)
        tables = self.lattice, self.totals(walker), self.tables
        _walk(self.arrays(walker, thin, out), *tables, slots, walker["order"], walker["idle"])


@inlined
def idle_steps(bits: Any, chance: float) -> int:
    """⌊log(1 − u)/log(1 − chance)⌋, a geometric number. Bounds usually settle it without logs."""
    cell = bits >> U(54)
    longest = 1 / chance - 0.5 - chance * (1 / 12)
    shortest = longest - chance * chance * (5 / 12)
    steps = int(_EXPONENTIAL[cell] * shortest)
    if chance > 1e-9 and steps == int(_EXPONENTIAL[cell + U(1)] * longest):
        return steps
    return int(min(np.log(1 - to_uniform(bits)) / np.log1p(-chance), 4e18))


@compiled
def _walk(
    walker: WalkerArrays,
    lattice: Lattice,
    totals: int,
    rates: _Rates,
    slots: Array,
    order: Array,
    stored_idle: Array,
) -> None:
    colours = walker.colours
    degree, neighbourhood_of, neighbourhoods, _, unit = lattice
    increments, width, class_rates, full_rate = rates
    size = len(colours)
    members = np.empty(len(increments) * size, np.uint32)  # class c fills c × size … ends[c]
    ends = np.arange(len(increments)).astype(np.uint64) * U(size)
    cumulative = np.empty(len(width), np.uint64)

    def append(site: Any, spin_class: Any) -> None:
        end = ends[spin_class]
        members[end] = site
        slots[site] = end << U(8) | spin_class
        ends[spin_class] = end + U(1)

    def reclassify(site: Any, change: Any) -> None:
        slot = U(slots[site])
        old = slot & U(255)
        ends[old] -= U(1)
        last = members[ends[old]]
        members[slot >> U(8)] = last
        slots[last] = slot
        append(site, old + U(change))

    def rate(row: Any) -> Any:
        return (ends[class_rates[row]] - class_rates[row + U(1)]) * class_rates[row + U(2)]

    for spin in order:
        append(U(spin), class_of(U(spin), colours, lattice))
    this_rows, opposite_rows = U(0), U(3 * len(width))  # where they start in `class_rates`
    if walker.direction[0] < 0:
        this_rows, opposite_rows = opposite_rows, this_rows
    generator = load_generator(walker.random)
    idle = stored_idle[0]

    for at in range(len(walker.records[0])):
        steps_left = walker.thin
        while True:
            this = opposite = U(0)
            for k in range(len(width)):
                this += rate(this_rows + U(3 * k))
                opposite += rate(opposite_rows + U(3 * k))
                cumulative[k] = this
            total = max(this, opposite)  # the moves and the TCV flip together
            if idle < 0:
                bits, generator = next_bits(generator)
                idle = idle_steps(bits, max(np.int64(total) * (1 / full_rate), 1e-300))
            if idle >= steps_left:
                break
            steps_left -= idle + 1
            idle = -1
            bits, generator = next_bits(generator)
            point = integer_below(bits, total)
            if point >= this:
                this_rows, opposite_rows = opposite_rows, this_rows
                continue
            row = this_rows
            for k in range(len(width) - 1):
                row += U(3) * U(point >= cumulative[k])
            spin_class, begin = class_rates[row], class_rates[row + U(1)]
            bits, generator = next_bits(generator)
            site = U(members[begin + integer_below(bits, ends[spin_class] - begin)])
            change = 1 - 2 * np.int64(spin_class & U(1))
            totals += increments[spin_class]
            reclassify(site, change)
            first = U(neighbourhood_of[site]) * U(1 + 2 * len(degree))
            for k in range(1, 1 + len(degree)):
                weight = neighbourhoods[first + U(k + len(degree))]
                reclassify(site + U(neighbourhoods[first + U(k)]), change * weight)
        idle -= steps_left
        record_totals(walker, at, totals, unit, -1 if this_rows else 1)

    # The order of the lists decides which spin a random number picks, so it is part of the state.
    filled = 0
    for group in range(len(increments)):
        for member in members[group * size : np.int64(ends[group])]:
            order[filled] = member
            colours[member] = group & 1
            filled += 1
    store_generator(walker.random, generator)
    walker.direction[0] = -1 if this_rows else 1
    stored_idle[0] = idle
