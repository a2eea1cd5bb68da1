"""`temper`, and the `Ladder` that it returns.

Replicas of a model run at rising β, and neighbours swap with the chance min(1, exp(Δβ ΔE)). If
even and odd pairs take turns, a replica keeps its direction until a swap fails: its place on the
ladder is the paper's lifted ring, folded.
"""

from typing import Any

import numpy as np

from ..._input import checks
from ..._input.checks import Array
from ..._models.replicas import MOST_REPLICAS, SWAPS, Replicas, checked_model, refuse_negative
from ..._numerics.estimate import Estimate, assess
from ..._output.display import Figure
from ..run import Run
from ..storage import Description
from .free_energy import log_ratio_series, missed_phase
from .pilot import find_betas, rejection_rates

_DEFAULT_SWAPS = "in order"  # the most round trips in a second; see docs/tempering.md
_FEWEST_TRIPS = 10  # for each replica of a chain


class Ladder(Replicas):
    """What `temper` returns: one more system for `sample`.

    A step is one sweep of each replica and then a round of swaps. A run records "energy" and
    "magnetization" at `model.beta`, "energies" at each of `betas`, and the "rungs" on which the
    replicas stand.
    """

    def __repr__(self) -> str:
        model = repr(self._model).strip("<>")
        if len(self.betas) == 1:
            return f"<Ladder: sequential sweeps of the {model}>"
        rungs = f"{len(self.betas)} temperatures from beta={self.betas[0]:g}"
        return f"<Ladder: {rungs}, swaps {self.swaps}; {model}>"

    def round_trips(self, run: Run) -> int:
        """How often a replica came back to the hottest rung from the coldest, in all chains.

        Every step since the burn-in counts, whatever `thin` is.
        """
        self._check(run)
        return sum(int(walker["trips"][0]) for walker in run._walkers) if run.steps else 0

    def rejection_rates(self, run: Run) -> Array:
        """The share of swaps that each pair of neighbouring temperatures rejects."""
        return rejection_rates(self.betas, self._settled_energies(run))

    def log_z(self, run: Run) -> Estimate:
        """The logarithm of the partition function at `model.beta`, with its error.

        The first fifth of all steps is left out, as far as `burn_in` has not done so. A
        `SkewlibWarning` says when the run is too short, or has seldom reached the ordered phase.
        """
        energies = self._settled_energies(run)
        if self.betas[0] != 0:
            raise ValueError(
                f"log_z adds up ratios of Z from beta = 0, where Z is the number of "
                f"configurations, but this ladder starts at beta = {self.betas[0]:g}. Run one "
                "with hottest=0, or with 0 among its betas"
            )
        at_zero = self._model.size * float(np.log(len(self._model._symbols)))
        if len(self.betas) == 1:
            return Estimate(at_zero, 0.0, 0.0, np.inf, np.inf)
        found, cautions = assess(at_zero + log_ratio_series(self.betas, energies))
        trips, needed = self.round_trips(run), _FEWEST_TRIPS * len(self.betas) * run.chains
        if trips < needed:
            steps = run.steps * min(max(1.5 * needed / max(trips, 1), 2), 100)
            cautions = [
                f"the replicas made only {trips:,} round trips, so log_z and its error may both "
                f"be wrong; it takes {needed:,}. Run {float(f'{steps:.2g}'):,.0f} steps or more, "
                "and see in plot(run) whether a pair of temperatures blocks the way"
            ]
        elif found.error:
            rungs = run._draws("rungs")[:, -energies.shape[1] :]
            cautions = missed_phase(self, energies, rungs, run.steps) or cautions
        for caution in cautions:
            checks.warn(caution)
        return found

    def plot(self, run: Run) -> Figure:
        """The rejection rate of each pair, and the paths of a few replicas of the first chain."""
        from ..._output.plots import rejections_and_paths

        rates = self.rejection_rates(run)
        if not len(rates):
            raise ValueError("a ladder of one temperature has no swaps; use run.plot_trace()")
        trip = len(self.betas) * run.chains * run.steps / max(self.round_trips(run), 1)
        return rejections_and_paths(self.betas, rates, run._draws("rungs")[0], run.thin, trip)

    def _settled_energies(self, run: Run) -> Array:
        self._check(run)
        early = max((run.steps + run.burn_in) // 5 - run.burn_in, 0) // run.thin
        if (energies := run._draws("energies")[:, early:]).shape[1] < 2:
            raise ValueError(f"the run has {run.steps // run.thin} draws, too few; extend it")
        return energies

    def _check(self, run: Run) -> None:
        from ..kinds import describe

        if difference := describe(self).unlike(_description(run)):
            raise ValueError(
                f"the run is of another ladder: this one has {difference}. "
                "temper(run) gives the ladder of a run"
            )


def _description(run: Run) -> Description:
    if not isinstance(run, Run):
        raise TypeError(f"expected the Run that sample(ladder, steps) returns, not {run!r:.80}")
    if (description := run._contents.system).facts["kind"] != "ladder":
        raise ValueError("this is not a run of a ladder; get one from sample(ladder, steps)")
    return description


def temper(
    model: Any,
    betas: Any = None,
    *,
    hottest: float = 0.0,
    replicas: int | None = None,
    swaps: str = _DEFAULT_SWAPS,
    seed: int | None = None,
    progress: bool = True,
) -> Ladder:
    """Parallel tempering of an Ising or Potts model, ready for `sample`.

    A short pilot run places the inverse temperatures from `hottest` to `model.beta` so that all
    neighbours reject swaps equally often: about half of them, or as many as follows from the
    number of `replicas`. Its `seed` is 0 unless you give one. Or give the `betas` yourself; with
    `[model.beta]` the result is the plain sequential sweep.

    `swaps` says which pairs try in a round: the even and the odd ones by turns ("lifted"), either
    at random ("reversible"), or all, from hot to cold ("in order").

    `temper(run)` gives back the ladder that made a run, such as one from `load_run`.

    >>> import skewlib as sk
    >>> ladder = sk.temper(sk.Ising.square(4, beta=0.5), seed=1)
    >>> run = sk.sample(ladder, 100_000, seed=1)
    >>> print(f"{ladder.log_z(run).mean:.1f}")
    17.1
    """
    if isinstance(model, Run):
        if betas is not None or replicas is not None or hottest != 0 or swaps != _DEFAULT_SWAPS:
            raise ValueError("temper(run) takes no options; for a new ladder, temper its .model")
        from ..kinds import restore_spins

        system = restore_spins(*_description(model))
        return Ladder(system.model, system.betas, system.swaps)
    model, swaps = checked_model(model), checks.choice(swaps, "swaps", SWAPS)
    if betas is not None:
        if hottest != 0 or replicas is not None:
            raise ValueError("betas fixes the ladder, so leave out hottest and replicas")
        return Ladder(model, betas, swaps)
    refuse_negative(model.beta)
    hottest = checks.number(hottest, "hottest", 0, model.beta)
    if replicas is not None:
        replicas = checks.count(replicas, "replicas", 1, MOST_REPLICAS)
        checks.memory_allowed(3 * replicas * model.size, f"replicas={replicas}", "Lower it.")
    if hottest == model.beta and replicas not in (None, 1):
        raise ValueError(f"{replicas} replicas need a hottest below the model's beta, {hottest:g}")
    if hottest == model.beta or replicas == 1:
        return Ladder(model, [model.beta], swaps)
    # A script that is run again must get the same ladder, or its checkpoint could not resume.
    rng = checks.generator(0 if seed is None else seed)
    return Ladder(model, find_betas(model, hottest, replicas, rng, progress), swaps)
