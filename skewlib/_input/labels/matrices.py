"""Arguments with one value per pair of states: transition matrices, skewness and couplings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..checks import Sparse
from . import matching
from .containers import Edges, Grid, labelled
from .matching import Axis, Labels, listed
from .totals import without_totals


def _all_begin(axis: Axis | None, word: str) -> bool:
    found = [matching.DIRECTION.match(str(label)) for label in axis.labels] if axis else [None]
    return all(prefix and prefix[0].lower().startswith(word) for prefix in found)


def square(table: Grid | Edges, name: str) -> tuple[Any, Axis | None]:
    """The matrix with its columns in the order of its rows, and the labels of both."""
    if isinstance(table, Edges):
        states = list(dict.fromkeys(table.sources))
        if matching.find(list(dict.fromkeys(table.destinations)), states) is None:
            raise _unpaired(states, table.names(), name)
        if matching.are_numbers(states):
            states.sort(key=matching.plain)
        return table.matrix(states, name), Axis(states, "keys")
    if _all_begin(table.rows, "to") and _all_begin(table.columns, "from"):
        table = table.transposed()
    values, rows, columns = table
    if rows is None or columns is None or rows.kind == columns.kind == "counter":
        return values, rows or columns
    if rows.kind == "counter" and matching.find(rows.labels, columns.labels) is None:
        return values, columns
    if columns.kind == "counter" and len(columns.labels) != len(rows.labels):
        return values, rows
    places = matching.match(rows.labels, columns.beside(rows.labels), name, one_table=True)
    if places is None:
        raise _unpaired(rows.labels, columns.labels, name)
    # Where only the columns have real names, those name the states.
    unnamed = matching.is_automatic(rows.labels) if rows.kind == "text" else not own_labels(rows)
    if (
        unnamed
        and not matching.is_automatic(columns.labels)
        and not matching.find(rows.labels, columns.labels, one_table=True)
    ):
        return values, columns
    return values[:, places], rows


def _unpaired(rows: Labels, columns: Labels, name: str) -> ValueError:
    matching.check_distinct(rows, name)
    message = f"{matching.mismatch(rows, columns, name)}. Each state needs a row and a column"
    if matching.absent(columns, rows) and not matching.absent(rows, columns):
        message += ": add the missing row, with 1 in its own column if the state is never left"
    return ValueError(message)


def own_labels(axis: Axis | None) -> tuple[Any, ...] | None:
    """The labels, unless they only are the numbers of the rows."""
    if axis is None or list(axis.labels) == list(range(len(axis.labels))):
        return None
    return tuple(axis.labels)


def transitions(
    matrix: Any, labels: Any, name: str, normalize: bool = False
) -> tuple[Sparse, tuple[Any, ...] | None]:
    """A checked stochastic matrix and its labels."""
    axis = None
    if (table := labelled(matrix)) is not None:
        table = without_totals(table, name) if isinstance(table, Grid) else table
        matrix, axis = square(table, name)
    return relabelled(checks.stochastic_matrix(matrix, name, normalize), axis, labels, name)


def relabelled(
    matrix: Sparse, axis: Axis | None, labels: Any, name: str
) -> tuple[Sparse, tuple[Any, ...] | None]:
    """If `labels` are those of the matrix, they reorder the states. Otherwise they rename them."""
    own = own_labels(axis)
    if labels is None:
        matching.check_distinct(own or (), name)
        return matrix, own
    labels = labels.values if hasattr(labels, "dims") else labels
    labels = tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
    if not len(labels) == len(set(labels)) == matrix.shape[0]:
        raise ValueError(
            f"labels must be {matrix.shape[0]} distinct names, but it has {len(labels)}, "
            f"of which {len(set(labels))} are distinct"
        )
    if axis and axis.kind != "counter" and (places := matching.find(labels, axis.labels)):
        return _permuted(matrix, places), labels
    if own and (moved := set(own) & {new for new, old in zip(labels, own) if new != old}):
        checks.warn(
            f"labels renames the states of {name} by position, although {listed(list(moved))} "
            "stood elsewhere in it"
        )
    return matrix, labels


def per_pair(matrix: Any, name: str, states: Labels | None, size: int, expected: str) -> Sparse:
    """A checked matrix over these states, in their order. `expected` words the size in errors."""
    table, axis = labelled(matrix), None
    if isinstance(table, Edges):
        matrix = table.matrix(states or range(size), name)
    elif table is not None:
        matrix, axis = square(table, name)
    result = checks.square_matrix(matrix, name, states if isinstance(table, Edges) else None)
    if result.shape[0] != size:
        if axis and states and axis.kind != "counter":
            raise matching.mismatch(states, axis.labels, name)
        raise ValueError(f"{name} has shape {result.shape}, but {expected.format(size)}")
    return _permuted(result, matching.order(states, size, axis, name)) if axis else result


def _permuted(matrix: Sparse, places: Sequence[int]) -> Sparse:
    rows = np.asarray(places)
    return Sparse(matrix[rows][:, rows]).sorted_indices()
