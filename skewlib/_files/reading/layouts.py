"""Where the labels and the numbers are in a table. What the labels mean is left to `labels`."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..._input.checks import Array, warn
from ..._input.labels import matching, vectors
from ..._input.labels.containers import Edges, Grid, Keyed, edge_columns
from ..._input.labels.matching import Axis, Labels
from ..._input.labels.totals import is_total
from .text import Line, Parsed, Table, is_number
from .trimming import arrangements, body, is_remark, is_text, uncommented

_WHOLE = re.compile(r"-?\d+")


def _could_be_labels(cells: list[str]) -> bool:
    """Words, or distinct whole numbers; a row of probabilities is not a header."""
    if not all(map(is_number, cells)):
        return all(_WHOLE.fullmatch(cell) for cell in cells if is_number(cell))
    whole = all(map(_WHOLE.fullmatch, cells))
    return whole and len(set(cells)) == len(cells) and cells != ["1", "0"]


def _span(lines: list[Line]) -> str:
    return f"lines {lines[0].number} to {lines[-1].number}"


def _first_reading(*readers: Callable[[], Parsed]) -> Parsed:
    """The first reading that works, or else the error of the likeliest."""
    errors = []
    for reader in readers:
        try:
            return reader()
        except ValueError as error:
            errors.append(error)
    raise errors[0]


def matrix(table: Table) -> Parsed:
    """A grid of numbers with or without labels, or a list of edges."""

    def grid() -> Parsed:
        return _first_reading(*(partial(_grid, table, *way) for way in arrangements(table, None)))

    rows = [line for line in table.lines if not is_text(line)]
    middle = rows[len(rows) // 2].cells if rows else []
    words = sum(not is_number(cell) for cell in middle)
    for at, line in enumerate(table.lines[:20]):
        if is_text(line) and (roles := edge_columns(uncommented(line).cells, len(rows), words)):
            return _headed_edges(table, at, roles)
    if len(middle) == 3 and words == 2 and is_number(middle[2]):
        return _first_reading(partial(_bare_edges, table), grid)
    return _first_reading(grid, partial(_bare_edges, table))


def _headed_edges(table: Table, at: int, roles: list[int]) -> Parsed:
    header = uncommented(table.lines[at])
    rows = [line for line in table.lines[at + 1 :] if not is_remark(line, len(header.cells))]
    if rows and is_total(rows[-1].cells[0]) and not all(rows[-1].cells[1:]):
        rows.pop()
    # R leaves out the heading of its row numbers.
    shift = all(len(row.cells) == len(header.cells) + 1 for row in rows)
    for row in rows:
        if not max(roles) < len(row.cells) <= len(header.cells) + shift:
            raise ValueError(
                f"line {row.number} has {len(row.cells)} cells, "
                f"but the header has {len(header.cells)}"
            )
    picked = [Line(row.number, [row.cells[role + shift] for role in roles]) for row in rows]
    return _edges(table, picked, header)


def _bare_edges(table: Table) -> Parsed:
    """Three columns with no telling header. Only a complete list is believed to be one."""
    lines, width = body(table.lines)
    states = {cell for line in lines[1:] for cell in line.cells[:2]}
    # A first line that joins two states is an edge with a bad value, and no header.
    rows = lines[is_text(lines[0]) and not states.issuperset(lines[0].cells[:2]) :]
    if width != 3 or len(rows[0].cells) != 3:
        raise ValueError(f"line {rows[0].number}: a list of edges has three columns")
    parsed = _edges(table, rows, None)
    pairs = {tuple(row.cells[:2]) for row in rows}
    names = parsed.content.names()
    incomplete = len(pairs) < len(rows) or matching.absent(names, parsed.content.sources)
    if incomplete and any(is_number(name.rstrip(",;")) for name in names):
        raise ValueError(f"{_span(rows)} are no complete list of edges")
    return parsed


def _edges(table: Table, rows: list[Line], header: Line | None) -> Parsed:
    if not rows:
        raise ValueError("the list of edges is empty")
    for row in rows:
        if not all(row.cells[:2]):
            raise ValueError(f"line {row.number}: a label is empty")
    sources, destinations = ([_short(row.cells[at]) for row in rows] for at in (0, 1))
    return Parsed(Edges(sources, destinations, table.numbers(rows, 2).ravel()), rows, header)


def _short(end: str) -> str:
    """A state that np.savetxt wrote as 1.000e+00 is called 1."""
    number = matching.plain(end)
    return str(int(number)) if "." in end and isinstance(number, float) and number % 1 == 0 else end


def _grid(table: Table, lines: list[Line], needs_labels: bool) -> Parsed:
    lines, width = _with_whole_header(*body(lines))
    headed, labelled = _margins(lines, width)
    header, rows = lines[0] if headed else None, lines[headed:]
    stubs, heads = [row.cells[0] for row in rows], lines[0].cells[labelled:]
    # A labelled table may have totals, or lack a row: its labels will tell.
    explained = headed and labelled and matching.overlap(stubs, heads)
    has_totals = any(map(is_total, stubs * labelled + heads * headed))
    if len(rows) != len(heads) and not (explained or has_totals):
        height = len(lines) - is_text(lines[0])
        raise ValueError(
            f"{_span(lines)} hold {height} rows of {width - (not is_number(stubs[-1]))} numbers, "
            "but the matrix must be square"
        )
    if needs_labels and not labelled:
        raise ValueError(f"{_span(rows)}: the column of words names no states")
    values = table.numbers(rows, labelled)
    columns = _axis(heads, f"line {lines[0].number}") if headed else None
    if columns and labelled and not lines[0].cells[0] and _count_differently(stubs, heads):
        warn(f"the rows count from {stubs[0]} and the columns from {heads[0]}: read by position")
        columns = Axis(heads, "counter")
    return Parsed(
        Grid(values, _axis(stubs, _span(rows)) if labelled else None, columns), rows, header
    )


def _with_whole_header(lines: list[Line], width: int) -> tuple[list[Line], int]:
    """Give R's header the corner that it lacks, and drop a last title that does not fit."""
    first, stubs = lines[0], [line.cells[0] for line in lines[1:]]
    if len(first.cells) == width - 1 and (
        (len(lines) == width and _could_be_labels(first.cells)) or _same_states(first.cells, stubs)
    ):
        lines = [Line(first.number, ["", *first.cells]), *lines[1:]]
    elif len(first.cells) != width and not all(map(is_number, first.cells)):
        lines = lines[1:]
    if (length := len(lines[0].cells)) != width:
        raise ValueError(f"line {lines[0].number} has {length} cells, but most have {width}")
    return lines, width


