"""Explicit chains: one random number a step, by Walker's alias method on each row."""

from typing import Any

import numpy as np

from ..._input.checks import Array, Sparse
from .base import Kernel, Records, Walker
from .compiling import U, compiled
from .generator import integer_below, load_generator, next_bits, store_generator

# A cell stands for its own column below the threshold, and for its alias above it.
_CELL = np.dtype([("threshold", np.uint64), ("own", np.uint32), ("alias", np.uint32)], align=True)


class TableKernel(Kernel):
    def __init__(self, matrix: Sparse, lifted: bool) -> None:
        self.size = size = matrix.shape[0]
        dense = 256 < size <= 2**16 and 2 * matrix.nnz > size**2
        starts, columns, probabilities = matrix.indptr, matrix.indices, matrix.data
        if dense:
            starts, columns = size * np.arange(size + 1), np.tile(np.arange(size), size)
            probabilities = matrix.toarray().ravel()
        cells = _alias_table(starts.astype(np.int64), columns.astype(np.uint32), probabilities)
        summaries = None
        if dense:  # A step waits for memory, so it reads a quarter-size summary of its cell first.
            summaries = (cells["threshold"] >> 48 << 16).astype(np.uint32) | cells["alias"]
        self.tables = starts.astype(np.uint64), cells, summaries
        self.layout = {"state": np.array(0)}
        if lifted:
            self.layout["direction"] = np.array(1, np.int8)

    def place(self, start: Any, rng: np.random.Generator) -> Walker:
        return {"state": np.array([start or 0], dtype=np.uint64)}

    def holds(self, walker: Walker) -> bool:
        return bool(walker["state"][0] < self.size)

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        records = out["state"], out.get("direction")
        _walk(*self.tables, walker["random"], walker["state"], thin, *records)


@compiled
def _alias_table(starts: Array, columns: Array, probabilities: Array) -> Array:
    """Vose's construction: each cell below the mean of its row is filled up from one above it."""
    cells = np.empty(len(columns), _CELL)
    widest = np.diff(starts).max()
    scaled = np.empty(widest)
    small, large = np.empty(widest, np.int64), np.empty(widest, np.int64)  # two stacks
    for row in range(len(starts) - 1):
        first, width = starts[row], starts[row + 1] - starts[row]
        smalls = larges = 0
        for at in range(width):
            cells[first + at].threshold = 0
            cells[first + at].own = cells[first + at].alias = columns[first + at]
            scaled[at] = probabilities[first + at] * width
            small[smalls] = large[larges] = at
            smalls, larges = smalls + (scaled[at] < 1), larges + (scaled[at] >= 1)
        while smalls and larges:
            smalls -= 1
            under, over = small[smalls], large[larges - 1]
            cells[first + under].threshold = U(max(scaled[under], 0.0) * 2.0**64)
            cells[first + under].alias = columns[first + over]
            scaled[over] -= 1 - scaled[under]
            if scaled[over] < 1:
                small[smalls] = over
                smalls, larges = smalls + 1, larges - 1
    return cells


@compiled
def _walk(
    starts: Array,
    cells: Array,
    summaries: Array | None,
    random: Array,
    stored: Array,
    thin: int,
    states: Array,
    directions: Array | None,
) -> None:
    generator = load_generator(random)
    state = stored[0]
    size = U(len(starts) - 1)
    for at in range(len(states)):
        for _ in range(thin):
            bits, generator = next_bits(generator)
            if summaries is None:
                first = starts[state]
                width = starts[state + U(1)] - first
                cell = cells[first + integer_below(bits, width)]
                own, alias = U(cell.own), U(cell.alias)
                state = own if bits * width < cell.threshold else alias
            else:
                own, rest = integer_below(bits, size), bits * size
                summary = U(summaries[state * size + own])
                keep = rest >> U(48) < summary >> U(16)
                if rest >> U(48) == summary >> U(16):
                    keep = rest < cells[state * size + own].threshold
                state = own if keep else summary & U(0xFFFF)
        states[at] = state
        if directions is not None:
            minus = state >= size // U(2)
            states[at] -= minus * (size // U(2))
            directions[at] = 1 - 2 * minus
    store_generator(random, generator)
    stored[0] = state
