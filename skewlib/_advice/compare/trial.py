"""One sampler's runs in a comparison: of any length in fixed memory, and timed apart.

Only the means of blocks of steps are kept. Each time the run has doubled, the draws are thinned as
far as the correlation allows. None of that depends on the clock, so a seed and a length fix it.
"""

import time
from concurrent.futures import Executor, ThreadPoolExecutor
from copy import deepcopy
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np

from ..._input import checks
from ..._input.checks import Array
from ..._numerics.estimate import Estimate, assess
from ..._output.display import progress_bar, wait_for_compiler
from ..._sampling.recorder import allocate
from ..._sampling.sample import sample
from ..._sampling.schedule import usable_cores

CHAINS = 4
SECONDS = 45.0
_TURN_SECONDS = 0.1
_MOST_BLOCKS = 2**19  # of all chains together
_MOST_BYTES = 2**24  # of one chain's draws in one turn
_THINNEST = 1 / 40  # of the inefficiency; thinning overstates the variance by less than this
_EFFECTIVE_PER_PIECE, _ENOUGH_EFFECTIVE = 2_500, 80_000


class Trial:
    def __init__(
        self, system: Any, name: str, seeds: np.random.Generator, starts: list[Any], work: int = 1
    ) -> None:
        """`work` is the number of single updates in one of the system's own steps."""
        chains = max(CHAINS, len(starts))
        run = sample(system, 0, seeds, chains, progress=False)
        assert run._recorder
        self.kernel, self._walkers = run._recorder.kernel, run._walkers
        if self.kernel.layout[name].ndim:
            raise ValueError(f"f must be one number, but {name!r} is an array")
        for walker, (at, start) in zip(self._walkers, cycle(enumerate(starts))):
            try:
                walker |= self.kernel.place(start, seeds)
            except (TypeError, ValueError) as error:
                raise ValueError(f"starts[{at}] is not a valid state: {error}") from None
        #: Whether all chains begin at one state, and whether the user set them apart.
        self.one_start = len({walker["state"].tobytes() for walker in self._walkers}) == 1
        self.set_apart = bool(starts) and not self.one_start
        self._name, self.work = name, work
        # A power of two, since full blocks are merged in pairs.
        self._room = _MOST_BLOCKS >> (chains - 1).bit_length()
        # The means of f − origin and of its square, for each chain and block.
        self._blocks, self._origin = np.empty((2, chains, self._room)), 0.0
        self._filled, self._block, self._thin, self._pace = 0, 1, 1, 1
        self._costs: list[tuple[int, float]] = []
        #: The time that the turns have taken, and whether a longer run would be of no use.
        self.seconds, self.settled = 0.0, False

    @property
    def steps(self) -> int:
        """Of each chain, in single updates."""
        return self._filled * self._block * self.work

    def turn(self, pool: Executor, limit: int | None) -> None:
        began, milestone = time.monotonic(), 2 ** self._filled.bit_length()
        draw_bytes = sum(draw.nbytes for draw in self.kernel.layout.values())
        blocks = min(
            self._pace // self._block, _MOST_BYTES * self._thin // draw_bytes // self._block
        )
        if limit:
            blocks = min(blocks, -((self.steps - limit) // (self._block * self.work)))
        blocks = min(max(blocks, 1), milestone - self._filled)
        # Copies, so that Ctrl-C leaves the trial whole.
        walkers = deepcopy(self._walkers)
        draws = np.array(list(pool.map(partial(self._draws, blocks), walkers)))
        if not np.isfinite(draws).all():
            raise ValueError(f"the observable {self._name!r} is not finite in every state")
        if not self._filled:
            self._origin = draws[0, 0, 0]
        draws -= self._origin
        span = slice(self._filled, self._filled + blocks)
        self._blocks[:, :, span] = draws.mean(axis=2), (draws**2).mean(axis=2)
        self._walkers, self._filled = walkers, span.stop
        elapsed = time.monotonic() - began
        self._pace = int(blocks * self._block * min(_TURN_SECONDS / max(elapsed, 1e-6), 8)) + 1
        self._time(blocks * self._block)
        if self._filled == milestone >= 256:
            self._coarsen()
        self.seconds += time.monotonic() - began

    def warm_up(self) -> None:
        """Take a step that does not count, so that no turn has to compile."""
        self._draws(1, deepcopy(self._walkers[0]))

    def _draws(self, blocks: int, walker: Any) -> Array:
        out = allocate(self.kernel.layout, blocks * self._block // self._thin)
        self.kernel.advance(walker, self._thin, out)
        return out[self._name].reshape(blocks, -1)

    def _time(self, steps: int) -> None:
        """Time some steps alone, with nothing recorded and no other chain running."""
        steps = max(steps // 2, 1)
        walker = deepcopy(self._walkers[len(self._costs) % len(self._walkers)])
        began = time.thread_time()
        self.kernel.advance(walker, steps, allocate(self.kernel.layout, 1))
        self._costs.append((steps, max(time.thread_time() - began, 1e-9) / steps / self.work))

    def _coarsen(self) -> None:
        means, squares = self._blocks[:, :, self._filled * 3 // 4 : self._filled]
        spread = squares.mean() - means.mean() ** 2
        variance = self._block * assess(means)[0].asymptotic_variance
        if self._filled == self._room:
            self._filled, self._block = self._filled // 2, 2 * self._block
            pairs = self._blocks.reshape(2, -1, self._filled, 2)
            self._blocks[:, :, : self._filled] = pairs.mean(axis=3)
        inefficiency = variance / spread if variance > 0 < spread else np.inf
        self._thin = 2 ** int(np.log2(np.clip(_THINNEST * inefficiency, 1, self._block)))
        kept = len(self._walkers) * self._filled * self._block * 3 / 4
        self.settled = kept / max(inefficiency, 1) > _ENOUGH_EFFECTIVE and self._block > 1

    def estimate(self) -> tuple[Estimate, list[str]]:
        """After the burn-in, with one single update as the unit of time."""
        means = self._blocks[0, :, self._filled // 4 : self._filled]
        if means.shape[1] < 64:
            nothing = Estimate(self._origin + means.mean() if means.size else np.nan, *[np.nan] * 4)
            return nothing, [f"the run is too short: it has only {self.steps:,} steps"]
        found, cautions = assess(means, self._origin)
        variance, freedom = found.asymptotic_variance, found.degrees_of_freedom
        if not cautions and found.ess > 2 * _EFFECTIVE_PER_PIECE:
            # Pieces that are each a long run pin the variance down better than one fit can.
            count = int(min(found.ess / _EFFECTIVE_PER_PIECE, means.shape[1] / 1000, 32)) or 1
            pieces = [assess(piece)[0] for piece in np.array_split(means, count, axis=1)]
            average = float(np.mean([piece.asymptotic_variance for piece in pieces]))
            if variance < average * (1 + 3 * np.sqrt(2 / freedom)):  # no slower mode shows
                variance = average
                freedom = count**2 / sum(1 / piece.degrees_of_freedom for piece in pieces)
        change = variance / found.asymptotic_variance if variance else 1.0
        return Estimate(
            found.mean,
            found.error * change**0.5,
            variance * self._block * self.work,
            found.ess / change,
            freedom,
        ), cautions

    def cost(self) -> tuple[float, float]:
        """The seconds of one single update, and their relative error."""
        if not self._costs:
            return np.nan, np.nan
        steps, seconds = np.array(self._costs).T
        logs = np.log(seconds[steps >= steps.max() / 4])
        scatter = np.ptp(np.percentile(logs, [16, 84])) / 2 if len(logs) > 2 else 0.3
        return float(np.exp(np.median(logs))), float(np.hypot(scatter / len(logs) ** 0.5, 0.03))


def race(trials: list[Trial], steps: int | None, progress: bool, began: float) -> None:
    """The samplers take turns, so that a busy machine slows them all alike."""
    with (
        ThreadPoolExecutor(min(CHAINS, usable_cores())) as pool,
        progress_bar(100, None, progress) as bar,
    ):
        try:
            for trial in trials:
                wait_for_compiler(first_step := pool.submit(trial.warm_up), progress)
                first_step.result()
            while going := [t for t in trials if (t.steps < steps if steps else not t.settled)]:
                trial = min(going, key=lambda trial: trial.seconds)
                trial.turn(pool, steps)
                if trial is trials[0] and trial.kernel.program:  # all rows run the same functions
                    for caution in trial.kernel.program.take_cautions():
                        checks.warn(caution)
                done = (time.monotonic() - began) / SECONDS
                if steps:
                    done = float(np.mean([min(trial.steps / steps, 1) for trial in trials]))
                elif done >= 1 and all(trial.seconds for trial in trials):
                    break
                bar.update(int(100 * min(done, 1)) - bar.n)
        except KeyboardInterrupt:
            checks.warn("interrupted: the table holds what the runs have shown so far")
