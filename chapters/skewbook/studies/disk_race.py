"""Event chains against Metropolis on hard disks, both with cell lists and without.

The box is cut into cells at least one diameter wide, so that a move looks at nine cells and not at
every disk. Both samplers share that code, and the library's generator. A *step* is one proposal
of Metropolis, or one straight flight of an event chain.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from skewlib import estimate

from ..library import Array, U, inlined, load_generator, next_bits, to_uniform
from .disks import crystal, pressures
from .measuring import inefficiency_of_chains, race
from .store import Results, study

SLOTS = 4  # a cell with a side under √2 holds no more centres
BOND = 1.5  # disks that are closer than this count as neighbours in Ψ₆
kernel: Callable[[Any], Any] = njit(error_model="numpy")


class Disks(NamedTuple):
    """The centres and their cell lists."""

    r: Array
    box: Array
    scale: Array  # cells for each unit of length, along each axis
    rows: int  # of cells
    home: Array  # the cell of each disk
    counts: Array  # how many disks each cell holds
    members: Array  # which they are
    blocks: Array  # for each cell: nine ahead along x, nine ahead along y, and the nine around it


def with_cells(r: Array, box: Array) -> Disks:
    shape = box.astype(int)
    scale = shape / box * (1 - 1e-15)  # so that the far edge still falls in the last cell
    index = np.arange(shape.prod()).reshape(shape)
    nine = [(i, j) for i in (0, -1, 1) for j in (0, -1, 1)]
    blocks = [
        [np.roll(index, (-i - right, -j - up), (0, 1)).ravel() for i, j in nine]
        for right, up in [(1, 0), (0, 1), (0, 0)]
    ]
    home = index[tuple((r * scale[:, None]).astype(int))]
    counts, members = np.zeros(index.size, int), np.zeros((index.size, SLOTS), int)
    for k, cell in enumerate(home):
        members[cell, counts[cell]] = k
        counts[cell] += 1
    by_cell: Array = np.ascontiguousarray(np.transpose(blocks, (2, 0, 1)))
    return Disks(r, box, scale, int(shape[1]), home, counts, members, by_cell)


@inlined
def gather(block: Array, counts: Array, members: Array, found: Array) -> int:
    """List the disks of nine cells in `found`. Copying every slot spares a branch."""
    total = 0
    for at in range(9):
        cell = U(block[at])
        for slot in range(SLOTS):
            found[U(total + slot)] = members[cell, slot]
        total += counts[cell]
    return total


@inlined
def rehome(k: int, cell: int, home: Array, counts: Array, members: Array) -> None:
    old = home[k]
    if cell != old:
        slot = 0
        while members[old, slot] != k:
            slot += 1
        counts[old] -= 1
        members[old, slot] = members[old, counts[old]]
        members[cell, counts[cell]] = k
        counts[cell] += 1
        home[k] = cell


@inlined
def apart(a: float, b: float, side: float) -> float:
    return min(abs(a - b), side - abs(a - b))


@inlined
def wrapped(a: float, side: float) -> float:
    if a < 0:
        return a + side
    return a - side if a >= side else a


@inlined
def shifted(a: float, reach: float, side: float, generator: Any) -> Any:
    bits, generator = next_bits(generator)
    return wrapped(a + reach * (2 * to_uniform(bits) - 1), side), generator


@kernel
def metropolis(disks: Disks, reach: float, steps: int, random: Array) -> int:
    """Offer each disk in turn a shift of up to `reach` along both axes."""
    r, (width, height), scale, rows, home, counts, members, blocks = disks
    x, y, generator, found = r[0], r[1], load_generator(random), np.empty(9 * SLOTS, np.int64)
    sweeps = steps // len(x)
    for _ in range(sweeps):
        for k in range(len(x)):
            new_x, generator = shifted(x[k], reach, width, generator)
            new_y, generator = shifted(y[k], reach, height, generator)
            cell = int(new_x * scale[0]) * rows + int(new_y * scale[1])
            for at in range(gather(blocks[cell, 2], counts, members, found)):
                j = U(found[at])
                square = apart(x[j], new_x, width) ** 2 + apart(y[j], new_y, height) ** 2
                if (square < 1) & (j != U(k)):
                    break
            else:
                x[k], y[k] = new_x, new_y
                rehome(k, cell, home, counts, members)
    return sweeps * len(x)


@kernel
def metropolis_without_cells(disks: Disks, reach: float, steps: int, random: Array) -> int:
    """The same draws. The compiler tests several disks at once, which is faster if they are few."""
    (x, y), (width, height), generator = (disks.r[0], disks.r[1]), disks.box, load_generator(random)
    sweeps = steps // len(x)
    for _ in range(sweeps):
        for k in range(len(x)):
            new_x, generator = shifted(x[k], reach, width, generator)
            new_y, generator = shifted(y[k], reach, height, generator)
            overlaps = 0
            for j in range(len(x)):
                square = apart(x[j], new_x, width) ** 2 + apart(y[j], new_y, height) ** 2
                overlaps += (square < 1) & (j != k)
            if not overlaps:
                x[k], y[k] = new_x, new_y
    return sweeps * len(x)


@kernel
def event_chain(disks: Disks, axis: int, k: int, length: float) -> int:
    """The moves of the chapter's `event_chain`. Returns the number of flights."""
    r, box, scale, rows, home, counts, members, blocks = disks
    x, y, width, height = r[axis], r[1 - axis], box[axis], box[1 - axis]
    flights, found = 0, np.empty(9 * SLOTS, np.int64)
    while length > 0:
        # No disk outside the nine cells can be reached within one diameter.
        flight, hit = min(length, 1.0), k
        for at in range(gather(blocks[home[k], axis], counts, members, found)):
            j = U(found[at])
            side = apart(y[j], y[k], height)
            ahead = x[j] - x[k] + width * (x[j] <= x[k])
            free = ahead - np.sqrt(max(1 - side * side, 0.0)) + width * (side >= 1)
            hit = found[at] if free < flight else hit
            flight = min(free, flight)
        x[k] = wrapped(x[k] + flight, width)
        rehome(k, int(r[0, k] * scale[0]) * rows + int(r[1, k] * scale[1]), home, counts, members)
        k, length, flights = hit, length - flight, flights + 1
    return flights


