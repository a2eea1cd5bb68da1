"""The search for the best lifting of a given chain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # loads scipy.optimize on first use, which keeps `import skewlib` quick

from ..._input import checks
from ..._input.checks import Array, Sparse
from ..._numerics.exact import graph
from ..._output.display import ShownAsTable, Table, progress_bar
from ...chain import Chain
from ...lifting import LiftedChain, lift_chain, reversible, skewness_on_moves
from ...ring import Ring
from ...skewness import along
from ..compare.exact import gain, relaxation_remark, varying_observable
from .variance import descend


@dataclass(frozen=True, eq=False, repr=False)
class Tuned(ShownAsTable):
    """What `tune` returns: `chain` is `lift(base, skewness, "tcv", gamma=gamma)`."""

    #: The lifted chain.
    chain: LiftedChain
    #: The base chain's value of the objective over this chain's.
    gain: float
    #: The matrix Δ⁺.
    skewness: Sparse
    #: The flip probability added to the TCV rule: one number, or one per state.
    gamma: Any
    #: That of f, or None if no f was given.
    asymptotic_variance: float | None
    #: It can exceed the base chain's when the variance is tuned.
    relaxation_time: float
    _base_variance: float | None
    _base_time: float

    def _table(self) -> Table:
        header = ["chain", "relaxation time"]
        rows = [["base", f"{self._base_time:.4g}"], ["tuned", f"{self.relaxation_time:.4g}"]]
        if self.asymptotic_variance is not None:
            header.insert(1, "asymptotic variance")
            for row, variance in zip(rows, (self._base_variance, self.asymptotic_variance)):
                row.insert(1, f"{variance:.4g}")
        verdict = f"The tuned chain has a gain of {self.gain:.3g}. "
        verdict += relaxation_remark(self._base_time, self.relaxation_time)
        return header, rows, verdict if self.gain > 1.001 else "Do not lift: no gain was found."


def tune(
    base: Any,
    f: Any = None,
    *,
    objective: str = "variance",
    skewness: Any = None,
    iterations: int = 500,
    progress: bool = True,
) -> Tuned:
    """The best lifting that a local search finds for the reversible chain `base`.

    With `objective="variance"`, up to `iterations` gradient steps adjust Δ on every edge to lower
    the asymptotic variance of f. They start from `skewness`, by default along the Poisson
    solution. The result is ergodic and no worse than `base`: at worst it is `base` with a
    direction that plays no part, and the gain is 1.

    With `objective="relaxation"`, Δ stays fixed and the added flip probability γ is chosen for
    the shortest relaxation time. Δ is `skewness`, or else along f, or the paper's on a `Ring`.
    The gain is below 1 if no γ beats `base`.

    >>> import skewlib as sk
    >>> best = sk.tune(sk.Ring(20), objective="relaxation")
    >>> print(f"{best.gamma:.4f} {sk.LiftedRing(20, gamma='optimal').gamma:.4f}")
    0.0773 0.0773
    """
    objective = checks.choice(objective, "objective", ("variance", "relaxation"))
    iterations = checks.count(iterations, "iterations", 1, 10**9)
    chain = reversible(base)
    if f is None and (
        objective == "variance" or (skewness is None and not isinstance(chain, Ring))
    ):
        raise TypeError("tune needs the observable f, or a skewness to tune the relaxation time")
    values = None if f is None else varying_observable(chain, f)
    if objective == "variance":
        assert values is not None
        found = _least_variance(chain, values, skewness, iterations, progress)
        skewness, gamma = found or _idle(chain)
    else:
        if skewness is None:
            skewness = chain.skewness() if isinstance(chain, Ring) else along(values)
        skewness = _as_matrix(chain, skewness)
        gamma = _fastest_gamma(chain, skewness, progress)
    lifted = lift_chain(chain, skewness, "tcv", gamma)
    before, after = (None if f is None else c.asymptotic_variance(values) for c in (chain, lifted))
    base_time, time = chain.relaxation_time(), lifted.relaxation_time()
    if objective == "variance":
        ratio = gain(before or 0, after or 0) if found else 1.0
    else:
        ratio = gain(base_time, time)
    return Tuned(lifted, ratio, skewness, gamma, after, time, before, base_time)


def _as_matrix(base: Chain, skewness: Any) -> Sparse:
    moves = graph.off_diagonal(base._matrix)
    return checks.with_data(moves, skewness_on_moves(base, moves, skewness)[0])


def _room(base: Chain, skewness: Sparse) -> Array:
    """The flip probability that each state can still take."""
    return lift_chain(base, skewness, "tcv")._matrix.diagonal().reshape(2, -1).min(axis=0)


def _least_variance(
    base: Chain, f: Array, start: Any, iterations: int, progress: bool
) -> tuple[Sparse, Any] | None:
    """Δ⁺ and γ, or None if nothing beats `base`."""
    first = _as_matrix(base, along(base.poisson_solution(f)) if start is None else start)
    found = [first, _as_matrix(base, along(f))]
    with progress_bar(iterations, "iteration", progress) as bar:
        try:
            for skewness in descend(base, f, first, iterations, bar.update):
                found.append(skewness)
        except KeyboardInterrupt:
            checks.warn("interrupted: this is the best lifting found so far")
    variances = [lift_chain(base, skewness, "tcv").asymptotic_variance(f) for skewness in found]
    best, base_variance = found[int(np.argmin(variances))], base.asymptotic_variance(f)
    # The optimum nearly shuts some edges, and so traps the walker. Reopen them while it is cheap.
    allowed = min(1.02 * min(variances), 1.0001 * min(variances[:2]), base_variance * (1 - 1e-6))
    for easing in (0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-6, 1e-9):
        skewness = best * (1 - easing)
        gamma: Any = 0.0
        lifted = lift_chain(base, skewness, "tcv")
        if not lifted.is_ergodic():
            gamma = _room(base, skewness) * easing
            lifted = lift_chain(base, skewness, "tcv", gamma)
        if lifted.asymptotic_variance(f) <= allowed:
            return skewness, gamma
    return None


def _idle(base: Chain) -> tuple[Sparse, Array]:
    """With Δ = 1 on every move, both copies walk as `base` does, and flip when it would stay."""
    moves = graph.off_diagonal(base._matrix)
    never_stays = not base._matrix.diagonal().any()
    skewness = checks.with_data(moves, np.full(moves.nnz, 1 - 1e-10 * never_stays))
    return skewness, _room(base, skewness) / 2


def _fastest_gamma(base: Chain, skewness: Sparse, progress: bool) -> float:
    room = float(_room(base, skewness).min())
    grid = np.r_[0, room * np.geomspace(1e-8, 1, 25)]
    with progress_bar(len(grid) + 50, "chain", progress) as bar:

        def slowness(gamma: float) -> float:
            bar.update()
            return min(lift_chain(base, skewness, "tcv", gamma).relaxation_time(), 1e100)

        times = [slowness(gamma) for gamma in grid]
        at = int(np.argmin(times))
        low, high = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
        found = scipy.optimize.minimize_scalar(
            slowness, bounds=(low, high), method="bounded", options={"xatol": 1e-9 * high}
        )
    return float(found.x if found.fun < times[at] else grid[at])
