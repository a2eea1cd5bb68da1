"""N hard particles on a ring of 2N sites: the lifted TASEP against Metropolis.

`gap[k]` is the number of empty sites ahead of particle k. Both samplers take one random number a
step, have no branch that depends on whether the step is blocked, and are run by `record`.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numba import njit

from ..library import Array
from .measuring import inefficiency_of_chains, race
from .store import Results, study


@njit
def lifted_tasep(gap: Array, k: int, alpha: float, uniforms: Array) -> int:
    N = len(gap)
    for u in uniforms:
        hop = gap[k] > 0
        gap[k] -= hop
        gap[k - 1] += hop
        k += not hop
        k -= u < alpha
        if not 0 <= k < N:
            k %= N
    return k


@njit
def metropolis(gap: Array, k: int, alpha: float, uniforms: Array) -> int:
    """It has no use for the active particle and the pullback that `record` hands it."""
    N = len(gap)
    for u in uniforms:
        choice = int(2 * N * u)
        k, backwards = choice >> 1, choice & 1
        shrinks, grows = k - backwards, k - 1 + backwards
        hop = gap[shrinks] > 0
        gap[shrinks] -= hop
        gap[grows] += hop
    return k


@njit
def direct(gap: Array, k: int, alpha: float, uniforms: Array) -> int:
    """An independent draw, from one random number for each site after that of particle 0."""
    k, unplaced = 0, len(gap) - 1
    gap[:] = 0
    for site, u in enumerate(uniforms):
        taken = u * (len(uniforms) - site) < unplaced
        unplaced -= taken
        gap[k] += not taken
        k += taken
    return k


@njit
def record(sampler: Any, N: int, alpha: float, draws: int, thin: int, rng: Any) -> Array:
    """The structure factor S after every `thin` steps, from evenly spaced particles."""
    gap, k, S = np.full(N, 1), 0, np.empty(draws)
    wave = np.exp(1j * np.pi * np.arange(2 * N) / N)
    for n in range(draws):
        k = sampler(gap, k, alpha, rng.random(thin))
        site, total = 0, 0j
        for empty in gap:
            total += wave[site]
            site += empty + 1
        S[n] = (total.real**2 + total.imag**2) / N
    return S


SAMPLERS: dict[str, tuple[Any, float]] = {
    "Metropolis": (metropolis, 0.0),
    "α = 1/4": (lifted_tasep, 0.25),
    "α = 1/2": (lifted_tasep, 0.5),
    "direct": (direct, 0.0),
}
CHAINS = 32
# The steps between records in the race at 64 particles. Recording then takes little time.
RACED = {"Metropolis": 10_000, "α = 1/2": 250, "direct": 127}


def series(sampler: str, N: int, thin: int, draws: int, rng: Any) -> Array:
    loop, alpha = SAMPLERS[sampler]
    return record(loop, N, alpha, draws, thin, rng)


@study(
    [("Metropolis", N, N**3 // 50, 10_000 if N < 128 else 3000, 1) for N in (8, 16, 32, 64, 128)]
    + [("α = 1/4", N, int(N**2.5 / 40), 10_000, 2) for N in (8, 16, 32, 64, 128)]
    + [("α = 1/2", 2**n, int(2 ** (1.5 * n) / 10), 10_000, 3) for n in range(3, 11)]
)
def tasep_steps(sampler: str, N: int, thin: int, draws: int, seed: int) -> Results:
    """The inefficiency of S in steps. Each chain first runs a tenth more, which is dropped."""
    rng = np.random.default_rng(seed)
    chains = [series(sampler, N, thin, draws * 11 // 10, rng)[-draws:] for _ in range(CHAINS)]
    return inefficiency_of_chains("S", np.array(chains), thin)


@study([(64, 4)])
def tasep_race(N: int, seed: int) -> Results:
    """The inefficiencies and the times of a step, with the random numbers and records counted."""
    rng = np.random.default_rng(seed)

    def stretch(sampler: str, thin: int) -> int:
        return thin * len(series(sampler, N, thin, 2_000_000 // thin, rng))

    results: Results = {}
    contenders: dict[str, Callable[[], int]] = {}
    for sampler, thin in RACED.items():
        chains = [series(sampler, N, thin, 5200, rng)[200:] for _ in range(4 * CHAINS)]
        results |= inefficiency_of_chains(sampler, np.array(chains), thin)
        contenders[sampler] = partial(stretch, sampler, thin)
    return results | race(contenders, 101)
