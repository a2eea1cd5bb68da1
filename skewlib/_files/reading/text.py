"""From bytes to a table of cells and numbers, however a program or a person wrote it."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Set
from typing import Any, NamedTuple

import numpy as np

from ..._input.checks import Array, choice, warn

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
]  # fmt: skip
_NUMBER = re.compile(r"[+-]?(\d+([.,']\d+| \d{3}(?!\d))*\.?|\.\d+)(e[+-]?\d+)?(/\d+)?%?", re.I)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+%?") for mark in ".,"}
# Spreadsheets take such a cell for a formula, unless an apostrophe leads it.
_FORMULA = re.compile(r"'*[=+@-]")


def as_text(label: str) -> str:
    """The cell that keeps this label from running as a formula. `Table` undoes it."""
    return "'" + label if _FORMULA.match(label) else label


def _as_label(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" != cell[-1] and _FORMULA.match(cell) else cell


def decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        content = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"there is no encoding called {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise ValueError(f"line {line} is not valid {encoding}") from None
        content = data.decode("cp1252", errors="replace")
        if "\0" not in content:
            warn(
                f"line {line} is not UTF-8 and was read as cp1252; if that is wrong, give encoding="
            )
    if "\0" in content:
        raise ValueError("the file is neither text nor a NumPy file")
    return re.sub(r"\r+\n?", "\n", content.lstrip("\ufeff").rstrip("\x1a"))


def _plain(cell: str) -> str:
    """Undo typography: ½, a true minus, narrow spaces, a space before %."""
    if not cell.isascii():
        cell = re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " and ", cell)  # 1½ must not turn into 11/2
        cell = unicodedata.normalize("NFKC", cell).translate(str.maketrans("⁄−–’", "/--'"))
    return re.sub(r" *([/%]) *", r"\1", cell) if " " in cell else cell


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_plain(cell)))


class Line(NamedTuple):
    number: int
    cells: list[str]


class Parsed(NamedTuple):
    """What a layout found: an array, a `Grid` or `Edges`, and the lines that held it."""

    content: Any
    rows: list[Line]
    header: Line | None = None

    def numbers(self) -> Array:
        return getattr(self.content, "values", self.content)


class Table:
    """The non-blank lines of a text, split at one delimiter."""

    def __init__(self, content: str, delimiter: str, decimal: str | None) -> None:
        lines = [Line(number, cells) for number, cells in _split(content, delimiter) if any(cells)]
        for line in lines:
            while not line.cells[-1]:
                line.cells.pop()
        margin = min((next(i for i, c in enumerate(line.cells) if c) for line in lines), default=0)
        self.lines = [Line(line.number, line.cells[margin:]) for line in lines]
        self.delimiter, self._decimal = delimiter, decimal

    def numbers(self, lines: list[Line], skip: int) -> Array:
        """The cells of these lines as numbers, after `skip` columns of labels."""
        cells = [(line.number, _plain(cell)) for line in lines for cell in line.cells[skip:]]
        for number, cell in cells:
            if not _NUMBER.fullmatch(cell):
                problem = (
                    f"{cell!r} is not a number" if cell else "a cell is empty; write 0 for zero"
                )
                raise ValueError(f"line {number}: {problem}")
        marks = {self._decimal} if self._decimal else {_decimal_mark(cell) for _, cell in cells}
        return np.array([_value(*cell, marks) for cell in cells]).reshape(len(lines), -1)

    def plausibility(self) -> tuple[bool, int]:
        """Even columns between tabs come first: split at spaces, such a file has more numbers."""
        last = [line.cells for line in self.lines[-20:]]
        tabbed = self.delimiter == "\t" and all(len(cells) == len(last[0]) > 1 for cells in last)
        return tabbed, sum(is_number(cell) for cells in last for cell in cells)


def _split(content: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        content = re.sub(r"(?<=\d)[ \xa0\u202f]%", "%", content.replace("\t", " "))
        content = re.sub(r"(?m)^ +| +$", "", content)
    reader = csv.reader(
        content.splitlines(keepends=True), delimiter=delimiter, skipinitialspace=True
    )
    try:
        for cells in reader:
            yield (
                reader.line_num,
                [_as_label(unicodedata.normalize("NFC", cell.strip())) for cell in cells],
            )
    except csv.Error:  # a field too long for any number: this is not the delimiter
        return


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that this number proves, if any. 1,234 proves none."""
    mark = max(".,", key=cell.rfind)
    return mark if mark in cell and not _GROUPED[mark].fullmatch(cell) else None


