"""The figures of results, in the book's style. They avoid pyplot, and so touch no global state."""

import io
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._input.checks import Array, count

STYLE: Any = matplotlib.rc_params_from_file(
    Path(__file__).parents[1] / "book.mplstyle", use_default_template=False
)
BLUE, RED, GREEN, ORANGE, PINK, SKY = STYLE["axes.prop_cycle"].by_key()["color"]
GREY = "#555555"
WIDTH = STYLE["figure.figsize"][0]
_DASHES = "-", "--", ":"
_TRIPS_SHOWN = 1.5
_TRACE_POINTS = 5_000
_FEWEST_POINTS, _MOST_POINTS = 30, 120  # of a replica's path

styled = matplotlib.rc_context(STYLE)


class Picture(Figure):
    """A figure that shows itself in a notebook."""

    def __init__(self, *arguments: Any, layout: Any = "none", **options: Any) -> None:
        super().__init__(*arguments, layout=layout, **options)

    @styled
    def encoded(self, format: str = "png", **options: Any) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format=format, **options)
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.encoded(metadata={"Software": None})

    def __repr__(self) -> str:
        return "<Figure>"


def _panels(rows: int, height: float, **options: Any) -> tuple[Picture, Any]:
    figure = Picture(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, squeeze=False, **options).ravel()


def _check(series: dict[str, Array]) -> None:
    if not series or any(draws.ndim != 2 or draws.shape[1] < 2 for draws in series.values()):
        raise ValueError("a plot needs records that are single numbers, with at least 2 draws")


@styled
def traces(series: dict[str, Array], thin: int) -> Picture:
    _check(series)
    figure, axes = _panels(len(series), height=1 + 1.6 * len(series), sharex=True)
    for ax, (name, draws) in zip(axes, series.items()):
        shown = np.arange(0, draws.shape[1], -(-draws.shape[1] // _TRACE_POINTS))
        ax.plot((shown + 1) * thin, draws[:, shown].T, linewidth=0.7)
        ax.set_ylabel(name, parse_math=False)
    axes[-1].set_xlabel("step")
    return figure


def _autocorrelation(draws: Array) -> Array:
    length = draws.shape[1]
    power = abs(np.fft.rfft(draws - draws.mean(), 2 * length)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:length]
    return covariance / (covariance[0] or np.nan)


@styled
def autocorrelations(series: dict[str, Array], thin: int, max_lag: int | None) -> Picture:
    _check(series)
    figure, (ax,) = _panels(1, height=3.4)
    curves = [_autocorrelation(draws) for draws in series.values()]
    if max_lag is None:  # twice the last lag that stands out from the noise
        early = abs(np.array(curves)[:, : len(curves[0]) // 10 + 1])
        max_lag = 2 * int(np.flatnonzero((early > 0.2).any(axis=0)).max(initial=5))
    lags = np.arange(min(count(max_lag, "max_lag", 1) + 1, len(curves[0])))
    lines = [ax.plot(lags * thin, curve[lags])[0] for curve in curves]
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.set(xlabel="lag in steps", ylabel="autocorrelation")
    for label in ax.legend(lines, list(series)).get_texts():
        label.set_parse_math(False)
    return figure


@styled
def bars(names: list[str], best: str | None, measures: dict[str, Any]) -> Picture:
    """One panel for each measure, which is a pair of values and errors, or of values and None."""
    figure, axes = _panels(len(measures), height=len(measures) * (0.8 + 0.28 * len(names)))
    colours = [GREY if at == 0 else RED if name == best else BLUE for at, name in enumerate(names)]
    for ax, (title, (values, errors)) in zip(axes, measures.items()):
        finite = np.isfinite(values)
        errors = None if errors is None else np.where(finite, errors, 0)
        drawn = ax.barh(names, np.where(finite, values, 0), xerr=errors, color=colours)
        labels = ["unknown" if np.isnan(value) else f"{value:.3g}" for value in values]
        ax.bar_label(drawn, labels, padding=4)
        ax.set_xlabel(title)
        ax.margins(x=0.2)
        ax.invert_yaxis()
    return figure


@styled
def rejections_and_paths(
    betas: Array, rates: Array, rungs: Array, thin: int, trip: float
) -> Picture:
    """`rungs` has a column for each replica, and a round trip takes about `trip` steps."""
    figure, (top, bottom) = _panels(2, height=5.2, height_ratios=[2, 3])
    top.stairs(rates, betas, baseline=None, linewidth=1.5)
    top.plot(betas, 0 * betas + 0.06, "|", color="black", markersize=8)
    top.set(xlabel="β, with a tick at each rung", ylabel="swaps rejected", ylim=(0, 1.02))
    window = min(max(int(_TRIPS_SHOWN * trip / thin), _FEWEST_POINTS), len(rungs))
    shown = np.arange(len(rungs) - window, len(rungs), -(-window // _MOST_POINTS))
    starts = np.unique(np.linspace(0, len(betas) - 1, len(_DASHES)).astype(int))
    for replica, dash in zip(np.argsort(rungs[shown[0]])[starts], _DASHES):
        bottom.plot((shown + 1) * thin, rungs[shown, replica], dash, linewidth=1.1)
    bottom.set(xlabel="step", ylabel="rung of a replica (0 is hot)")
    bottom.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    bottom.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    bottom.ticklabel_format(useOffset=False)
    return figure
