"""Sweeping 32 replicas at once, one in each lane of a vector.

The replicas share their bonds, so at each site they all do the same sums on different colours.
The field becomes bonds to fixed spins, one of each colour, and then any move costs
Σ_j K_ij ([c_j = old] − [c_j = new]). Eight SFC64 generators, side by side too, give each lane
16 random bits. tests/plain_tempering.py does the same one replica at a time.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .... import imh
from ...._input.checks import Array, Sparse
from ...._models.replicas import Replicas
from ...._models.spins import SpinModel
from ..base import Records, Walker
from ..compiling import U, compiled
from ..generator import integer_below, load_generator, next_bits, store_generator, to_uniform
from . import first_bits
from .exchange import LadderArrays, LadderKernel, Settings, exchange, magnetization_of, record
from .lanes import WIDTH, WORDS, any_lane, convert, read, view, where, write


class _Model(NamedTuple):
    starts: Array
    offsets: Array  # where each neighbour's lanes start
    bonds: Array  # of the narrowest type that holds any cost
    costs: Array  # those that the table lists, if there is one
    rows: Array  # for `first_bits.decide`, with a column for each rung
    moments: Array
    unit: float


class _Scratch(NamedTuple):
    """The lanes of the present block, for code that takes them one by one."""

    rows: Array
    rungs: Array
    costs: Array
    bits: Array
    decisions: Array
    changes: Array


def _with_fixed_spins(model: SpinModel) -> Sparse:
    # Only differences between colours count, and this choice of zero leaves the fewest bonds.
    zero = np.sort(model._sites, axis=1)[:, len(model._symbols) // 2, None]
    return sparse.hstack([model._bonds, Sparse(zero - model._sites)], format="csr", dtype=np.int64)


def _possible_costs(model: SpinModel, graph: Sparse, largest: int) -> Array:
    steps = graph.data if len(model._symbols) > 2 else np.r_[2 * graph.data, graph.sum(axis=1)]
    spacing = max(int(np.gcd.reduce(np.r_[0, steps])), 1)
    most = largest // spacing
    # Metropolis treats all moves downhill alike.
    return spacing * np.arange(-most if model.acceptance == "heat-bath" else 0, most + 1)


class VectorizedKernel(LadderKernel):
    def __init__(self, system: Replicas) -> None:
        super().__init__(system)
        model = self.model
        graph = _with_fixed_spins(model)
        largest = int(abs(graph).sum(axis=1).max())
        kind = next(k for k in (np.int8, np.int32, np.int64) if largest <= np.iinfo(k).max)
        if kind == np.int8:
            costs = _possible_costs(model, graph, largest)
            rows = first_bits.table_rows(model, system.betas, costs)
        else:
            costs, rows = np.zeros(0), first_bits.formula_rows(model, system.betas)
        edges = graph.indptr.astype(np.uint64), WIDTH * graph.indices.astype(np.int64)
        numbers = graph.data.astype(kind), costs.astype(kind), rows
        self.tables = _Model(*edges, *numbers, model._moments, model._unit)

    def place(self, start: Any, rng: np.random.Generator) -> Walker:
        walker = super().place(start, rng)
        seeds = rng.integers(2**63, size=(WORDS, 4))
        streams = [np.random.SFC64(seed).state["state"]["state"] for seed in seeds]
        return walker | {"streams": np.column_stack(streams)}

    def _scratch(self) -> _Scratch:
        rows, kind = self.tables.rows, self.tables.bonds.dtype
        total = np.int32 if kind == np.int8 and self.model.size < 2**24 else np.int64
        lanes = [np.zeros(WIDTH, dtype) for dtype in (int, kind, np.uint16, np.int8, total)]
        return _Scratch(np.zeros((len(rows), WIDTH), rows.dtype), *lanes)

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        state = walker["state"]
        size, q = self.model._sites.shape
        # The loop takes the colours by block of 32 replicas, site and lane.
        block, lane = divmod(np.arange(len(state)), WIDTH)
        blocks = np.zeros((block[-1] + 1, size + q, WIDTH), np.uint8)
        blocks[:, size:] = np.arange(q)[:, None]
        blocks[block, :size, lane] = state
        arrays = self.arrays(walker | {"state": blocks}, thin, out)
        _walk(arrays, walker["streams"], self.settings, self.tables, self._scratch())
        state[:] = blocks[block, :size, lane]


@compiled
def _sweep(
    colours: Array,
    streams: Array,
    generator: Any,
    settings: Settings,
    model: _Model,
    scratch: _Scratch,
) -> Any:
    """Update each site of one block, and leave the changes of the energies in `scratch`."""
    starts, offsets, bonds = model.starts, model.offsets, model.bonds
    q = len(model.moments)
    changes = 0 * read(scratch.changes, 0)
    vector_generator = (
        read(streams, 0),
        read(streams, WORDS),
        read(streams, 2 * WORDS),
        read(streams, 3 * WORDS),
    )
    for site in range(U(len(starts) - 1)):
        old = read(colours, site * U(WIDTH))
        new = old ^ 1
        if q > 2:  # The lanes share a shift, but each draws its sign, so its proposal is symmetric.
            word, generator = next_bits(generator)
            shift = np.uint8(U(1) + integer_below(word, U(q - 1)))
            words, vector_generator = next_bits(vector_generator)
            shifts = where(view(words, np.int16) < 0, shift, q - shift)
            new = where(old > (q - 1) - shifts, old + shifts - q, old + shifts)
        cost = 0 * read(scratch.costs, 0)
        for edge in range(starts[site], starts[site + U(1)]):
            neighbour, bond = read(colours, offsets[edge]), bonds[edge]
            if q == 2:  # the same, in half the instructions
                cost = cost + where(neighbour == old, bond, 0 - bond)
            else:
                cost = cost + where(neighbour == old, bond, 0) - where(neighbour == new, bond, 0)
        words, vector_generator = next_bits(vector_generator)
        bits = view(words, np.uint16)
        accepted, undecided = first_bits.decide(cost, bits, scratch.rows, model.costs)
        if any_lane(undecided):
            write(scratch.costs, 0, cost)
            write(scratch.bits, 0, bits)
            decisions = where(undecided, np.int8(-1), where(accepted, np.int8(1), 0))
            write(scratch.decisions, 0, decisions)
            generator = _decide_exactly(generator, settings, model.unit, scratch)
            accepted = read(scratch.decisions, 0) > 0
        write(colours, site * U(WIDTH), where(accepted, new, old))
        changes = changes + convert(where(accepted, cost, 0), scratch.changes.dtype)
    write(scratch.changes, 0, changes)
    for row in range(4):
        write(streams, row * WORDS, vector_generator[row])
    return generator


@compiled
def _decide_exactly(generator: Any, settings: Settings, unit: float, scratch: _Scratch) -> Any:
    """Decide the remaining lanes in double precision, with 53 more bits where 16 do not suffice."""
    for lane, rung in enumerate(scratch.rungs):
        if scratch.decisions[lane] < 0 <= rung:
            log_ratio = -settings.betas[rung] * (scratch.costs[lane] * unit)
            accept = settings.ceilings[rung] * imh.acceptance(log_ratio, settings.heat_bath)
            excess = first_bits.SCALE * accept - scratch.bits[lane]
            if 0 < excess < 1:
                word, generator = next_bits(generator)
                excess -= to_uniform(word)
            scratch.decisions[lane] = excess > 0
    return generator


@compiled
def _walk(
    walker: LadderArrays, streams: Array, settings: Settings, model: _Model, scratch: _Scratch
) -> None:
    random, blocks, levels, ladder, thin, draws = walker
    energies = levels * model.unit
    counts = np.zeros(len(model.moments))
    rungs = np.full(len(blocks) * WIDTH, -1)
    generator = load_generator(random)
    for at in range(len(draws.energy)):
        for _ in range(thin):
            for rung, replica in enumerate(ladder.replicas):
                rungs[replica] = rung
            for block in range(len(blocks)):
                for lane in range(WIDTH):  # A spare lane has the rung −1. Nothing reads its spins.
                    rung = scratch.rungs[lane] = rungs[block * WIDTH + lane]
                    for row in range(len(model.rows)):
                        scratch.rows[row, lane] = model.rows[row, rung]
                generator = _sweep(blocks[block], streams, generator, settings, model, scratch)
                for replica in range(block * WIDTH, min((block + 1) * WIDTH, len(levels))):
                    levels[replica] += scratch.changes[replica % WIDTH]
                    energies[replica] = levels[replica] * model.unit
            generator = exchange(settings, ladder, energies, generator)
        block, lane = divmod(ladder.replicas[-1], WIDTH)
        magnetization = magnetization_of(blocks[block, : -len(counts), lane], model.moments, counts)
        record(draws, at, ladder.replicas, energies, magnetization)
    store_generator(random, generator)
