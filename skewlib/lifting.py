"""The lifted chain: Secs. III and IV of the paper.

Each state i gets two copies (i, ±), one in each lane. A move keeps the direction, and a flip keeps
the state:

    T̃ = ⎡ T⁺  Λ⁺ ⎤     Eq. (27),       T^±_ij = (1 + Δ^±_ij) T_ij / 2,     Eq. (31)
        ⎣ Λ⁻  T⁻ ⎦

where Δ⁻ is the transpose of Δ⁺. This gives skew detailed balance, π_i T⁺_ij = π_j T⁻_ji,
Eq. (29). The flips Λ^± make up for what the moves leave unbalanced; see `skewness.py`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ._input import checks
from ._input.checks import Array, Sparse
from ._input.labels import containers, matching, matrices, vectors
from ._numerics.exact import graph
from .chain import _BALANCE, Chain
from .skewness import FLIP_RULES, Along


def lift_chain(base: Chain, skewness: Any, flip: str, gamma: Any = 0.0) -> "LiftedChain":
    """What `lift` does with a chain, once that has passed `reversible`."""
    moves = graph.off_diagonal(base._matrix)
    lanes = [
        checks.with_data(moves, (1 + skew) / 2 * moves.data)  # Eq. (31)
        for skew in skewness_on_moves(base, moves, skewness)
    ]
    totals = _totals(lanes)
    flips = FLIP_RULES[flip](totals, totals[::-1], moves.sum(axis=1))  # Eqs. (32)–(35)
    flips = _with_gamma(base, totals, flips, flip, gamma)
    plus, minus = (sparse.diags_array(rates) for rates in flips)
    matrix = sparse.block_array([[lanes[0], plus], [minus, lanes[1]]], format="csr")  # Eq. (27)
    return LiftedChain(base, graph.with_holding(matrix))  # Eq. (28)


def skewness_on_moves(base: Chain, moves: Sparse, skewness: Any) -> tuple[Array, Array]:
    """Δ⁺ and Δ⁻ at the stored entries of `moves`."""
    if isinstance(skewness, Along):
        if isinstance(skewness.f, str):
            raise TypeError(
                f"along({skewness.f!r}) needs a model; on a chain, pass the values of f"
            )
        f = base._observable(skewness.f)
        change = f[moves.indices] - f[checks.entry_rows(moves)]
        shared, opposed = skewness.of_tie(change), skewness.of_change(change)
        return shared + opposed, shared - opposed
    if containers.labelled(skewness) is None and (
        np.ndim(skewness) == 1 or containers.keyed(skewness)
    ):
        raise ValueError("skewness must be a matrix; to skew along an observable, pass along(f)")
    matrix = matrices.per_pair(skewness, "skewness", base.labels, len(base), "base has {} states")
    too_large = abs(matrix.data) > 1 + checks.ROUNDING
    checks.reject_entries(matrix, too_large, "skewness", "it must lie between -1 and 1")
    matrix.data = matrix.data.clip(-1, 1)
    return checks.at_entries(matrix, moves), checks.at_entries(Sparse(matrix.T), moves)


class LiftedChain(Chain):
    """What `lift` makes of a chain of n states: (i, +) is row i and (i, −) is row n + i.

    Its methods take an f with n values, or with 2n if f depends on the direction. The
    labels of those are the pairs (label, "+") and (label, "-").
    """

    #: The reversible chain that was lifted.
    base: Chain

    def __init__(self, base: Chain, matrix: Sparse) -> None:
        super().__init__(matrix, base.labels and _directed(base.labels))
        self.base = base
        self._known_target = np.tile(base._target(), 2) / 2

    def is_skew_balanced(self) -> bool:
        """Whether skew detailed balance, Eq. (29), and the balance of the flips, Eq. (30), hold."""
        half, matrix = len(self.base), self._matrix
        weights = sparse.diags_array(self._target()[:half])
        plus, minus = weights @ matrix[:half, :half], weights @ matrix[half:, half:]
        excess = abs(plus - minus.T) - _BALANCE * (plus + minus.T)
        moves_match = graph.off_diagonal(Sparse(excess)).max() <= 1e-280
        return bool(moves_match) and self.is_balanced(self._target())

    def _observable(self, values: Any, name: str = "f", zeros: bool = False) -> Array:
        half = len(self.base)
        if given := containers.keyed(values):
            states, size = self._states_meant(given.axis.labels)
            values = vectors.in_order(given, name, states, size, spare=True, zeros=zeros)
        return np.resize(checks.vector(values, name, [half, 2 * half]), 2 * half)

    def _states_meant(self, keys: Sequence[Any]) -> tuple[Sequence[Any] | None, int]:
        """The labels and the number of the states that these keys are for: ours or the base's."""
        half, plain = len(self.base), self.base.labels
        if all(isinstance(key, tuple) and key[1:] in [("+",), ("-",)] for key in keys):
            return _directed(plain or range(half)), 2 * half
        if len(keys) == 2 * half and not (plain and matching.find(plain, keys)):
            return self.labels, 2 * half
        return plain, half

    def _observable_basis(self) -> Array:
        return np.vstack([np.eye(len(self.base))] * 2)

    def _state(self, state: Any) -> int:
        if isinstance(state, tuple) and state[1:] in [("+",), ("-",)]:
            row = vectors.labelled_row(state, self.labels)
            half = len(self.base) * (state[1] == "-")
            return self.base._state(state[0]) + half if row is None else row
        return vectors.state_row(state, self.base.labels, len(self))


