"""One style for every figure. Figures are built without pyplot, so they touch no global state."""

import io
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, RED, GREEN, ORANGE, PINK, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#555555"
COLOURS = [BLUE, RED, GREEN, ORANGE, PINK, SKY]
STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.facecolor": "white",  # opaque, so that a dark page does not swallow the labels
    "font.size": 11,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "lines.markersize": 5,
}
P = ParamSpec("P")
R = TypeVar("R")


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    @wraps(draw)
    def wrapper(*arguments: P.args, **options: P.kwargs) -> R:
        with matplotlib.rc_context(STYLE):
            return draw(*arguments, **options)

    return wrapper


class Picture(Figure):
    """A figure that shows itself in a notebook."""

    @styled
    def encoded(self, format: str = "png", **options: Any) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format=format, **options)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.encoded(dpi=130, metadata={"Software": None})

    def __repr__(self) -> str:
        return "<Figure>"


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any
) -> tuple[Picture, Any]:
    figure = Picture(figsize=(6.6, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options).ravel()
