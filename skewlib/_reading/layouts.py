"""Where the titles, the labels and the numbers are in a table."""

import re
from collections import Counter

from .text import Line, Parsed, Table, is_number

# What R, pandas, MATLAB and Excel call rows and columns that have no names.
_AUTOMATIC = re.compile(r"(?:V|X|Var|Row|Column ?|\[,?|\w+_)?(\d+)(?:,?\])?")
_MISSING = re.compile(r"-?inf|nan|n/?a|#[\w/]+[!?]", re.IGNORECASE)


def _is_text(line: Line) -> bool:
    cells = line.cells[1:] or line.cells
    return not any(is_number(cell) or _MISSING.fullmatch(cell) for cell in cells)


def _labels_first(lines: list[Line]) -> list[Line]:
    """Move a column of labels to the front, wherever it stands."""
    width = len(lines[-1].cells)
    rows = [line for line in lines if len(line.cells) == width and any(map(is_number, line.cells))]
    worded = [at for at in range(width) if not any(is_number(row.cells[at]) for row in rows)]
    if len(rows) < 2 or not worded or worded == [0]:
        return lines
    if len(worded) > 1 or not rows[-1].cells[worded[0]]:
        raise ValueError(f"line {rows[0].number}: column {worded[-1] + 1} holds no numbers")
    order = sorted(range(width), key=lambda at: at != worded[0])
    return [
        Line(line.number, [line.cells[at] for at in order]) if len(line.cells) == width else line
        for line in lines
    ]


def _body(table: Table) -> tuple[list[Line], int]:
    """The lines without titles, comments and footnotes, and their width. A header may lead."""
    lines = _labels_first(table.lines) if table.lines else []
    widths = Counter(len(line.cells) for line in reversed(lines) if not _is_text(line))
    if not widths:
        raise ValueError(f"line {lines[-1].number if lines else 1}: there is no table of numbers")
    width = widths.most_common(1)[0][0]

    def is_remark(line: Line) -> bool:
        if len(line.cells) != width and line.cells[0].startswith(("#", "%")):
            return True
        if line.cells[0].partition(" ")[0] == "%":
            return True
        return len(line.cells) == 1 < width and not is_number(line.cells[0])

    lines = [line for line in lines if line is lines[0] or not is_remark(line)]
    while len(lines) > 1:
        first = lines[0]
        if first.cells[0].startswith("# ") or first.cells[0] == "#":  # as np.savetxt marks a header
            cells = [first.cells[0][2:], *first.cells[1:]][first.cells[0] == "#" :]
            first = lines[0] = Line(first.number, cells or ["title"])
        misfit = len(first.cells) not in (width, width - 1) and not all(
            map(is_number, first.cells[1:] or first.cells)
        )
        if not (
            misfit or is_remark(first) or (_is_text(lines[1]) and not is_number(first.cells[-1]))
        ):
            break
        del lines[0]
    for line in lines[1:]:
        if len(line.cells) != width:
            raise ValueError(
                f"line {line.number} has {len(line.cells)} cells, but most lines have {width}"
            )
    return lines, width


def _could_be_labels(cells: list[str]) -> bool:
    """Words, or distinct whole numbers; a row of probabilities is not a header."""
    if not all(map(is_number, cells)):
        return not any(is_number(cell) and not cell.isdigit() for cell in cells)
    whole = all(re.fullmatch(r"-?\d+", cell) for cell in cells)
    return whole and len(set(cells)) == len(cells) and cells != ["1", "0"]


