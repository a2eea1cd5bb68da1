"""What the kernels of a ladder share: the walker, the round of swaps and the records.

A rung is a place on the ladder, 0 the hottest. A swap exchanges the rungs of two replicas and
leaves their spins where they are in memory.
"""

from typing import Any, NamedTuple

import numpy as np

from ...._input.checks import Array
from ...._models.replicas import SWAPS, Replicas
from ..base import Kernel, Records, Walker
from ..compiling import U, compiled
from ..generator import next_bits, to_uniform
from .acceptance import ceilings

_REVERSIBLE, _IN_ORDER = SWAPS.index("reversible"), SWAPS.index("in order")
_UNSEEN, _COOLING, _WARMING = 0, 1, -1  # a replica's round trips start at its first visit to rung 0


class Settings(NamedTuple):
    betas: Array
    ceilings: Array
    heat_bath: bool
    swaps: int


class LadderState(NamedTuple):
    """The parts of a walker that swaps change."""

    replicas: Array  # by rung
    headings: Array  # by replica: whether it is on its way to the cold end or back
    parity: Array  # of the lower rungs of the pairs that swap next
    trips: Array


class Draws(NamedTuple):
    energy: Array
    magnetization: Array
    energies: Array
    rungs: Array


class LadderArrays(NamedTuple):
    """What every ladder loop works on: one walker's arrays, and room for its next draws."""

    random: Array
    state: Array
    levels: Array
    ladder: LadderState
    thin: int
    draws: Draws


class LadderKernel(Kernel):
    """A walker's "state" has a row for each replica, and "levels" give their energies."""

    def __init__(self, system: Replicas) -> None:
        self.model = system.model
        betas = system.betas.copy()
        heat_bath = self.model.acceptance == "heat-bath"
        swaps = SWAPS.index(system.swaps)
        self.settings = Settings(betas, ceilings(self.model, betas), heat_bath, swaps)
        self.overhead = 8
        self.layout = {
            "energy": np.array(0.0),
            "magnetization": np.array(0.0),
            "energies": np.zeros(len(betas)),
            "rungs": np.zeros(len(betas), np.int16),
        }

    def arrays(self, walker: Walker, thin: int, out: Records) -> LadderArrays:
        ladder = LadderState(*(walker[name] for name in LadderState._fields))
        draws = Draws(*(out[name] for name in Draws._fields))
        spins = walker["state"], walker["levels"]
        return LadderArrays(walker["random"], *spins, ladder, thin, draws)

    def place(self, start: Any, rng: np.random.Generator) -> Walker:
        count = len(self.settings.betas)
        if start is None:
            state = rng.integers(len(self.model._symbols), size=(count, self.model.size), dtype="B")
        else:
            state = np.tile(self.model._colours(start), (count, 1))
        headings = np.r_[_COOLING, np.full(count - 1, _UNSEEN)]
        ladder = LadderState(np.arange(count), headings, np.zeros(1, int), np.zeros(1, int))
        return {"state": state, "levels": self.model._levels(state), **ladder._asdict()}

    def end_burn_in(self, walker: Walker) -> None:
        walker["trips"][:] = 0

    def holds(self, walker: Walker) -> bool:
        return bool(
            walker["state"].max() < len(self.model._symbols)
            and np.array_equal(np.sort(walker["replicas"]), np.arange(len(self.settings.betas)))
            and np.array_equal(walker["levels"], self.model._levels(walker["state"]))
            and walker["parity"][0] in (0, 1)
        )

    def state(self, walker: Walker) -> Array:
        return self.model._symbols[walker["state"][walker["replicas"][-1]]]


@compiled
def exchange(settings: Settings, ladder: LadderState, energies: Array, generator: Any) -> Any:
    """One round of swaps between neighbouring rungs. Returns the generator."""
    betas = settings.betas
    replicas, headings = ladder.replicas, ladder.headings
    first, stride = ladder.parity[0], 2
    ladder.parity[0] = 1 - first
    if settings.swaps == _REVERSIBLE:
        bits, generator = next_bits(generator)
        first = np.int64(bits >> U(63))
    elif settings.swaps == _IN_ORDER:
        first, stride = 0, 1
    for rung in range(first, len(betas) - 1, stride):
        hot, cold = replicas[rung], replicas[rung + 1]
        log_ratio = (betas[rung + 1] - betas[rung]) * (energies[cold] - energies[hot])
        bits, generator = next_bits(generator)
        if log_ratio >= 0 or to_uniform(bits) < np.exp(log_ratio):
            replicas[rung], replicas[rung + 1] = cold, hot
    if len(betas) > 1:
        ladder.trips[0] += headings[replicas[0]] == _WARMING
        headings[replicas[0]] = _COOLING
        if headings[replicas[-1]] == _COOLING:
            headings[replicas[-1]] = _WARMING
    return generator


@compiled
def record(draws: Draws, at: int, replicas: Array, energies: Array, magnetization: float) -> None:
    draws.energy[at] = energies[replicas[-1]]
    draws.magnetization[at] = magnetization
    for rung, replica in enumerate(replicas):
        draws.energies[at, rung] = energies[replica]
        draws.rungs[at, replica] = rung


@compiled
def magnetization_of(colours: Array, moments: Array, counts: Array) -> float:
    """`counts` is room for a number for each colour."""
    if len(moments) == 2:
        ups = 0
        for site in range(len(colours)):
            ups += colours[site]
        counts[0], counts[1] = len(colours) - ups, ups
    else:
        counts[:] = 0
        for colour in colours:
            counts[colour] += 1
    total = 0.0
    for colour in range(len(moments)):
        total += counts[colour] * moments[colour]
    return total
