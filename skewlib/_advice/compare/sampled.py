"""The verdict from sampled runs: gains with error bars, and whether they decide anything."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._input import checks
from ..._numerics.estimate import DISAGREEMENT, Estimate
from ..._output.display import Figure, Table
from .exact import WORTHWHILE, Comparison
from .trial import Trial

_SURE = 2.3  # standard errors; several rows each get a chance to win by luck
_EFFECTIVE_TO_TELL = 1000


class SampledRow(NamedTuple):
    gain: float
    gain_error: float
    gain_per_second: float
    gain_per_second_error: float
    asymptotic_variance: float
    seconds_per_step: float
    #: The mean of f, with its error.
    estimate: Estimate
    #: Of each chain.
    steps: int
    #: Why the row cannot be trusted, or "".
    caution: str

    def bounds(self, per_second: bool = True) -> tuple[float, float]:
        value, error = self[2:4] if per_second else self[:2]
        factor = np.exp(min(_SURE * error / value, 50)) if 0 < value < np.inf else np.nan
        return value / factor, value * factor


@dataclass(frozen=True, repr=False)
class SampledComparison(Comparison):
    _name: str
    _lifts: list[str]
    #: Two rows whose means differ by more than their errors allow.
    _at_odds: tuple[str, str] | None
    #: The rows whose chains were given different starts, and still disagree.
    _apart: list[str]
    _one_start: bool

    @classmethod
    def of(cls, trials: dict[str, Trial], f: str, lifts: list[str]) -> "SampledComparison":
        rows = _rows(trials)
        disagreeing = [name for name, row in rows.items() if DISAGREEMENT in row.caution]
        apart = disagreeing if trials["base"].set_apart else []
        # The spread between such chains measures the starts, and not the sampler.
        for name in rows.keys() - {"base"} if "base" in apart else apart:
            rows[name] = SampledRow(np.nan, np.nan, np.nan, np.nan, *rows[name][4:])
        if apart:
            checks.warn(f"{_not_mixed(apart)}. For {apart[0]}, {rows[apart[0]].caution}")
        at_odds = _at_odds(rows)
        if at_odds:
            means = " and ".join(f"{rows[name].estimate._value()} for {name}" for name in at_odds)
            checks.warn(
                f"the samplers' means disagree: {means}. Either one is stuck, or the model's "
                "log-ratios do not belong to one target; check the Hastings term"
            )
        if "sh1" in rows:
            before_sh3 = {name: rows[name] for name in ("base", "sh1", "sh2")}
            rows = before_sh3 | {"sh3": rows["sh1"]} | rows
        return cls(rows, f, [*lifts, "sh3"], at_odds, apart, trials["base"].one_start)

    @property
    def best(self) -> str | None:
        if self._at_odds or self["base"].caution:
            return None
        if winners := [name for name in self.rows if self._wins(name)]:
            return max(winners, key=lambda name: self[name].gain_per_second)
        return None if self._undecided else "base"

    def _wins(self, name: str) -> bool:
        """A lift must win in steps too, since its time for a step is noisy and hardly lower."""
        row = self[name]
        in_steps = name not in self._lifts or row.bounds(per_second=False)[0] > 1
        return not row.caution and row.bounds()[0] > 1 and in_steps

    @property
    def _undecided(self) -> list[str]:
        """The rows that are not surely slower than the base."""
        return [name for name in self.rows if name != "base" and not self[name].bounds()[1] < 1]

    @property
    def verdict(self) -> str:
        note = " All chains had one start, so they may all miss a mode; starts= sets them apart."
        return self._advice() + note * self._one_start

    def _advice(self) -> str:
        if "base" in self._apart:
            return f"Cannot tell: {_not_mixed(self._apart)}."
        if self.best is None:
            return "Cannot tell: " + self._doubt()
        if self.best == "base":
            return "Do not lift: in the same time, every other row gives a larger error."
        row = self[self.best]
        advice = "Lift" if self.best == "lifted" else f"Lift with {self.best}"
        advice = advice if self.best in self._lifts else f"Use {self.best}"
        close = [
            name
            for name in self._undecided
            if name != self.best and self[name].bounds()[1] > row.bounds()[0]
        ]
        return (
            f"{advice}: the same error takes {_figure(*row[2:4])} times less time"
            + (" than with the reversible twin." if self.best == "lifted" else ".")
            + f" These runs do not rule out that {' or '.join(close)} is as good." * bool(close)
        )

    def _doubt(self) -> str:
        names = ["base"] if self["base"].caution else self._undecided or ["base"]
        if self._at_odds:
            reason, factor = "the means of {} and {} disagree".format(*self._at_odds), 10.0
        elif shaky := [name for name in names if self[name].caution]:
            reason = f"the runs of {' and '.join(shaky)} are too short or stuck"
            effective = min(np.nan_to_num(self[name].estimate.ess) for name in shaky)
            factor = max(_EFFECTIVE_TO_TELL / max(effective, 1), 4)
        else:
            name = max(names, key=lambda name: self[name].gain_per_second)
            gain, error = self[name][2:4]
            reason = f"{name} gains {_figure(gain, error)} per second, within {_SURE} errors of 1"
            needed = max(abs(np.log(gain)), np.log(WORTHWHILE)) / (1.5 * _SURE)
            factor = max((error / gain / needed) ** 2, 4)
        steps = factor * max(self[name].steps for name in names) or _EFFECTIVE_TO_TELL
        seconds = steps * 6 * np.nansum([row.seconds_per_step for row in self.rows.values()])
        return f"{reason}. A run with steps={steps:.0e} might, in about {_duration(seconds)}."

    def plot(self) -> Figure:
        from ..._output.plots import bars

        columns = np.array([row[:4] for row in self.rows.values()]).T
        panels = {"gain per step": columns[:2], "gain per second": columns[2:]}
        return bars([self._label(name) for name in self.rows], self.best, panels)

    def _label(self, name: str) -> str:
        return name + " (?)" * bool(self[name].caution)

    def _table(self) -> Table:
        header = [
            "sampler",
            "gain per step",
            "gain per second",
            "ns per step",
            f"mean of {self._name}",
        ]
        rows = [
            [
                self._label(name),
                _figure(*row[:2]),
                _figure(*row[2:4]),
                f"{row.seconds_per_step * 1e9:,.1f}",
                row.estimate._value(),
            ]
            for name, row in self.rows.items()
        ]
        shaky = any(row.caution for row in self.rows.values())
        note = " Do not trust a row with (?); its .caution says why." * shaky
        base = self["base"]
        evidence = f" The base has {np.nan_to_num(base.estimate.ess):,.0f} effective draws."
        return header, rows, self.verdict + evidence + note


def _rows(trials: dict[str, Trial]) -> dict[str, SampledRow]:
    found = {name: trial.estimate() for name, trial in trials.items()}
    base, (base_cost, base_jitter) = found["base"][0], trials["base"].cost()
    rows = {}
    for name, (own, cautions) in found.items():
        cost, jitter = trials[name].cost()
        variances = base.asymptotic_variance, own.asymptotic_variance
        gain = variances[0] / variances[1] if all(v > 0 for v in variances) else np.nan
        noise = np.sqrt(2 / base.degrees_of_freedom + 2 / own.degrees_of_freedom)
        timed_noise = np.sqrt(noise**2 + jitter**2 + base_jitter**2)
        if name == "base":
            gain, noise, timed_noise = 1.0, 0.0, 0.0
        timed = gain * base_cost / cost
        gains = map(float, (gain, gain * noise, timed, timed * timed_noise))
        facts = variances[1], cost, own, trials[name].steps, "; ".join(cautions)
        rows[name] = SampledRow._make((*gains, *facts))
    return rows


def _at_odds(rows: dict[str, SampledRow]) -> tuple[str, str] | None:
    for pair in combinations(rows, 2):
        first, second = (rows[name].estimate for name in pair)
        freedom = min(first.degrees_of_freedom, second.degrees_of_freedom)
        allowed = special.stdtrit(freedom, 1 - 2e-5) * np.hypot(first.error, second.error)
        if abs(first.mean - second.mean) > allowed + 1e-12 * abs(first.mean):
            return pair
    return None


def _not_mixed(names: list[str]) -> str:
    return (
        f"the chains of {', '.join(names)} have not forgotten their different starts, so their "
        "gain is unknown. The target has modes that they do not cross, or the runs are too short"
    )


def _figure(value: float, error: float) -> str:
    if not np.isfinite(value + error):
        return "unknown"
    return Estimate(value, error, 0, 0, 1)._value() if error else f"{value:.3g}"


def _duration(seconds: float) -> str:
    for unit, length in [("days", 86_400), ("hours", 3600), ("minutes", 60)]:
        if seconds > 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