def _automatic(labels: list[str]) -> bool:
    numbers = [int(found[1]) for label in labels if (found := _AUTOMATIC.fullmatch(label))]
    return numbers in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def _key(label: str) -> str:
    """A label without what R and MATLAB change to make it a valid name."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", "", label.casefold()))


def _check_distinct(labels: list[str], where: str) -> None:
    label, times = Counter(labels).most_common(1)[0]
    if times > 1 or "" in labels:
        problem = f"the label {label!r} occurs {times} times" if times > 1 else "a label is empty"
        raise ValueError(f"{where}: {problem}")


def match(wanted: list[str], given: list[str], where: str) -> list[int]:
    """The place in `given` of each wanted label."""
    _check_distinct(given, where)
    for key in (str, _key):
        places = {key(label): at for at, label in enumerate(given)}
        if len(places) == len(given) and set(places) == set(map(key, wanted)):
            return [places[key(label)] for label in wanted]
    automatic = _automatic(wanted), _automatic(given)
    if all(automatic) or (any(automatic) and not set(wanted) & set(given)):
        return list(range(len(given)))
    stray = next((label for label in given if label not in wanted), given[0])
    missing = next((label for label in wanted if label not in given), wanted[0])
    raise ValueError(f"{where}: {stray!r} names no state, and the state {missing!r} is missing")


def matrix(table: Table) -> Parsed:
    lines, width = _body(table)
    first = lines[0]
    if (
        len(first.cells) == width - 1 and len(lines) == width and _could_be_labels(first.cells)
    ):  # R leaves out the corner
        first = lines[0] = Line(first.number, ["", *first.cells])
    elif len(first.cells) != width and not all(map(is_number, first.cells)):
        first = (lines := lines[1:])[0]
    if len(first.cells) != width:
        raise ValueError(f"line {first.number} has {len(first.cells)} cells, but most have {width}")
    row_labels = [line.cells[0] for line in lines]
    if len(lines) == width + 1 > 2 and not any(map(is_number, row_labels)):
        raise ValueError(
            f"line {lines[-1].number}: a row too many, or a column missing, for a square"
        )
    if len(lines) == width > 1 and not is_number(first.cells[0]) and _could_be_header(first, lines):
        headed = labelled = True
    else:
        headed = len(lines) == width + 1 > 2 and _could_be_labels(first.cells)
        labelled = len(lines) == width - 1 and _could_be_labels(row_labels)
    rows = lines[headed:]
    if len(rows) != width - labelled:
        height = len(lines) - _is_text(first)
        raise ValueError(
            f"lines {first.number} to {lines[-1].number} hold {height} rows of "
            f"{width - (not is_number(row_labels[-1]))} numbers, but the matrix must be square"
        )
    values, labels = table.numbers(rows, labelled), None
    if labelled:
        labels = row_labels[headed:]
        _check_distinct(labels, f"lines {rows[0].number} to {rows[-1].number}")
    if headed:
        header = first.cells[labelled:]
        values = values[:, match(labels or header, header, f"line {first.number}")]
        if labels is None or (
            _automatic(labels)
            and not _automatic(header)
            and set(header).isdisjoint(labels)
            and {*map(_key, header)} != {*labels}
        ):
            labels = header
    return Parsed(values, labels, [row.number for row in rows])


def _could_be_header(first: Line, lines: list[Line]) -> bool:
    """Not so for a matrix that only has a typing slip in its corner, or lacks a column."""
    return _could_be_labels(first.cells[1:]) or set(first.cells[1:]) == {
        line.cells[0] for line in lines[1:]
    }


def vector(table: Table, sizes: list[int], names: list[str] | None) -> Parsed:
    lines, width = _body(table)
    if len(lines[0].cells) != width and not (len(lines) == 2 and width > 2):
        if all(map(is_number, lines[0].cells)):
            raise ValueError(f"line {lines[0].number} has too few cells")
        lines = lines[1:]
    across = len(lines) == 1 or (len(lines) == 2 and width > 2)
    across |= len(lines) == width == 2 and _is_text(lines[0]) and is_number(lines[1].cells[0])
    labels: list[str] | None
    if across:
        header = lines[0].cells if len(lines) == 2 else None
        skip = not is_number(lines[-1].cells[0]) or bool(
            header and (not header[0] or len(header) < width)
        )
        rows, values = lines[-1:], table.numbers(lines[-1:], skip).ravel()
        labels = header[-len(values) :] if header and len(header) >= len(values) else None
        if labels and not _could_be_labels(labels) and set(labels) != set(names or ()):
            raise ValueError(f"line {lines[0].number}: two rows of numbers; keep one observable")
    elif width <= 2:
        rows = lines[_is_text(lines[0]) or not lines[0].cells[0] :]
        values = table.numbers(rows, width - 1).ravel()
        labels = [row.cells[0] for row in rows] if width == 2 else None
    else:
        raise ValueError(
            f"line {lines[0].number} has {width} columns; an observable has one, "
            "after an optional column of labels"
        )
    where = f"lines {lines[0].number} to {rows[-1].number}"
    if sizes and len(values) not in sizes:
        raise ValueError(
            f"lines {rows[0].number} to {rows[-1].number} hold {len(values)} values, "
            f"but the chain has {sizes[0]} states"
        )
    if labels:
        values = values[match(names or _unnamed_states(labels, bool(sizes)), labels, where)]
    return Parsed(values, labels, [row.number for row in rows])


def _unnamed_states(labels: list[str], has_chain: bool) -> list[str]:
    """The order for a chain without labels: by number if they are numbers, else as written."""
    if not all(map(is_number, labels)) or not (has_chain or not _could_be_labels(labels)):
        return labels
    first = int("0" not in labels)
    return [str(first + state) for state in range(len(labels))]