def reversible(base: Any) -> Chain:
    """`base` as a chain that can be lifted, with any imbalance from rounding averaged away."""
    if hasattr(base, "betas"):
        raise TypeError("a ladder can only be sampled; pass its .model instead")
    if hasattr(base, "chain"):
        raise TypeError(f"base must be an explicit chain, not {base!r}; pass its .chain()")
    chain = base if isinstance(base, Chain) else Chain(base)
    mismatch, i, j = chain._imbalance()
    if mismatch > _BALANCE:
        raise ValueError(
            f"base is not reversible: between the states {chain._name(i)} and {chain._name(j)} "
            f"the two flows π_i T_ij and π_j T_ji differ by {100 * mismatch:.2g}% of their mean. "
            "If that is only rounding, lift base.reversibilization()"
        )
    return chain.reversibilization() if mismatch > 1e-10 else chain


class RowOverflow(ValueError):
    """A flip rule asks for more probability than a row has left."""


def _totals(lanes: list[Sparse]) -> Array:
    """R⁺ and R⁻, as rows. Sums that are equal but for rounding would give TCV a spurious flip."""
    totals = np.array([lane.sum(axis=1) for lane in lanes])
    return np.where(abs(totals - totals[::-1]) <= 4e-16 * totals, totals.mean(axis=0), totals)


def _with_gamma(base: Chain, totals: Array, flips: Array, flip: str, gamma: Any) -> Array:
    """Λ^± + γ, which Eq. (30) allows as long as each row has the room."""
    extra = base._observable(np.full(len(base), gamma) if np.isscalar(gamma) else gamma, "gamma")
    if extra.min() < 0:
        raise ValueError(f"gamma must not be negative, but it reaches {extra.min():g}")
    flips = flips + extra
    side, state = np.unravel_index((totals + flips).argmax(), totals.shape)
    if (total := (totals + flips)[side, state]) > 1 + checks.ROUNDING:
        remedy = "Lower gamma" if extra[state] else "The rules 'sh3' and 'tcv' always fit"
        raise RowOverflow(
            f"with flip={flip!r}, the state ({base._name(int(state))}, {'+-'[side]}) would move "
            f"or flip with probability {total:.6g}, above 1. {remedy}"
        )
    return flips


def _directed(labels: Sequence[Any]) -> list[tuple[Any, str]]:
    return [(label, sign) for sign in "+-" for label in labels]
