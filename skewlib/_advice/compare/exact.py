"""Each flip rule beside the base chain, exactly."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._input.checks import Array
from ..._output.display import Figure, ShownAsTable, Table
from ...chain import Chain
from ...lifting import RowOverflow, lift_chain, reversible
from ...skewness import FLIP_RULES, along

WORTHWHILE = 1.1  # a smaller gain will not pay for the extra work in a lifted step


class Row(NamedTuple):
    asymptotic_variance: float
    relaxation_time: float
    gain: float


def gain(base_variance: float, variance: float) -> float:
    if variance == base_variance:
        return 1.0
    return base_variance / variance if variance else np.inf


def varying_observable(base: Chain, f: Any) -> Array:
    values = base._observable(f)
    if np.ptp(values[base.stationary() > 0]) == 0:
        raise ValueError("f is constant under the target, so there is no variance to reduce")
    return values


def relaxation_remark(base_time: float, time: float) -> str:
    if time == np.inf:
        return "It does not converge from every start: its relaxation time is infinite."
    if time > 1.01 * base_time:
        return f"But it converges more slowly: relaxation time {time:.4g}, from {base_time:.4g}."
    return f"Its relaxation time is {time:.4g}, against {base_time:.4g}."


@dataclass(frozen=True, repr=False)
class Comparison(ShownAsTable):
    """What `compare` returns. Print it, or show it in a notebook, for the table."""

    #: "base" and each rival, to its `asymptotic_variance` and `gain`. A chain's rows also have
    #: `relaxation_time`. A model's have `gain_error`, `gain_per_second`, `gain_per_second_error`,
    #: `seconds_per_step`, `steps`, the `estimate` of f, and a `caution` if they are unreliable.
    rows: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.rows[name]

    @property
    def best(self) -> str | None:
        """The rule with the lowest variance, or "base" if none gains at least 10%.

        For a model it is the row that gains most per second, or None if the runs cannot tell.
        """
        name = max(self.rows, key=lambda name: round(self[name].gain, 9))
        return name if self[name].gain >= WORTHWHILE else "base"

    @property
    def verdict(self) -> str:
        """The advice, in plain words."""
        if self.best == "base":
            most = max(row.gain for name, row in self.rows.items() if name != "base")
            return f"Do not lift with this skewness: the best rule has a gain of only {most:.3g}."
        row = self[str(self.best)]
        return (
            f"Lift with {self.best}: the same error takes {row.gain:.3g} times fewer steps. "
            + relaxation_remark(self["base"].relaxation_time, row.relaxation_time)
        )

    def plot(self) -> Figure:
        """Bar charts of the table."""
        from ..._output.plots import bars

        _, times, gains = np.array(list(self.rows.values())).T
        panels = {
            "gain (higher is better)": (gains, None),
            "relaxation time in steps": (times, None),
        }
        return bars(list(self.rows), self.best, panels)

    def _table(self) -> Table:
        rows = [
            [name, *(f"{value:.4g}" for value in self[name])]
            if name in self.rows
            else [name, "impossible", "", ""]
            for name in ["base", *FLIP_RULES]
        ]
        misfits = " or ".join(name for name in FLIP_RULES if name not in self.rows)
        note = f" With {misfits}, the flips would take the sum of a matrix row above 1."
        header = ["chain", "asymptotic variance", "relaxation time", "gain"]
        return header, rows, self.verdict + note * bool(misfits)


def compare_exactly(base: Any, f: Any, skewness: Any) -> Comparison:
    chain = reversible(base)
    values = varying_observable(chain, f)
    variance = chain.asymptotic_variance(values)
    rows = {"base": Row(variance, chain.relaxation_time(), 1.0)}
    for rule in FLIP_RULES:
        try:
            lifted = lift_chain(chain, along(values) if skewness is None else skewness, rule)
        except RowOverflow:
            continue
        own = lifted.asymptotic_variance(values)
        rows[rule] = Row(own, lifted.relaxation_time(), gain(variance, own))
    return Comparison(rows)
