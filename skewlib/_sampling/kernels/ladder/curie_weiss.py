"""A ladder of Curie–Weiss models. A replica's level is its number of up spins."""

import numpy as np

from .... import imh
from ...._input.checks import Array
from ...._models.ising import CurieWeiss
from ...._models.replicas import Replicas
from ..base import Records, Walker
from ..compiling import U, compiled
from ..curie_weiss import energies_and_costs
from ..generator import load_generator, next_bits, store_generator
from .acceptance import ONE, chances
from .exchange import LadderArrays, LadderKernel, Settings, exchange, record

_LARGEST_TABLE = 2**22


class CurieWeissLadderKernel(LadderKernel):
    model: CurieWeiss

    def __init__(self, system: Replicas) -> None:
        super().__init__(system)
        self.energies, costs = energies_and_costs(self.model)
        #: By 2 × level + the colour of the spin that flips.
        self.costs = costs.ravel()
        listed = self.costs if costs.size * len(system.betas) <= _LARGEST_TABLE else np.zeros(0)
        #: By rung, and then as the costs; or empty if that is too large.
        self.thresholds = (ONE * chances(self.model, system.betas, listed)).astype(np.uint64)

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        arrays = self.arrays(walker, thin, out)
        _walk(arrays, self.settings, self.energies, self.costs, self.thresholds)


@compiled
def _walk(
    walker: LadderArrays, settings: Settings, by_level: Array, costs: Array, thresholds: Array
) -> None:
    random, state, levels, ladder, thin, draws = walker
    size = state.shape[1]
    energies = by_level[levels]
    generator = load_generator(random)
    for at in range(len(draws.energy)):
        for _ in range(thin):
            for rung, replica in enumerate(ladder.replicas):
                colours, ups = state[replica], levels[replica]
                beta, ceiling = settings.betas[rung], settings.ceilings[rung]
                for site in range(U(size)):
                    move = U(2 * ups + colours[site])
                    if thresholds.shape[1]:
                        threshold = thresholds[U(rung), move]
                    else:
                        accept = ceiling * imh.acceptance(-beta * costs[move], settings.heat_bath)
                        threshold = U(ONE * accept)
                    bits, generator = next_bits(generator)
                    flipped = np.int64(bits >> U(1) < threshold)
                    ups += -flipped & (1 - 2 * np.int64(colours[site]))
                    colours[site] ^= flipped
                levels[replica], energies[replica] = ups, by_level[ups]
            generator = exchange(settings, ladder, energies, generator)
        record(draws, at, ladder.replicas, energies, 2.0 * levels[ladder.replicas[-1]] - size)
    store_generator(random, generator)
