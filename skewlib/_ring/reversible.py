"""The reversible walk on a ring, Sec. V A: λ_k = 1 − α + α cos θ_k."""

from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks as checks
from .._chain import Chain
from .._checks import Array, Sparse
from .._exact import graph, spectrum
from .._exact.search import decay
from . import modes


def leading(values: Array, multiplicities: Array, k: int | None) -> Array:
    repeated = np.repeat(values, multiplicities, axis=0).ravel()
    wanted = None if k is None else checks.count(k, "k", 1)
    return spectrum.real_if_possible(repeated[spectrum.by_falling_modulus(repeated)][:wanted])


def relaxation(rates: Array) -> float:
    """The relaxation time of the slowest of these rates 1 − λ."""
    with np.errstate(divide="ignore"):
        return float(1 / abs(decay(rates).min()))


class Ring(Chain):
    """A walker on `size` ≥ 3 sites that steps each way with probability α/2, Eq. (37).

    Spectra and variances come from the closed forms, so a million sites are no trouble.

    >>> import skewlib as sk
    >>> round(sk.Ring(100).relaxation_time())
    1013
    """

    def __init__(self, size: int, alpha: float = 0.5) -> None:
        self.size = checks.count(size, "size", 3)
        self.alpha = checks.number(alpha, "alpha", 0, 1)
        if self.alpha == 0:
            raise ValueError("alpha must be above 0, or the walker never moves")
        self._known_target = np.full(self.size, 1 / self.size)

    @cached_property
    def matrix(self) -> Sparse:
        return graph.with_holding(modes.hopping(self.size, self.alpha / 2, self.alpha / 2))

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"Ring({self.size}, alpha={self.alpha:g})"

    def skewness(self, delta: float = 1.0, delta_prime: float = 1.0) -> Sparse:
        """The paper's Δ⁺ for `lift`: δ on steps to the next site and −δ′ on steps back."""
        return modes.hopping(self.size, delta, -delta_prime)

    def mode_eigenvalues(self) -> Array:
        """λ_k for k = 1 … ⌊Ω/2⌋ + 1, Eq. (39)."""
        return 1 - self._mode_rates()

    def multiplicities(self) -> Array:
        """m_k, Eq. (B8)."""
        return modes.multiplicities(self.size)

    def eigenvalues(self, k: int | None = None) -> Array:
        return leading(self.mode_eigenvalues(), self.multiplicities(), k)

    def eigenvectors(self) -> tuple[Array, Array, Array]:
        values = np.repeat(self.mode_eigenvalues(), self.multiplicities())
        order = spectrum.by_falling_modulus(values)
        right = np.vstack(modes.waves(self.size))[order]
        return values[order], right / self.size, right

    def relaxation_time(self) -> float:
        return relaxation(self._mode_rates()[1:])

    def asymptotic_variance(self, f: Any) -> float:
        return float(modes.variance_shares(self._observable(f)) @ (2 / self._mode_rates()[1:] - 1))

    def worst_variance_ratio(self) -> float:
        return float(2 / self._mode_rates()[1] - 1)

    def _mode_rates(self) -> Array:
        return self.alpha * modes.versines(self.size)
