"""What the transition graph tells by itself: classes, period, fill-in and balancing weights."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..._input.checks import Array, Sparse, at_entries, entry_rows, with_data


def off_diagonal(matrix: Sparse) -> Sparse:
    moves = with_data(matrix, np.where(entry_rows(matrix) == matrix.indices, 0, matrix.data))
    moves.eliminate_zeros()
    return moves


def with_holding(moves: Sparse) -> Sparse:
    """Complete each row to 1 on the diagonal, Eq. (6)."""
    hold = 1 - moves.sum(axis=1)
    # Rounding must not give a periodic chain a self-loop.
    return Sparse(moves + sparse.diags_array(np.where(hold > 1e-15, hold, 0)))


def generator(matrix: Sparse) -> Sparse:
    """I − T, with its diagonal summed from the moves: 1 − T_ii would lose the small rates."""
    moves = off_diagonal(matrix)
    return Sparse(sparse.diags_array(moves.sum(axis=1)) - moves)


def restrict(matrix: Sparse, states: Array) -> Sparse:
    return matrix if len(states) == matrix.shape[0] else matrix[states][:, states]


def communicating_classes(matrix: Sparse) -> tuple[list[Array], list[Array]]:
    """The closed classes and the transient ones, each in the order of their first states."""
    total, member_of = csgraph.connected_components(matrix, connection="strong")
    source, destination = member_of[entry_rows(matrix)], member_of[matrix.indices]
    leaks = np.zeros(total, dtype=bool)
    leaks[source[source != destination]] = True
    classes = np.split(np.argsort(member_of, kind="stable"), np.bincount(member_of).cumsum()[:-1])
    classes.sort(key=lambda states: states[0])
    return (
        [states for states in classes if not leaks[member_of[states[0]]]],
        [states for states in classes if leaks[member_of[states[0]]]],
    )


def period(irreducible: Sparse) -> int:
    if irreducible.diagonal().any():
        return 1
    depth = csgraph.dijkstra(irreducible, unweighted=True, indices=0).astype(int)
    return int(np.gcd.reduce(depth[entry_rows(irreducible)] + 1 - depth[irreducible.indices]))


def separator_width(matrix: Sparse) -> int:
    """About how many states it takes to cut the graph in two: its bandwidth, hubs aside."""
    links = Sparse(abs(matrix) + abs(matrix.T))
    degree = np.diff(links.indptr)
    # A state that all others can jump to widens the band, but adds only one row of fill.
    ordinary = np.flatnonzero(degree <= 100 * np.median(degree))
    links = restrict(links, ordinary)
    position = np.argsort(csgraph.reverse_cuthill_mckee(links, symmetric_mode=True))
    band = abs(position[entry_rows(links)] - position[links.indices]).max(initial=0)
    return int(band) + len(degree) - len(ordinary)


def fills_in(matrix: Sparse) -> bool:
    """Whether a factorization would be nearly dense, as on a hypercube and unlike on a grid."""
    size = matrix.shape[0]
    if size <= 1_000:
        return False
    width = separator_width(matrix)
    return width > 500 and width**2 > 20 * size


def reversible_log_weights(irreducible: Sparse) -> Array | None:
    """log π + constant if detailed balance holds, else None.

    Eq. (4) fixes π along a spanning tree, accurately in every entry. The other edges test it.
    """
    backward = at_entries(Sparse(irreducible.T), irreducible)
    if not backward.all():
        return None
    rise = with_data(irreducible, np.log(irreducible.data) - np.log(backward))
    _, ancestor = csgraph.breadth_first_order(irreducible, 0)
    ancestor[0] = 0
    log_weights = rise[ancestor, np.arange(len(ancestor))]
    while ancestor.any():  # each pass doubles the stretch of the tree that has been summed
        log_weights, ancestor = log_weights + log_weights[ancestor], ancestor[ancestor]
    mismatch = log_weights[irreducible.indices] - log_weights[entry_rows(irreducible)] - rise.data
    tolerance = 1e-12 + 1e-14 * (abs(log_weights).max() + np.sqrt(len(ancestor)))
    return log_weights if abs(mismatch).max(initial=0) <= tolerance else None


def lifted_log_weights(irreducible: Sparse) -> Array | None:
    """log π + constant if this is a lifted chain, Eqs. (27), (29) and (30), else None."""
    half, odd = divmod(irreducible.shape[0], 2)
    if odd or off_diagonal(irreducible[:half, half:] + irreducible[half:, :half]).nnz:
        return None
    # Under skew detailed balance, T⁺ + T⁻ is reversible.
    both = Sparse(irreducible[:half, :half] + irreducible[half:, half:])
    if (logs := reversible_log_weights(both)) is None:
        return None
    logs = np.tile(logs, 2)
    mirrored = swap_directions(half) @ rescaled(irreducible, logs)
    return logs if abs(mirrored - mirrored.T).max() <= 1e-11 else None


def swap_directions(half: int) -> Sparse:
    """The permutation (i, ε) → (i, −ε)."""
    return Sparse(sparse.kron([[0.0, 1.0], [1.0, 0.0]], sparse.eye_array(half), format="csr"))


def rescaled(matrix: Sparse, log_weights: Array) -> Sparse:
    """B^½ M B^−½ with B = diag(π), Eq. (8). The spectrum stays and is better conditioned."""
    exponent = (log_weights[entry_rows(matrix)] - log_weights[matrix.indices]) / 2
    return with_data(matrix, matrix.data * np.exp(exponent))