def _margins(lines: list[Line], width: int) -> tuple[bool, bool]:
    """Whether the first line holds labels, and whether the first column does."""
    corner, *heads = lines[0].cells
    stubs = [line.cells[0] for line in lines[1:]]
    if heads and stubs and not is_number(corner):
        worded = not any(map(is_number, stubs)) and is_text(lines[0])
        if (
            worded
            or _same_states(heads, stubs)
            or (len(lines) == width and _could_be_labels(heads))
        ):
            return True, True
    all_heads, all_stubs = [corner, *heads], [corner, *stubs]
    height = len(lines) - is_total(all_stubs[-1])
    width -= is_total(all_heads[-1])
    return (
        height == width + 1 > 2 and _could_be_labels(all_heads),
        height == width - 1 and _could_be_labels(all_stubs),
    )


def _same_states(heads: list[str], stubs: list[str]) -> bool:
    """Whether most labels of the columns are also those of rows."""
    distinct = len(set(heads)) == len(heads) and len(set(stubs)) == len(stubs)
    return distinct and matching.overlap(heads, stubs) > min(len(heads), len(stubs)) / 2 > 0


def _count_differently(stubs: list[str], heads: list[str]) -> bool:
    counted = matching.is_automatic(stubs) and matching.is_automatic(heads)
    return (
        counted and len(stubs) == len(heads) and 0 < len(matching.absent(heads, stubs)) < len(heads)
    )


