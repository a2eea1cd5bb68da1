"""The result of `compare` as bar charts."""

from typing import TYPE_CHECKING

import numpy as np

from . import BLUE, GREY, RED, Picture, panels, styled

if TYPE_CHECKING:
    from .._compare import Comparison


@styled
def bars(comparison: "Comparison") -> Picture:
    figure, axes = panels(1, 2, height=2.6, sharey=True)
    names = list(comparison.rows)
    colours = [
        GREY if name == "base" else RED if name == comparison.best else BLUE for name in names
    ]
    titles = {"gain": "gain (higher is better)", "relaxation_time": "relaxation time in steps"}
    for ax, (field, title) in zip(axes, titles.items()):
        values = np.array([getattr(comparison[name], field) for name in names])
        drawn = ax.barh(names, np.where(np.isfinite(values), values, 0), color=colours)
        ax.bar_label(drawn, [f"{value:.3g}" for value in values], padding=3)
        ax.set_xlabel(title)
        ax.margins(x=0.25)
    axes[0].invert_yaxis()
    return figure