def _value(line: int, cell: str, marks: Set[str | None]) -> float:
    proven = [mark for mark in marks if mark]
    mark = proven[0] if len(proven) == 1 else _decimal_mark(cell)
    if mark is None and "," in cell:
        raise ValueError(
            f"line {line}: the comma in {cell!r} could mark decimals or thousands; "
            "give decimal=',' or decimal='.'"
        )
    mark = mark or "."
    grouping = "," if mark == "." else "."
    number, _, divisor = cell.rstrip("%").replace(" ", "").replace("'", "").partition("/")
    head, _, tail = number.partition(mark)
    if (grouping in head and not _GROUPED[grouping].fullmatch(head)) or {*tail} & {*".,"}:
        raise ValueError(f"line {line}: {cell!r} is not a number with {mark!r} as decimal mark")
    if divisor and not int(divisor):
        raise ValueError(f"line {line}: {cell!r} divides by zero")
    value = float(number.replace(grouping, "").replace(mark, ".")) / int(divisor or 1)
    return value / 100 if cell.endswith("%") else value


def _skips_rows(reading: Parsed, other: Table) -> bool:
    """Whether lines that `reading` took for titles and notes are rows of the `other` table.

    Split at spaces, a CSV file with the one bad cell "about 9" is a 1 × 1 matrix among notes. A
    file with tabs keeps its other rows, and loses the one with that cell.
    """
    used = {line.number for line in [*reading.rows, reading.header] if line}
    skipped = [line.cells for line in other.lines if line.number not in used]
    first = reading.rows[0]
    if other.delimiter == "\t" and len(first.cells) > 1 and first in other.lines:
        return any(len(cells) == len(first.cells) for cells in skipped)
    counts = [count for cells in skipped if (count := sum(map(is_number, cells)))]
    return len(counts) >= len(reading.rows) and sum(counts) >= reading.numbers().size


def parse(content: str, layout: Callable[[Table], Parsed], decimal: str | None) -> Parsed:
    """Read with the delimiter that makes `layout` work."""
    decimal = decimal and choice(decimal, "decimal", [".", ","])
    delimiters = ["\t", ";", ",", "|", " "]
    if declared := re.match(r'"?sep=(.)"?.*', content):  # Excel's hint
        delimiters, content = [declared[1]], content[declared.end() :]
    readings, failures = [], []
    for delimiter in delimiters:
        if delimiter in content or delimiter == delimiters[-1]:
            table = Table(content, delimiter, decimal)
            if not table.lines and not content.strip(" \t\n,;"):
                raise ValueError("the file is empty")
            try:
                readings.append((table, layout(table)))
            except ValueError as error:
                failures.append((table, error))
    readings = [r for r in readings if not any(_skips_rows(r[1], other) for other, _ in failures)]
    if not readings:
        raise max(failures, key=lambda failure: failure[0].plausibility())[1]
    if decimal == ",":
        readings = [reading for reading in readings if reading[0].delimiter != ","] or readings
    table, first = readings[0]
    headed = table.lines[0].number < first.rows[0].number and len(table.lines[0].cells) > 1
    if table.delimiter == "," and not headed:
        for _, other in readings[1:]:
            if not np.array_equal(other.numbers(), first.numbers()):
                raise ValueError(
                    f"line {first.rows[0].number}: the comma could mark decimals or part a label "
                    "from its value; give decimal=',' or decimal='.'"
                )
    return first
