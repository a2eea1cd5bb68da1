"""Choosing temperatures so that every neighbouring pair rejects the same share of its swaps.

Each round runs a ladder, measures the barrier between its neighbours, and spaces the next ladder
evenly in the summed barrier, after Syed et al. (arXiv:1905.02939).
"""

import numpy as np
from scipy import special

from ..._input.checks import Array
from ..._models.replicas import MOST_REPLICAS, Replicas, typical_field
from ..._models.spins import SpinModel
from ..._output.display import progress_bar
from ..recorder import allocate

_ROUNDS = 8  # each twice as long as the one before
_LAST_SWEEPS = 256, 4096
_LAST_BONDS = 1e9  # the work of the last round, within those limits; never seconds, which vary
_FEWEST_RUNGS = 32  # as many as one vector holds
_REJECTION = 0.5


def rejection_rates(betas: Array, energies: Array) -> Array:
    """The mean of 1 − min(1, exp(Δβ ΔE)) for each pair, from energies of shape (…, rungs)."""
    return np.array(
        [
            -np.expm1(np.minimum(gap * (energies[..., at + 1] - energies[..., at]), 0)).mean()
            for at, gap in enumerate(np.diff(betas))
        ]
    )


def _barrier(rejection: Array | float) -> Array:
    """What many closer rungs would reject in all, if the energies are normal. Barriers add up."""
    return 2 / np.sqrt(np.pi) * special.erfinv(np.minimum(rejection, 0.999))


def _respaced(betas: Array, barriers: Array, count: int, scale: float) -> Array:
    """Interpolating in asinh β suits both the even barriers of heat and the fading ones of cold."""
    # The floor spreads the rungs where the pilot saw no rejection at all.
    totals = np.r_[0, np.cumsum(barriers + 1e-3 * (barriers.mean() or 1))]
    spaced = np.interp(np.linspace(0, totals[-1], count), totals, np.arcsinh(betas * scale))
    # Seven digits hide how this processor rounds.
    inner = np.array([float(f"{beta:.7g}") for beta in np.sinh(spaced[1:-1]) / scale])
    return np.unique(np.clip(np.r_[betas[0], inner, betas[-1]], betas[0], betas[-1]))


def find_betas(
    model: SpinModel, hottest: float, count: int | None, rng: np.random.Generator, progress: bool
) -> Array:
    """`count` rising betas from `hottest` to the model's; by default, those that reject half."""
    from ..kinds import kernel_of

    scale = typical_field(model) or 1.0
    betas = _respaced(np.array([hottest, model.beta]), np.ones(1), _FEWEST_RUNGS, scale)
    bonds, spins = 2 * model.size + model._bonds.nnz // 2, None
    with progress_bar(2**_ROUNDS - 1, None, progress) as bar:
        for done in range(_ROUNDS):
            kernel = kernel_of(Replicas(model, betas, "in order"))
            walker = kernel.place(None, rng) | (spins or {})
            walker["random"] = np.random.SFC64(rng.integers(2**63)).state["state"]["state"]
            last = int(np.clip(_LAST_BONDS / (bonds * len(betas)), *_LAST_SWEEPS))
            sweeps = max(last >> (_ROUNDS - 1 - done), 16)
            draws = allocate(kernel.layout, sweeps)
            kernel.advance(walker, 1, draws)
            barriers = _barrier(rejection_rates(betas, draws["energies"][sweeps // 4 :]))
            enough = min(max(round(barriers.sum() / _barrier(_REJECTION)), 1) + 1, MOST_REPLICAS)
            wanted = (count or enough) if done == _ROUNDS - 1 else max(enough, _FEWEST_RUNGS)
            old, betas = betas, _respaced(betas, barriers, wanted, scale)
            # Each new rung takes the spins of an old one that was as cold or hotter.
            heirs = walker["replicas"][np.searchsorted(old, betas, side="right") - 1]
            spins = {name: walker[name][heirs] for name in ("state", "levels")}
            bar.update(2**done)
    return betas
