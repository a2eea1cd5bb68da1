"""Tables and progress bars, for the terminal and the notebook alike."""

import os
import warnings
from concurrent.futures import Future, wait
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Figure
else:  # a name for annotations, since matplotlib is loaded only for a plot
    Figure = "matplotlib.figure.Figure"

#: A header, rows and a caption, all plain text. The first column holds names, the others figures.
Table = tuple[list[str], list[list[str]], str]


class ShownAsTable:
    def _table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        header, rows, caption = self._table()
        lines = [header, *rows]
        first, *widths = (max(map(len, column)) for column in zip(*lines))
        aligned = [
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in lines
        ]
        return "\n".join([*aligned, "", caption])

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, rows, caption = self._table()
        body = "".join(row(cells, "td") for cells in rows)
        table = f"<thead>{row(header, 'th')}</thead><tbody>{body}</tbody>"
        return f'<table class="dataframe">{table}</table><p>{escape(caption)}</p>'


def progress_bar(total: int, unit: str | None, show: bool) -> Any:
    """A bar that appears only once the work has taken two seconds. No unit, no rate."""
    look = {"unit": unit, "unit_scale": True} if unit else {"bar_format": "{l_bar}{bar}| {elapsed}"}
    return _line(show, total=total, delay=2, **look)


def wait_for_compiler(first_steps: Future[Any], show: bool) -> None:
    """Wait for the first steps of a run. If they take a while, say why."""
    with _line(show, bar_format="compiling and starting: {elapsed}", delay=1, position=0) as line:
        while not wait([first_steps], 0.1).done:
            line.update(0)


def _line(show: bool, **look: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # tqdm warns in a notebook without widgets
        from tqdm.auto import tqdm
    return tqdm(**look, leave=False, disable=not show or bool(os.environ.get("TQDM_DISABLE")))
