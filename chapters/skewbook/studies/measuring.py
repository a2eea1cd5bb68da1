"""What the studies measure.

A column such as `M` is the inefficiency v/var = 1 + 2τ_int of that observable in single steps,
and `ns` is the processor time of one step.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from skewlib import along, estimate, lift, sample

from ..library import Array
from .store import Results


def inefficiencies(series: dict[str, Array], steps_per_draw: float) -> Results:
    results = {}
    for name, draws in series.items():
        found = estimate(draws)
        results[name] = steps_per_draw * draws.size / found.ess
        results[f"{name}_error"] = results[name] * np.sqrt(2 / found.degrees_of_freedom)
    return results


def inefficiency_of_chains(name: str, chains: Array, thin: float) -> Results:
    """In steps. The mean over long chains is more exact than one estimate from all of them."""
    found = [estimate(chain) for chain in chains]
    each = thin * np.array([one.asymptotic_variance for one in found]) / chains.var()
    freedom = sum(one.degrees_of_freedom for one in found)
    error = max(each.std(ddof=1) / np.sqrt(len(each)), each.mean() * np.sqrt(2 / freedom))
    return {name: each.mean(), f"{name}_error": error}


def system_of(model: Any, sampler: str) -> Any:
    return lift(model, along("magnetization")) if sampler == "along M" else model


def measure(system: Any, steps: int, thin: int, seed: int, **options: Any) -> Results:
    """The inefficiencies of M, M² and E in steps, after a tenth more as burn-in."""
    warm = sample(system, 0, seed, thin=thin, burn_in=steps // 10, progress=False, **options)
    run = warm.extend(steps, progress=False)
    series = {"M": run["magnetization"], "M2": run["magnetization"] ** 2, "E": run["energy"]}
    return inefficiencies(series, thin)


def stretch(system: Any, steps: int, thin: int, **options: Any) -> Callable[[], int]:
    """A contender for `race`: that many steps from a state in equilibrium."""
    warm = sample(system, 0, 1, thin=thin, burn_in=10 * steps, progress=False, **options)
    return lambda: warm.extend(steps, progress=False).steps


def race(contenders: dict[str, Callable[[], int]], turns: int) -> Results:
    """Each contender's median time for a step, and its error. A call returns the steps it took.

    They take turns, so that a busy machine slows them alike. The first turn compiles.
    """
    times = np.empty((turns + 1, len(contenders)))
    for turn in times:
        for at, work in enumerate(contenders.values()):
            began = time.process_time()
            steps = work()
            turn[at] = (time.process_time() - began) * 1e9 / steps
    low, median, high = np.quantile(times[1:], [0.25, 0.5, 0.75], axis=0)
    errors = 0.93 * (high - low) / np.sqrt(turns)  # of a median, if the times were normal
    results: Results = {}
    for name, value, error in zip(contenders, median, errors):
        results |= {f"ns {name}": value, f"ns {name}_error": error}
    return results


def pooled(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The mean inefficiencies, and their errors, over the seeds that share these arguments."""
    errors = [name for name in rows if name.endswith("_error")]
    groups = rows.assign(**rows[errors] ** 2).groupby(keys)
    means = groups[[name.removesuffix("_error") for name in errors]].mean()
    return means.join(np.sqrt(groups[errors].mean() / groups[errors].count()))


def ratio(over: Any, under: Any, name: str) -> tuple[Any, Any]:
    """The ratio of a quantity in two independent rows or tables, and its error."""
    value = over[name] / under[name]
    return value, value * np.hypot(*(rows[f"{name}_error"] / rows[name] for rows in (over, under)))


def with_error(value: float, error: float) -> str:
    """To the error's first digit, or to its second if the first is 1."""
    if np.isnan(value):
        return ""
    places = -int(np.floor(np.log10(error / 1.95)))
    return "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}".join(
        f"{round(x, places):,.{max(places, 0)}f}" for x in (value, error)
    )


def exponent(sizes: Any, values: Any, errors: Any) -> tuple[float, float]:
    """A power law's exponent and its error, which grows if the points fit it badly."""
    x, y, weights = np.log(sizes), np.log(values), np.asarray(values) / np.asarray(errors)
    line, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
    misfit = np.sum((weights * (np.polyval(line, x) - y)) ** 2) / max(len(x) - 2, 1)
    return float(line[0]), float(np.sqrt(covariance[0, 0] * max(misfit, 1)))
