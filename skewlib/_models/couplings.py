"""The couplings and the field of a spin model, from whatever form they are given in."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._input import checks
from .._input.checks import Array, Sparse
from .._input.labels import containers, matching, matrices
from .._input.labels.matching import Labels

MOST_SPINS = 10**12


def lattice(length: int, dimensions: int, periodic: bool, coupling: float = 1) -> Sparse:
    """Nearest-neighbour bonds. A periodic side of length 2 joins its two sites twice."""
    length = checks.count(length, "length", 2, MOST_SPINS)
    dimensions = checks.count(dimensions, "dimensions", 1, 32)
    what = f"a lattice with length={length} and dimensions={dimensions}"
    spins = checks.count(length**dimensions, f"the number of spins of {what}", 1, MOST_SPINS)
    checks.memory_allowed(110 * dimensions * spins, what, "Shrink it.")
    forward = sparse.eye_array(length, k=1) + periodic * sparse.eye_array(length, k=1 - length)
    bonds = side = forward + forward.T
    for _ in range(dimensions - 1):
        bonds = sparse.kronsum(bonds, side)
    bonds = Sparse(checks.number(coupling, "coupling") * bonds)
    bonds.eliminate_zeros()
    return bonds


def _table(couplings: Any) -> containers.Grid | containers.Edges | None:
    if hasattr(couplings, "keys") and getattr(couplings, "ndim", 1) == 1:  # a dict or a Series
        nested = containers.is_nested(couplings)
        for key, value in couplings.items():
            is_pair = isinstance(key, tuple) and len(key) == 2
            if not (hasattr(value, "items") if nested else is_pair):
                raise ValueError(
                    f"couplings has the key {key!r}, but a bond joins two spins: give "
                    "{(i, j): J} or {i: {j: J}}. Terms of one spin go in field="
                )
    return containers.labelled(couplings)


def spin_names(couplings: Any, field: Any) -> tuple[tuple[Any, ...] | None, int]:
    """The labels of the spins, and how many there are."""
    table = _table(couplings)
    if table is None:
        shape = np.shape(couplings) if sparse.issparse(couplings) else None
        return None, (shape or checks.square_matrix(couplings, "couplings").shape)[0]
    if isinstance(table, containers.Grid):
        values, axis = matrices.square(table, "couplings")
        return matrices.own_labels(axis), len(values)
    # As in dimod, a spin may have a field and no bond.
    names = table.names()
    if isinstance(field, Mapping):
        names += matching.absent(list(field), names)
    elif given := containers.keyed(field):
        names = list(given.axis.labels) if matching.find(names, given.axis.labels) else names
    elif np.ndim(field) and all(name in range(np.size(field)) for name in names):
        names = list(range(np.size(field)))
    try:
        names.sort()
    except TypeError:
        names.sort(key=repr)
    return matrices.own_labels(matching.Axis(names, "keys")), len(names)


def sorted_as_text(couplings: Any, labels: Labels) -> bool:
    """Whether sorting put the spins in an order that a user would not expect, as s10 before s2."""
    has_text = "'" in repr(labels)  # text shows its quotes, inside a tuple too
    if not has_text or not isinstance(table := containers.labelled(couplings), containers.Edges):
        return False
    keys = [re.sub(r"\d+", lambda found: found[0].zfill(20), str(label)) for label in labels]
    words = [name for name in table.names() if str(name).isalpha() and len(str(name)) > 1]
    return keys != sorted(keys, key=str.casefold) or words != sorted(words, key=str)


def checked_couplings(couplings: Any, labels: Labels | None, size: int) -> Sparse:
    """The symmetric matrix J."""
    listed = isinstance(_table(couplings), containers.Edges)
    matrix = matrices.per_pair(couplings, "couplings", labels, size, "the model has {} spins")
    on_diagonal = checks.entry_rows(matrix) == matrix.indices
    rule = "a spin cannot couple to itself. A field goes in field="
    checks.reject_entries(matrix, on_diagonal, "couplings", rule, labels)
    mirrored = checks.at_entries(Sparse(matrix.T), matrix)
    if listed and not containers.is_nested(couplings):
        if mirrored.any():
            checks.warn(
                "couplings has both (i, j) and (j, i), which were added up, as dimod does. "
                "If they mean the same bond, give it once"
            )
        return Sparse(matrix + matrix.T)
    if np.array_equal(matrix.data, mirrored):
        return matrix
    _check_symmetry(matrix, mirrored, labels)
    return Sparse(matrix + matrix.T) / 2


def _check_symmetry(matrix: Sparse, mirrored: Array, labels: Labels | None) -> None:
    """Single precision passes in silence, and a last printed digit with a warning."""
    gaps, sizes = abs(matrix.data - mirrored), abs(matrix.data)
    noise = 1e-6 * np.maximum(sizes, np.median(sizes))
    if np.all(gaps <= noise):
        return
    printed = (10.0**-d for d in range(2, 16) if np.allclose(sizes, sizes.round(d), 1e-7, 0))
    last_digit = min(1.01 * next(printed, 0), sizes.max() / 20)
    too_far = gaps > np.maximum(noise + last_digit, 1e-3 * sizes)
    checks.reject_entries(matrix, too_far, "couplings", "the matrix must be symmetric", labels)
    checks.warn(f"couplings was averaged with its transpose; they differed by {gaps.max():.3g}")
