"""The computations that are too long for a notebook. `make data` stores them in `data/`.

Each study is a function and a list of its arguments, seed included. A row of its file holds the
arguments and then the results, so a chapter can recompute any row. A column such as `M` is the
inefficiency v/var = 1 + 2τ_int of that observable in single steps, and `ns` is the processor
time of one step.
"""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from inspect import signature
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import Ising, Potts, along, estimate, lift, sample, tune
from .._checks import Array
from .examples import CRITICAL_BETA

DATA = Path(__file__).with_name("data")
Results = dict[str, float]
_GUIDES = {"along M": "magnetization", "along E": "energy"}


def _inefficiencies(series: dict[str, Array], steps_per_draw: float) -> Results:
    results = {}
    for name, draws in series.items():
        found = estimate(draws)
        results[name] = steps_per_draw * draws.size / found.ess
        results[f"{name}_error"] = results[name] * np.sqrt(2 / found.degrees_of_freedom)
    return results


def measure(model: Any, sampler: str, steps: int, thin: int, seed: int, **options: Any) -> Results:
    """Run "random" Metropolis, or TCV "along M" or "along E", after a tenth more as burn-in."""
    system = lift(model, along(_GUIDES[sampler])) if sampler in _GUIDES else model
    warm = sample(system, 0, seed, thin=thin, burn_in=steps // 10, progress=False, **options)
    began = time.process_time()
    run = warm.extend(steps, progress=False)
    nanoseconds = (time.process_time() - began) * 1e9 / steps
    series = {"M": run["magnetization"], "M2": run["magnetization"] ** 2, "E": run["energy"]}
    return _inefficiencies(series, thin) | {"ns": nanoseconds}


def ising(side: int, sampler: str, sweeps: int, seed: int) -> Results:
    from . import baselines

    size, spacing = side**2, max(side**2 // 256, 1)
    if sampler not in ("sequential", "wolff"):
        model = Ising.square(side, beta=CRITICAL_BETA)
        return measure(model, sampler, sweeps * size, spacing * size, seed, start=1)
    spacing = 1 if sampler == "wolff" else spacing
    baselines.run(sampler, side, CRITICAL_BETA, 1, 1, seed)  # compiles
    began = time.process_time()
    records, updates = baselines.run(sampler, side, CRITICAL_BETA, sweeps // spacing, spacing, seed)
    nanoseconds = (time.process_time() - began) * 1e9 / updates
    energy, magnetization = records[:, records.shape[1] // 20 :]
    series = {"M": magnetization, "M2": magnetization**2, "E": energy}
    return _inefficiencies(series, updates / records.shape[1]) | {"ns": nanoseconds}


def potts_line(size: int, beta: float, update: str, sampler: str, seed: int) -> Results:
    from . import gibbs

    steps, thin = 100_000 * size, max(int(size**0.5 / 4), 1)
    if update == "Metropolis":
        model = Potts.line(size, q=4, beta=beta, moments=[1, 2, 3, 4])
        return measure(model, sampler, steps, thin, seed)
    table = gibbs.recolourings(beta, update == "Metropolized Gibbs")
    gibbs.run(table, size, False, 1, 1, seed)  # compiles
    began = time.process_time()
    draws = gibbs.run(table, size, sampler == "along M", steps // thin, thin, seed)
    nanoseconds = (time.process_time() - began) * 1e9 / steps
    return _inefficiencies({"M": draws[len(draws) // 20 :]}, thin) | {"ns": nanoseconds}


def potts_square(side: int, sampler: str, sweeps: int, seed: int) -> Results:
    return measure(
        Potts.square(side, q=4, beta=np.log(3)), sampler, sweeps * side**2, side**2, seed
    )


def glass_sampled(side: int, sampler: str, seed: int) -> Results:
    model = Ising.glass(side, seed=seed, beta=1.0)
    return measure(model, sampler, 1_000_000 * side**2, side**2 // 4, seed)


def glass_exact(observable: str, seed: int) -> Results:
    model = Ising.glass(3, seed=seed, beta=1.0)
    base, f = model.chain(), model.observable({"M": "magnetization", "E": "energy"}[observable])
    guides = {name: model.observable(guide) for name, guide in _GUIDES.items()}
    # States that mirror each other have the same Poisson solution but for rounding.
    guides["along g"] = base.poisson_solution(f).round(6)
    gains = {
        name: base.asymptotic_variance(f) / lift(base, along(guide)).asymptotic_variance(f)
        for name, guide in guides.items()
    }
    began = time.process_time()
    tuned = tune(base, f, iterations=300, progress=False)
    return gains | {"tuned": tuned.gain, "seconds": time.process_time() - began}


_LOCAL = ["random", *_GUIDES]
_UPDATES = ["Metropolis", "Gibbs", "Metropolized Gibbs"]
_ISING_SWEEPS = {8: 10**6, 12: 2 * 10**6, 16: 4 * 10**6} | dict.fromkeys([24, 32, 48, 64], 10**7)
STUDIES: dict[Callable[..., Results], list[tuple[Any, ...]]] = {
    ising: [
        (side, sampler, 10**5 if sampler == "wolff" else sweeps, side)
        for (side, sweeps), sampler in product(
            _ISING_SWEEPS.items(), [*_LOCAL, "sequential", "wolff"]
        )
        if sampler != "along E" or side <= 32
    ],
    potts_line: [
        (size, beta, update, sampler, 1)
        for size, beta, update, sampler in product(
            [16, 64, 256, 1024, 4096], [0, 0.5, 1.5], _UPDATES, _LOCAL
        )
        if update == "Metropolis" or sampler != "along E"
    ],
    potts_square: [
        (n, sampler, 10**4 * n**2, n) for n, sampler in product([4, 6, 8, 12, 16, 24], _LOCAL)
    ],
    glass_sampled: list(product([4, 8, 16], _LOCAL, range(24))),
    glass_exact: list(product("ME", range(40))),
}


def _path(study: Callable[..., Results]) -> Path:
    return DATA / f"{study.__name__}.csv"


def regenerate(names: Sequence[str] = ()) -> None:
    DATA.mkdir(exist_ok=True)
    for study, points in STUDIES.items():
        if not names or study.__name__ in names:
            with ProcessPoolExecutor() as pool:
                results = pd.DataFrame(pool.map(study, *zip(*points)))
            arguments = pd.DataFrame(points, columns=list(signature(study).parameters))
            arguments.join(results).to_csv(_path(study), index=False, float_format="%.6g")


def load(study: Callable[..., Results]) -> pd.DataFrame:
    return pd.read_csv(_path(study))


def recheck(study: Callable[..., Results], row: int) -> str:
    """Recompute one stored row, and fail if it differs."""
    stored, arguments = load(study).iloc[row], STUDIES[study][row]
    for name, value in study(*arguments).items():
        if name not in ("ns", "seconds"):
            # The optimiser's path depends on rounding, and so on the machine.
            tolerance = 0.2 if name == "tuned" else 1e-4
            np.testing.assert_allclose(value, stored[name], tolerance, err_msg=name)
    return f"{study.__name__}{arguments} gives the stored row again."


def exponent(sizes: Any, values: Any, errors: Any) -> tuple[float, float]:
    """A power law's exponent and its error, which grows if the points fit it badly."""
    x, y, weights = np.log(sizes), np.log(values), np.asarray(values) / np.asarray(errors)
    line, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
    misfit = np.sum((weights * (np.polyval(line, x) - y)) ** 2) / max(len(x) - 2, 1)
    return float(line[0]), float(np.sqrt(covariance[0, 0] * max(misfit, 1)))
