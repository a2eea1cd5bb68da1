"""A finite Markov chain and its exact analysis: Sec. II of the paper.

A distribution is a row, and evolves as p ← pT, Eq. (2). Two numbers measure a chain:

    τ = −1/log η                Eq. (13), with η the second-largest modulus of an eigenvalue
    v(f) = f B (2Z − I − A) fᵀ   Eq. (21), with B = diag(π), rows π in A, and Z = (I − T + A)⁻¹

The relaxation time τ says how fast the chain forgets its start. The asymptotic variance v says how
well it averages: a mean of f over M steps has the variance v/M. The paper's chains have one closed
class of states. Any other is taken apart into its closed classes, which are called parts here.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ._input import checks
from ._input.checks import Array, Sparse
from ._input.labels import matching, matrices, vectors
from ._input.watched import Watched
from ._numerics.exact import graph, mixing, spectrum
from ._numerics.exact.search import Found, decay, slowest
from ._numerics.exact.solvers import Irreducible

_BALANCE = 1e-6  # relative; passes a matrix that was stored in single precision


class Chain:
    """A Markov chain on the states 0, 1, …, len(chain) − 1.

    `matrix` is row-stochastic: a list, an array, a SciPy sparse matrix, a labelled table or a
    dict {(i, j): probability}. It is copied. `labels` names the states, and `normalize=True`
    divides each row by its sum. Wherever a method takes one value per state, a dict or a Series
    is matched by label.

    >>> import skewlib as sk
    >>> chain = sk.Chain([[0.9, 0.1], [0.3, 0.7]], labels=["sun", "rain"])
    >>> chain.stationary()
    array([0.75, 0.25])
    >>> round(chain.asymptotic_variance([0, 1]), 6)
    0.75
    """

    _known_target: Array | None = None
    _labels: tuple[Any, ...] | None = None

    def __init__(
        self, matrix: Any, labels: Sequence[Any] | None = None, *, normalize: bool = False
    ) -> None:
        checked, self._labels = matrices.transitions(matrix, labels, "matrix", normalize)
        self._watched = Watched(checked)

    def stationary(self) -> Array:
        """The distribution with πT = π. Several closed classes leave it open: an error."""
        if len(self._parts) > 1:
            raise ValueError(f"no unique stationary distribution: {self._describe_classes()}")
        return self._within_parts() if self._known_target is None else self._known_target.copy()

    def is_ergodic(self) -> bool:
        """Whether every start converges to one distribution: one closed class, aperiodic."""
        return graph.period(self._parts[0][1].matrix) == 1 and len(self._classes[0]) == 1

    def is_balanced(self, distribution: Any) -> bool:
        """Whether pT = p for this distribution, or these weights: the balance condition."""
        moves = graph.off_diagonal(self._matrix)
        p = self._weights(distribution, "distribution")
        return bool(np.allclose(p @ moves, p * moves.sum(axis=1), rtol=_BALANCE, atol=1e-290))

    def is_reversible(self) -> bool:
        """Whether π_i T_ij = π_j T_ji, Eq. (4), to one part in a million on each edge."""
        return self._imbalance()[0] <= _BALANCE

    def reversibilization(self) -> "Chain":
        """The additive reversibilization (T + B⁻¹TᵀB)/2 with B = diag(π), Eq. (23)."""
        logs = np.full(len(self), np.nan)
        for states, part in self._parts:
            logs[states] = part.log_weights
        rows, columns = checks.entry_rows(self._matrix), self._matrix.indices
        # A transient state has no reversal, and keeps its row.
        ratio = np.nan_to_num(np.exp(np.log(self._matrix.data) + logs[rows] - logs[columns]))
        reversal = checks.with_data(self._matrix, ratio).T
        result = Chain(self._matrix + reversal, self.labels, normalize=True)
        result._known_target = self._known_target
        return result

    def evolve(self, start: Any, steps: int) -> Array:
        """The distribution p Tⁿ after `steps` steps, Eq. (3), from a state or a distribution.

        A whole number means a row. To start from the state that is labelled 0, give `start="0"`.
        """
        steps = checks.count(steps, "steps", 0, self._most_steps(1e300))
        return mixing.advance(self._matrix, self._distribution(start), steps)

    def total_variation(self, times: Any, start: Any = None) -> Array:
        """The distance ½ Σ|p_i − π_i| at each of `times`, from `start` or from the worst start."""
        most = self._most_steps(10**18)
        wanted = np.array([checks.count(t, "times", 0, most) for t in np.ravel(times)], dtype=int)
        target = self.stationary()
        rows, now = self._starts(start), 0
        distances = np.empty(len(wanted))
        for at in np.argsort(wanted):
            rows, now = mixing.advance(self._matrix, rows, int(wanted[at] - now)), wanted[at]
            distances[at] = mixing.distance(rows, target)
        return distances.reshape(np.shape(times))

    def mixing_time(self, start: Any = None, threshold: float = 0.25) -> float:
        """The first step at which `total_variation` is at most `threshold`; inf if none is."""
        threshold = checks.number(threshold, "threshold", 1e-9, 1) + 1e-13  # a tie counts as within
        several = len(self._parts) > 1
        rows = self._starts(start)
        if several or (start is None and len(self._classes[0]) > 1):
            return np.inf
        target = self.stationary()
        period = graph.period(self._parts[0][1].matrix)
        if period > 1 and mixing.periodic_floor(self._matrix, rows, target, period) > threshold:
            return np.inf
        return mixing.mixing_time(self._matrix, rows, target, threshold)

    def eigenvalues(self, k: int | None = None) -> Array:
        """The eigenvalues by falling modulus, with multiplicity: all, or the leading `k`."""
        wanted = len(self) if k is None else min(checks.count(k, "k", 1), len(self))
        values = 1 - self._rates(wanted, "the leading eigenvalues are")
        return spectrum.real_if_possible(values[spectrum.by_falling_modulus(values)][:wanted])

    def eigenvectors(self) -> tuple[Array, Array, Array]:
        """(values, left, right), with vectors as rows and T = rightᵀ · diag(values) · left.

        They are normalised as in Eq. (10): left · rightᵀ = I, left[0] = π and right[0] = 1.
        A matrix that is not diagonalizable is an error.
        """
        states, part = self._parts[0]
        return spectrum.eigenvectors(self._matrix, part if len(states) == len(self) else None)

    def relaxation_time(self) -> float:
        """−1/log η in steps, Eq. (13); inf if periodic or with several closed classes.

        The result is right to 1e-4, or a `SkewlibWarning` says that it is unsure.
        """
        if not self.is_ergodic():
            return np.inf
        rates = slowest(self._rates(2, "the relaxation time is"), 2)
        if len(rates) == 1 or abs(1 - rates[1]) < 1e-14:
            return 0.0
        return 1 / max(float(decay(rates)[1]), 1e-308)

    def autocorrelation(self, f: Any, max_lag: int) -> Array:
        """The stationary autocorrelation function of f at lags 0 … `max_lag`, Eq. (18)."""
        later = deviation = self._standardized(f)
        matrix = self._matrix
        weighted = self._target() * deviation
        correlations = np.empty(checks.count(max_lag, "max_lag", 0, 10**8) + 1)
        for lag in range(len(correlations)):
            correlations[lag] = weighted @ later
            later = matrix @ later
        return correlations

    def integrated_time(self, f: Any) -> float:
        """τ_int = Σ C(n) over n ≥ 1, Eq. (17). emcee's τ is 1 + 2τ_int."""
        return (self.asymptotic_variance(self._standardized(f)) - 1) / 2

    def asymptotic_variance(self, f: Any) -> float:
        """The limit of M times the variance of a mean of f over M steps, Eq. (16).

        Several closed classes are fine if they agree on the answer. A chain built for a target
        gives inf if its classes disagree on the mean of f, since the average then never settles.
        """
        values = self._observable(f)
        states, part = self._parts[0]
        values = values - values[states[part.stationary.argmax()]]  # an offset would cost digits
        moments = []
        for states, part in self._parts:
            mean = part.stationary @ values[states]
            deviation = values[states] - mean
            weighted = part.stationary * deviation
            variance = weighted @ (2 * part.poisson(deviation) - deviation)  # Eq. (21)
            moments.append((mean, np.sqrt(weighted @ deviation), max(variance, 0.0)))
        return self._common_variance(*np.transpose(moments))

    def worst_variance_ratio(self) -> float:
        """The largest v(f)/var(f) over non-constant f, Eq. (22).

        On a lifted chain f is a function of the state and not of the direction, Eq. (51).
        """
        checks.dense_allowed(len(self), "the worst variance ratio", "Use asymptotic_variance(f).")
        basis, target = self._observable_basis(), self._target()
        basis = basis[:, target @ basis > 1e-300]
        if basis.shape[1] < 2:
            raise ValueError("the target has one state, so every observable is constant")
        basis = (basis - target @ basis) / np.sqrt(target @ basis)
        form = np.zeros((basis.shape[1],) * 2)
        for states, part in self._parts:
            block = basis[states]
            if abs(part.stationary @ block).max() > 1e-9:
                return np.inf
            form += (block.T * target[states]) @ part.poisson(block)
        return max(float(linalg.eigvalsh(form + form.T)[-1]) - 1, 0.0)

    def poisson_solution(self, f: Any) -> Array:
        """The g with (I − T)g = f − ⟨f⟩ and ⟨g⟩ = 0: the total future excess of f from each state.

        It equals Z(f − ⟨f⟩), but needs no dense matrix.
        """
        values = self._observable(f)
        target = self.stationary()
        states, part = self._parts[0]
        solution = np.zeros(len(self))
        solution[states] = part.poisson(values[states])
        if len(others := np.setdiff1d(np.arange(len(self)), states)):
            source = (values - target @ values + self._matrix @ solution)[others]
            block = graph.restrict(graph.generator(self._matrix), others)
            solution[others] = sparse.linalg.spsolve(block.tocsc(), source)
        return solution

    def fundamental_matrix(self) -> Array:
        """Z = (I − T + A)⁻¹, where each row of A is π, Eq. (20). It is dense."""
        checks.dense_allowed(len(self), "the fundamental matrix", "Use poisson_solution(f).")
        target = self.stationary()
        identity = np.eye(len(self))
        if self._parts[0][1].size == len(self):
            return self._parts[0][1].poisson(identity) + target
        return linalg.inv(identity - self._matrix + target)

    # The mathematics ends here. What follows keeps the matrix, its labels and its classes.

    @property
    def labels(self) -> tuple[Any, ...] | None:
        """The names of the states, or None."""
        return self._labels

    @labels.setter
    def labels(self, labels: Sequence[Any] | None) -> None:
        self._labels = matrices.relabelled(self._matrix, None, labels, "matrix")[1]

    @property
    def matrix(self) -> Sparse:
        """The transition matrix T, a `scipy.sparse.csr_array`.

        A chain cannot change. Once this matrix is edited in place, the chain refuses to answer.
        """
        return self._watched.shown()

    def __len__(self) -> int:
        return self._watched.value.shape[0]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} states>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_closed_parts"}

    def _refuse_edits(self) -> None:
        if "_watched" in vars(self) and self._watched.is_edited():
            raise ValueError(
                "chain.matrix was edited in place, but a chain cannot change. "
                "Make a new one, Chain(chain.matrix), or edit chain.matrix.copy()"
            )

    @property
    def _matrix(self) -> Sparse:
        """The matrix that nobody edits, so runs and other chains may keep it."""
        self._refuse_edits()
        return self._watched.value

    @property
    def _parts(self) -> list[tuple[Array, Irreducible]]:
        """The closed classes that carry weight, with their states."""
        self._refuse_edits()
        return [(states, part) for states, part in self._closed_parts if not part.weightless]

    @cached_property
    def _classes(self) -> tuple[list[Array], list[Array]]:
        return graph.communicating_classes(self._matrix)

    @cached_property
    def _closed_parts(self) -> list[tuple[Array, Irreducible]]:
        matrix, target = self._matrix, self._known_target
        return [
            (s, Irreducible(graph.restrict(matrix, s), None if target is None else target[s]))
            for s in self._classes[0]
        ]

    def _target(self) -> Array:
        """The distribution that the chain was built to keep, or else its only stationary one."""
        return self.stationary() if self._known_target is None else self._known_target

    def _within_parts(self) -> Array:
        """The stationary probability of each state within its own part; 0 outside the parts."""
        weights = np.zeros(len(self))
        for states, part in self._parts:
            weights[states] = part.stationary
        return weights

    def _common_variance(self, means: Array, deviations: Array, variances: Array) -> float:
        """One asymptotic variance from those of the parts, which have these moments of f."""
        same_mean = np.ptp(means) <= 1e-9 * deviations.max()
        if self._known_target is not None:
            masses = [self._known_target[states].sum() for states, _ in self._parts]
            return float(np.dot(masses, variances)) if same_mean else np.inf
        if not same_mean or np.ptp(variances) > 1e-7 * max(*variances, deviations.max() ** 2):
            raise ValueError(
                f"the asymptotic variance of f is not unique: {self._describe_classes()}"
            )
        return float(variances[0])

    def _rates(self, wanted: int, subject: str) -> Array:
        """Rates 1 − λ that include the `wanted` slowest. Each class has its own spectrum."""
        self._refuse_edits()
        results = [spectrum.closed_rates(part, wanted) for _, part in self._closed_parts]
        if transient := self._classes[1]:
            generator = graph.generator(self._matrix)
            results.append(Found(generator.diagonal()[[s[0] for s in transient if len(s) == 1]]))
            results += [
                spectrum.transient_rates(graph.restrict(generator, states), max(wanted - 1, 1))
                for states in transient
                if len(states) > 1
            ]
        if doubts := [result.doubt for result in results if result.doubt]:
            checks.warn(f"{subject} unsure: {doubts[0]}")
        return np.concatenate([result.rates for result in results])

    def _imbalance(self) -> tuple[float, int, int]:
        """The worst relative mismatch of π_i T_ij and π_j T_ji, and its i and j."""
        moves = graph.off_diagonal(self._matrix)
        flow = Sparse(sparse.diags_array(self._within_parts()) @ moves)
        if not (difference := Sparse(abs(flow - flow.T))).nnz:
            return 0.0, 0, 0
        # Flows near the end of the floating-point range have lost their digits.
        relative = difference.data / (checks.at_entries(Sparse(flow + flow.T), difference) + 1e-280)
        at = relative.argmax()
        return float(2 * relative[at]), checks.entry_rows(difference)[at], difference.indices[at]

    def _most_steps(self, by_squaring: float) -> float:
        """A chain that is too large to be squared has to take every step."""
        return by_squaring if len(self) <= mixing.SQUARING_LIMIT else 10**9

    def _name(self, state: int) -> str:
        return str(state) if self.labels is None else repr(self.labels[state])

    def _describe_classes(self) -> str:
        names, parts = self.labels or range(len(self)), self._parts
        sets = ["{" + matching.listed([names[i] for i in s[:6]]) + "}" for s, _ in parts[:4]]
        more = ", …" if len(parts) > 4 else ""
        return f"the chain has {len(parts)} closed classes, {', '.join(sets)}{more}"

    def _observable(self, values: Any, name: str = "f", zeros: bool = False) -> Array:
        values = vectors.in_order(values, name, self.labels, len(self), spare=True, zeros=zeros)
        return checks.vector(values, name, [len(self)])

    def _observable_basis(self) -> Array:
        return np.eye(len(self))

    def _standardized(self, f: Any) -> Array:
        values, target = self._observable(f), self._target()
        if np.ptp(values[target > 0]) == 0:
            raise ValueError("f is constant, so it has no autocorrelation")
        deviation = values - target @ values
        return deviation / np.sqrt(target @ deviation**2)

    def _weights(self, weights: Any, name: str) -> Array:
        values = self._observable(weights, name, zeros=True)
        if values.min() < 0 or not values.any():
            raise ValueError(
                f"{name}[{values.argmin()}] is {values.min():g}; "
                "weights must be non-negative and not all zero"
            )
        return values / values.sum()

    def _state(self, state: Any) -> int:
        """The row of a state given by its number or its label. The label 0 is written "0" here."""
        return vectors.state_row(state, self.labels, len(self))

    def _distribution(self, start: Any) -> Array:
        if vectors.names_one_state(start, getattr(self, "base", self).labels):
            return np.eye(1, len(self), self._state(start))[0]
        return self._weights(start, "start")

    def _starts(self, start: Any) -> Array:
        if start is not None:
            return self._distribution(start)
        checks.dense_allowed(len(self), "the worst start", "Give start=.", mixing.SQUARING_LIMIT)
        return np.eye(len(self))
