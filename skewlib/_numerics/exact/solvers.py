"""The two linear problems of an irreducible chain: πT = π and (I − T) g = f − ⟨f⟩."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import LinearOperator, gcrotmk, splu

from ..._input.checks import DENSE_LIMIT, Array, Sparse, entry_rows, warn
from . import graph
from .reduction import Reduction


def factorize(matrix: Any) -> Any:
    """Sparse LU. Diagonal pivots suit I − T and keep the fill low; small panels save memory."""
    return splu(
        sparse.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        panel_size=4,
        relax=1,
        options={"SymmetricMode": True},
    )


def grounded_solver(generator: Sparse, ground: int) -> Callable[[Array], Array]:
    """Solves the singular system by adding a leak at one state. The source must have mean 0."""
    leak = sparse.coo_array(([generator[ground, ground]], ([ground], [ground])), generator.shape)
    return factorize(generator + leak).solve


def _iterate(matrix: Any, left: Array, right: Array, source: Array) -> Array:
    """Solve (matrix + leftᵀ right) x = source, where the rank-one term lifts the zero mode."""
    operator = LinearOperator(matrix.shape, lambda x: matrix @ x + left * (right @ x), dtype=float)
    solution, failed = gcrotmk(operator, source, rtol=1e-11, m=20, k=10, maxiter=300)
    if failed:
        raise RuntimeError("the iterative solver did not converge")
    return solution


class Irreducible:
    """One closed class of a chain. Each property is computed once, when first needed."""

    def __init__(self, matrix: Sparse, weights: Array | None = None) -> None:
        self.matrix = matrix
        self.size = matrix.shape[0]
        self.weightless = weights is not None and not weights.any()
        self._weights = None if self.weightless else weights

    @cached_property
    def generator(self) -> Sparse:
        return graph.generator(self.matrix)

    @cached_property
    def fills_in(self) -> bool:
        return graph.fills_in(self.matrix)

    @cached_property
    def reversible_logs(self) -> Array | None:
        return graph.reversible_log_weights(self.matrix)

    @cached_property
    def lifted_logs(self) -> Array | None:
        return graph.lifted_log_weights(self.matrix)

    @property
    def _balancing_logs(self) -> Array | None:
        return self.lifted_logs if self.reversible_logs is None else self.reversible_logs

    @cached_property
    def log_weights(self) -> Array:
        if self._balancing_logs is not None:
            return self._balancing_logs
        return np.log(np.maximum(self.stationary, 1e-300))

    @cached_property
    def stationary(self) -> Array:
        if self._weights is not None:
            return self._weights / self._weights.sum()
        if self._balancing_logs is not None:
            return special.softmax(self._balancing_logs)
        if self.size > DENSE_LIMIT and graph.separator_width(self.matrix) > 30:
            return self._stationary_by_solver()
        return Reduction(self.matrix).stationary()

    def _stationary_by_solver(self) -> Array:
        """For wide graphs, where reduction is slow. Two different solves must agree."""
        rng = np.random.default_rng(0)
        transposed = Sparse(self.generator.T)

        def solve(ground: int) -> Array:
            if self.fills_in:
                source = rng.dirichlet(np.full(self.size, 0.5))
                weights = _iterate(transposed, source, np.ones(self.size), source)
            else:
                weights = grounded_solver(transposed, ground)(np.eye(1, self.size, ground)[0])
            return abs(weights) / abs(weights).sum()

        weights = None
        try:
            first = solve(0)
            weights = solve(int(first[1:].argmax()) + 1)
            # A solver cannot see a rate that is lost in the rounding of its row.
            rates = graph.off_diagonal(self.matrix)
            rates.data[rates.data < 1e-9 * self.generator.diagonal()[entry_rows(rates)]] = 0
            rates.eliminate_zeros()
            if abs(first - weights).sum() < 1e-7 and len(graph.communicating_classes(rates)[0]) < 2:
                return weights
        except RuntimeError:
            pass
        try:
            return Reduction(self.matrix).stationary()
        except MemoryError:
            if weights is None:
                raise
        warn("the stationary distribution is unsure: the chain is nearly decomposable and large")
        return weights

    def poisson(self, f: Array) -> Array:
        """The solution of (I − T) g = f − ⟨f⟩ with ⟨g⟩ = 0. Several f are columns."""
        source = (f - self.stationary @ f).reshape(self.size, -1)
        source -= self.stationary @ source  # the first pass leaves the rounding of a large mean
        solution = None
        if self.size > 200 and source.shape[1] == 1:
            try:
                solve = self.solve_iteratively if self.fills_in else self._solve_and_refine
                solution = solve(source[:, 0])
            except RuntimeError:  # singular in floating point, which reduction can bear
                pass
        if solution is None:
            solution = self._reduction.solve(source)
        return (solution - self.stationary @ solution).reshape(f.shape)

    @cached_property
    def _reduction(self) -> Reduction:
        return Reduction(self.matrix, int(self.stationary.argmax()))

    @cached_property
    def _solver(self) -> Callable[[Array], Array]:
        return grounded_solver(self.generator, int(self.stationary.argmax()))

    def _solve_and_refine(self, source: Array) -> Array:
        rows, matrix = entry_rows(self.matrix), self.matrix
        solution = self._solver(source)
        for _ in range(6):
            # Differences of g keep the digits that g − Tg would cancel.
            drops = matrix.data * (solution[rows] - solution[matrix.indices])
            residual = source - np.add.reduceat(drops, matrix.indptr[:-1])
            correction = self._solver(residual - self.stationary @ residual)
            solution = solution + correction
            if np.ptp(correction) <= 1e-9 * np.ptp(solution) < np.inf:
                return solution
        raise RuntimeError("refinement did not converge")

    def solve_iteratively(self, source: Array) -> Array:
        root = np.sqrt(np.maximum(self.stationary, 1e-300))
        scaled = graph.rescaled(self.generator, 2 * np.log(root))
        return _iterate(scaled, root, root, root * source) / root

    def forget_factors(self) -> None:
        """Free the factorizations, which on a large chain outweigh all else."""
        for name in ("_solver", "_reduction"):
            self.__dict__.pop(name, None)
