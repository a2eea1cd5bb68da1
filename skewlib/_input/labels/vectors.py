"""Arguments with one value per state, and arguments that name one state."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np

from .. import checks
from . import matching
from .containers import keyed
from .matching import Labels
from .totals import without_total


def in_order(
    values: Any,
    name: str,
    states: Labels | None,
    size: int,
    *,
    spare: bool = False,
    zeros: bool = False,
) -> Any:
    """Labelled values in the order of the `size` states. Bare values are left alone.

    With `spare`, there may be values for other states too. With `zeros`, a dict may leave
    states out.
    """
    if states and hasattr(values, "_asdict") and matching.find(states, values._fields):
        values = values._asdict()
    if (given := keyed(values)) is None:
        return values
    if len(given.axis.labels) == size + 1:
        given = without_total(given, name)
    values, (labels, kind) = checks.real_array(given.values, name), given.axis
    if zeros and kind == "keys" and len(labels) < size:
        if (rows := matching.find(labels, states or range(size))) is None:
            raise matching.mismatch(states or range(size), labels, name, complete=False)
        return np.bincount(np.array(rows, dtype=int), values, size)
    if spare and states and len(labels) > size and (places := matching.find(states, labels)):
        if zeros and np.delete(values, places).any():
            stray = matching.listed(matching.absent(labels, states))
            checks.warn(f"{name}: the weight of {stray}, which is no state, was left out")
        return values[places]
    axis = given.axis.beside(states) if spare else given.axis
    return values[np.asarray(matching.order(states, size, axis, name), dtype=int)]


def names_one_state(start: Any, states: Labels | None) -> bool:
    """Whether `start` is a state, and not a distribution."""
    if isinstance(start, tuple):
        return labelled_row(start, states) is not None or not all(
            isinstance(x, Real) for x in start
        )
    return isinstance(start, str | bytes | frozenset) or not hasattr(start, "__len__")


def state_row(start: Any, states: Labels | None, size: int) -> int:
    """The row that `start` means. A whole number is a row, and anything else is a label.

    A lifted chain has twice as many rows as `states`.
    """
    if not checks.is_whole(start):
        if (row := labelled_row(start, states)) is not None:
            return row
        if states or isinstance(start, str | tuple):
            raise ValueError(f"start is {start!r}, but no state has that label")
        return checks.count(start, "start")
    row, namesake = int(start), labelled_row(int(start), states)
    by_label = f'For the state labelled {row}, give the label as text: start="{row}"'
    if not 0 <= row < size:
        hint = "" if namesake is None else f". {by_label}"
        raise ValueError(f"start is {row}, but the states are 0 to {size - 1}{hint}")
    if states and namesake not in (None, row):
        own = states[row % len(states)]
        checks.warn(f"start={row} means row {row}, the state labelled {own!r}. {by_label}")
    return row


def labelled_row(label: Any, states: Labels | None) -> int | None:
    """The row of the one state with this label, or None."""
    if not states or not isinstance(label, Hashable):
        return None
    if label in states:
        return states.index(label)
    for key in (matching.plain, matching.undirected)[: 1 + isinstance(label, str)]:
        wanted = key(label)
        if len(rows := [row for row, state in enumerate(states) if key(state) == wanted]) == 1:
            return rows[0]
    return None
