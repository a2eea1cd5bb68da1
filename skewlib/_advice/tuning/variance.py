"""The asymptotic variance of a TCV lift as a smooth function of Δ⁺, and its descent.

With g the lifted chain's Poisson solution, a change of the matrix changes the variance by
2 Σ π_a h_a dT_ab g_b, where h solves the adjoint problem. Skew detailed balance makes h equal to
g with the directions swapped, so one sparse solve gives the gradient on every edge.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy
from scipy import sparse
from threadpoolctl import threadpool_limits

from ..._input.checks import Array, Sparse, at_entries, entry_rows, with_data
from ..._numerics.exact import graph
from ..._numerics.exact.solvers import Irreducible, grounded_solver
from ...chain import Chain

# TCV's max(0, d) is rounded off over these shares of each state's rate, in turn.
_SOFTNESS = (0.1, 0.03, 0.01, 0.003, 0.001)


class SmoothVariance:
    """For an irreducible reversible chain. There is one variable Δ⁺_ij for each move i → j."""

    def __init__(self, matrix: Sparse, target: Array, f: Array) -> None:
        self.moves = moves = graph.off_diagonal(matrix)
        self.size = size = len(target)
        self.i, self.j = i, j = entry_rows(moves), moves.indices
        self.backward, self.exits = at_entries(Sparse(moves.T), moves), moves.sum(axis=1)
        self.target, self.flows = target, target[i] * moves.data
        self.source = np.tile(f - target @ f, 2)
        states = np.arange(2 * size)
        self.rows = np.r_[i, j + size, states]
        self.columns = np.r_[j, i + size, np.roll(states, size)]
        self.direct = not graph.fills_in(matrix)

    def __call__(self, skewness: Array, softness: float) -> tuple[float, Array]:
        """The variance and its gradient."""
        i, j, size = self.i, self.j, self.size
        plus, minus = (1 + skewness) / 2 * self.moves.data, (1 + skewness) / 2 * self.backward
        excess = np.bincount(j, minus, size) - np.bincount(i, plus, size)
        rounded = np.hypot(excess, softness * self.exits)
        g = self._solve(np.r_[plus, minus, (rounded + excess) / 2, (rounded - excess) / 2])
        variance = np.tile(self.target, 2) @ (self.source * (g - self.source / 2))
        up, down = g[:size], g[size:]
        through_moves = down[i] * (up[j] - up[i]) + up[j] * (down[i] - down[j])
        slope = (1 + excess / rounded) / 2
        through_flips = (down - up) * (slope * down + (1 - slope) * up)
        return variance, self.flows / 2 * (through_moves + through_flips[j] - through_flips[i])

    def _solve(self, rates: Array) -> Array:
        moves, target = Sparse((rates, (self.rows, self.columns))), np.tile(self.target, 2)
        moves.eliminate_zeros()
        if not self.direct:
            return Irreducible(moves, target).solve_iteratively(self.source)
        # A faint leak keeps the system regular even if the search cuts some states off.
        generator = sparse.diags_array(moves.sum(axis=1) * (1 + 1e-14)) - moves
        g = grounded_solver(generator, int(target.argmax()))(self.source)
        return g - target @ g / 2


def descend(
    base: Chain, f: Array, start: Sparse, iterations: int, tick: Callable[[], Any]
) -> Iterator[Sparse]:
    """Δ⁺ after each stage of L-BFGS-B. `start` has an entry for every move of `base`."""
    states, part = base._parts[0]
    inside = np.isin(entry_rows(start), states)
    objective = SmoothVariance(part.matrix, part.stationary, f[states] / np.ptp(f[states]))
    # Edges that carry more flow have steeper gradients; this scale evens out the curvature.
    scale = np.sqrt(np.maximum(objective.flows / objective.flows.max(), 1e-12))
    scaled = scale * start.data[inside]

    def log_variance(point: Array, softness: float) -> tuple[float, Array]:
        variance, gradient = objective(point / scale, softness)
        variance = max(variance, 1e-12)
        return np.log(variance), gradient / (scale * variance)

    most = -(-iterations // len(_SOFTNESS))
    # Edges stay slightly open, so that no state is ever cut off.
    bounds = scipy.optimize.Bounds(-(1 - 1e-4) * scale, scale)
    for softness in _SOFTNESS:
        try:
            with threadpool_limits(1):  # threads only slow these short vector operations
                scaled = scipy.optimize.minimize(
                    log_variance,
                    scaled,
                    args=(softness,),
                    method="L-BFGS-B",
                    jac=True,
                    bounds=bounds,
                    callback=lambda _: tick(),
                    options={"maxiter": most, "maxfun": 2 * most, "ftol": 1e-10, "gtol": 0},
                ).x
        except RuntimeError:  # too ill-conditioned to go on; the earlier stages stand
            return
        values = start.data.copy()
        values[inside] = np.clip(scaled / scale, -1, 1)
        yield with_data(start, values)