@kernel
def event_chains(disks: Disks, reach: float, steps: int, random: Array) -> int:
    """Chains of the mean length `reach`, along x and y in turn, for roughly that many flights.

    Their number is fixed in advance, since stopping at a count of flights would bias the draws.
    """
    generator, flights = load_generator(random), 0
    for chain in range(2 * int(1 + steps / (20 * reach))):
        first, generator = next_bits(generator)
        second, generator = next_bits(generator)
        k, length = int(len(disks.home) * to_uniform(first)), 2 * reach * to_uniform(second)
        flights += event_chain(disks, chain % 2, k, length)
    return flights


@kernel
def order(r: Array, box: Array) -> float:
    """|Ψ₆|², where Ψ₆ is the mean of exp(6iθ) over the bonds, and θ is the angle of a bond."""
    total, bonds = 0j, 0
    for k in range(r.shape[1]):
        for j in range(k):
            if apart(r[1, j], r[1, k], box[1]) < BOND:
                dx, dy = r[0, j] - r[0, k], r[1, j] - r[1, k]
                dx -= box[0] * np.rint(dx / box[0])
                dy -= box[1] * np.rint(dy / box[1])
                square = dx * dx + dy * dy
                if square < BOND**2:
                    twice = complex(dx, dy) * complex(dx, dy) / square
                    total += twice * twice * twice
                    bonds += 1
    return abs(total / bonds) ** 2


SYSTEMS = {72: (9, 8, 0.65), 870: (29, 30, 0.67)}  # columns, rows and packing fraction
# The reaches that are tried, the steps between records, and the number of records.
PLANS = {
    ("Metropolis", 72): ((0.1, 0.17, 0.25, 0.35, 0.5), 1440, 90_000),
    ("event chains", 72): ((1.0, 2.0, 4.0, 8.0), 500, 90_000),
    ("Metropolis", 870): ((0.13, 0.2, 0.3, 0.45), 104_400, 12_000),
    ("event chains", 870): ((4.0, 16.0), 25_000, 12_000),
}


def contender(sampler: str, N: int, reach: float, rng: Any) -> tuple[Disks, Callable[[int], int]]:
    """A crystal, and a function that advances it by some steps with the faster of the loops."""
    disks = with_cells(*crystal(*SYSTEMS[N]))
    loop = event_chains
    if sampler == "Metropolis":
        loop = metropolis_without_cells if N == 72 else metropolis
    return disks, lambda steps: loop(disks, reach, steps, rng.integers(2**64, size=4, dtype=U))


@study(
    (sampler, N, reach, thin, draws, seed)
    for (sampler, N), (reaches, thin, draws) in PLANS.items()
    for seed, reach in enumerate(reaches)
)
def disk_steps(sampler: str, N: int, reach: float, thin: int, draws: int, seed: int) -> Results:
    """The mean of |Ψ₆|² and its inefficiency in steps, after the crystal has melted."""
    disks, advance = contender(sampler, N, reach, np.random.default_rng(seed))
    advance(400 * thin)
    series, steps = np.empty(draws), 0
    for n in range(draws):
        steps += advance(thin)
        series[n] = order(disks.r, disks.box)
    found = estimate(series)
    results = {"mean": found.mean, "mean_error": found.error}
    return results | inefficiency_of_chains("order", series.reshape(-1, 3000), steps / draws)


def chapters_loop(N: int, rng: Any) -> Callable[[], int]:
    """A contender with no cell lists. It counts no flights, so we find their mean number first."""
    disks, advance = contender("event chains", N, 4.0, rng)
    advance(5000 * N)
    starts, lengths = rng.integers(N, size=20_000), np.linspace(0, 8, 20_000)
    moves = enumerate(zip(starts, rng.permutation(lengths)))
    flights = np.mean([event_chain(disks, chain % 2, *move) for chain, move in moves])

    def two_thousand_chains() -> int:
        pressures(disks.r, disks.box, 20, rng)
        return round(2000 * flights)

    return two_thousand_chains


@study((N, 1) for N in SYSTEMS)
def disk_times(N: int, seed: int) -> Results:
    """The time of a step at each reach. The time to compute Ψ₆ is left out for both samplers."""
    rng = np.random.default_rng(seed)
    contenders = {"no cells": chapters_loop(N, rng)} if N == 72 else {}
    for sampler in ("Metropolis", "event chains"):
        for reach in PLANS[sampler, N][0]:
            _, advance = contender(sampler, N, reach, rng)
            advance(5000 * N)
            contenders[f"{sampler} {reach:g}"] = partial(advance, 200_000)
    return race(contenders, 41)