def _axis(labels: list[str], where: str) -> Axis:
    if "" in labels:
        raise ValueError(f"{where}: a label is empty")
    matching.check_distinct(labels, where)
    return Axis(labels, "text")


class States(NamedTuple):
    """What is known of the chain that an observable is read for."""

    labels: Labels | None = None
    size: int | None = None

    def arranged(self, values: Array, labels: list[str], where: str, index: bool = False) -> Array:
        """The values in the order of the states. With `index`, pandas may have added the labels."""
        axis = _axis(labels, where)
        if self.size is None and (_could_be_labels(labels) or not matching.are_numbers(labels)):
            return values
        states = self.labels or ()
        counted = matching.is_automatic(labels) and (index or matching.is_automatic(states))
        if states and counted and not matching.find(states, labels):
            axis = Axis(labels, "counter")
        return vectors.in_order(Keyed(values, axis), where, self.labels, self.size or len(values))


def vector(table: Table, states: States) -> Parsed:
    """One row or one column of numbers, with or without labels."""
    ways = arrangements(table, states.labels)
    return _first_reading(*(partial(_vector, table, states, *way) for way in ways))


def _vector(table: Table, states: States, lines: list[Line], needs_labels: bool) -> Parsed:
    lines, width = body(lines)
    header_and_row = len(lines) == 2 and width > 2
    if len(lines[0].cells) != width and not header_and_row:
        if all(map(is_number, lines[0].cells)):
            raise ValueError(f"line {lines[0].number} has too few cells")
        lines = lines[1:]
    two_named = len(lines) == width == 2 and is_text(lines[0]) and is_number(lines[1].cells[0])
    along = _in_a_row if len(lines) == 1 or header_and_row or two_named else _in_a_column
    rows, values, labels = along(table, lines, states)
    if labels:
        values = states.arranged(
            values, labels, _span(lines), (lines[0].cells[0], labels[0]) == ("", "0")
        )
    elif needs_labels:
        raise ValueError(f"{_span(rows)}: the column of words names no states")
    if states.size not in (None, len(values)):
        raise ValueError(
            f"{_span(rows)} hold {len(values)} values, but the chain has {states.size} states"
        )
    return Parsed(values, rows)


def _in_a_row(
    table: Table, lines: list[Line], states: States
) -> tuple[list[Line], Array, list[str]]:
    header, row = lines[0].cells if len(lines) == 2 else [], lines[-1]
    named = not is_number(row.cells[0]) or bool(
        header and (not header[0] or len(header) < len(row.cells))
    )
    values = table.numbers([row], named).ravel()
    labels = header[-len(values) :] if len(header) >= len(values) else []
    if labels and not _could_be_labels(labels) and not matching.find(labels, states.labels or ()):
        raise ValueError(f"line {lines[0].number}: two rows of numbers; keep one observable")
    return [row], values, labels


def _in_a_column(
    table: Table, lines: list[Line], states: States
) -> tuple[list[Line], Array, list[str]]:
    first = lines[0]
    if (width := len(first.cells)) > 2:
        raise ValueError(
            f"line {first.number} has {width} columns; an observable has one, "
            "after an optional column of labels"
        )
    # pandas heads a Series that has no name with 0.
    unnamed = first.cells[-1] == "0" and len(lines) - 1 == states.size
    doubtful = (width == 1 or not states.labels) and first.cells[0]
    if unnamed and doubtful and all(_WHOLE.fullmatch(line.cells[-1]) for line in lines):
        warn(f"line {first.number}: there is one value too many, so this 0 was taken for a heading")
    rows = lines[is_text(first) or not first.cells[0] or unnamed :]
    labels = [row.cells[0] for row in rows] if width == 2 else []
    return rows, table.numbers(rows, width - 1).ravel(), labels
