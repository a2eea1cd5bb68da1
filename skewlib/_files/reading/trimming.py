"""From all the lines of a file to those of its table: no titles, no footnotes, no notes."""

import re
from collections import Counter
from collections.abc import Iterator

from ..._input.labels import matching
from ..._input.labels.matching import Labels
from ..._input.labels.totals import is_total
from .text import Line, Table, is_number

_MISSING = re.compile(r"[+-]?inf|nan|n/?a|#[\w/]+[!?]", re.IGNORECASE)
_NOTES = re.compile(r"(note|comment|remark|description|source|unit)s?", re.IGNORECASE)


def _is_value(cell: str) -> bool:
    return is_number(cell) or bool(_MISSING.fullmatch(cell))


def is_text(line: Line) -> bool:
    """Whether the line has no numbers, a label in front aside."""
    return not any(map(_is_value, line.cells[1:] or line.cells))


def _cell(line: Line, at: int) -> str:
    return line.cells[at] if at < len(line.cells) else ""


class _Columns:
    """Which columns hold the numbers, as most lines have them, and which hold words."""

    def __init__(self, lines: list[Line]) -> None:
        shapes = [tuple(at for at, c in enumerate(line.cells) if _is_value(c)) for line in lines]
        counts = Counter(filter(None, shapes))
        self.lines, self.numeric = lines, max(reversed(counts), key=counts.__getitem__, default=())
        self.rows = [line for line, shape in zip(lines, shapes) if shape and shape == self.numeric]
        first = lines.index(self.rows[0]) if self.rows else 0
        self.header = lines[max(first - 1, 0)] if lines else Line(1, [])
        self.width = max((len(row.cells) for row in self.rows), default=0)
        # A column of notes may have its heading and nothing else.
        surplus = self.header.cells[self.width :]
        if surplus and (_NOTES.fullmatch(surplus[0]) or self.shares(0, self.header.cells) > 1):
            self.width += len(surplus) * (self.header.cells[0] != "#")
        self.worded = [at for at in range(self.width) if at not in self.numeric]

    def cells(self, at: int) -> list[str]:
        return [_cell(row, at) for row in self.rows if row is not self.header]

    def shares(self, at: int, labels: Labels) -> int:
        return matching.overlap(self.cells(at), labels)

    def could_label(self, at: int) -> bool:
        cells = self.cells(at)
        distinct = all(cells) and len(set(cells)) == len(cells)
        return distinct and not _NOTES.fullmatch(_cell(self.header, at))

    def keeping(self, labels: int | None) -> list[Line]:
        """The lines with this column of labels in front, and no other column of words."""
        kept = list(self.numeric)
        if labels is not None:
            counts_rows = kept[0] == 0 and not self.header.cells[0]  # as pandas and R write it
            kept = [labels, *kept[counts_rows:]]
        rows = {row.number for row in self.rows}
        return [
            Line(line.number, [_cell(line, at) for at in kept])
            if line.number in rows or max(self.numeric[-1], 1) < len(line.cells) <= self.width
            else line
            for line in self.lines
        ]


def arrangements(table: Table, states: Labels | None) -> Iterator[tuple[list[Line], bool]]:
    """The lines with any labels in front and no notes, in each way that could be meant.

    The flag says that possible labels were taken for notes, so others must be found.
    """
    columns = _Columns(table.lines)
    if len(columns.rows) < 2 or columns.worded in ([], [0]):
        yield table.lines, False
        return
    if table.delimiter == " " and columns.header in columns.rows:
        last = columns.worded[-1]
        if len(columns.worded) > 1 or not columns.could_label(last):  # perhaps "5 million"
            raise ValueError(f"line {columns.rows[0].number}: column {last + 1} holds no numbers")
    known = states or [_cell(columns.header, at) for at in columns.numeric]
    best = max(columns.worded, key=lambda at: columns.shares(at, known))
    if columns.shares(best, known) > len(known) / 2 or columns.worded[0] == 0:
        yield columns.keeping(best if columns.shares(best, known) else 0), False
        return
    candidates = [at for at in columns.worded if columns.could_label(at)]
    if candidates:
        yield columns.keeping(candidates[0]), False
    yield columns.keeping(None), bool(candidates)


def body(lines: list[Line]) -> tuple[list[Line], int]:
    """The lines without titles, comments and footnotes, and their width. A header may lead."""
    widths = Counter(len(line.cells) for line in reversed(lines) if not is_text(line))
    width = max(widths, key=widths.__getitem__, default=0)
    lines = lines[:1] + [line for line in lines[1:] if not is_remark(line, width)]
    while len(lines) > 1:
        lines[0] = uncommented(lines[0])
        if not _is_title(lines[0], lines[1], width):
            break
        del lines[0]
    if all(is_text(line) or len(line.cells) != width for line in lines):
        raise ValueError(f"line {lines[-1].number if lines else 1}: there is no table of numbers")
    if len(lines[-1].cells) == width - 1 and is_total(lines[-1].cells[0]):  # no grand total
        lines[-1] = Line(lines[-1].number, [*lines[-1].cells, "0"])
    for line in lines[1:]:
        if len(line.cells) != width:
            raise ValueError(
                f"line {line.number} has {len(line.cells)} cells, but most lines have {width}"
            )
    return lines, width


def is_remark(line: Line, width: int) -> bool:
    first, length = line.cells[0], len(line.cells)
    if first.partition(" ")[0] in ("%", "```") or (
        length != width and first.startswith(("#", "%"))
    ):
        return True
    return length == 1 < width and not is_number(first)


def uncommented(line: Line) -> Line:
    """A header without the "# " that np.savetxt puts before it."""
    first, *rest = line.cells
    if first == "#":
        return Line(line.number, rest or ["title"])
    return Line(line.number, [first.removeprefix("# "), *rest])


def _is_title(line: Line, following: Line, width: int) -> bool:
    has_words = not all(map(is_number, line.cells[1:] or line.cells))
    if is_remark(line, width) or (has_words and len(line.cells) not in (width, width - 1)):
        return True
    return is_text(following) and not is_number(line.cells[-1])
