"""The result of `sample`: the draws, and all that is needed to go on from them."""

import os
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._input import checks
from .._input.checks import Array
from .._models.usercode.code import differences
from .._numerics.estimate import assess
from .._output.display import Figure, ShownAsTable, Table, progress_bar
from . import restoring, schedule, storage
from .checkpoint import Checkpoint
from .kernels.base import Walker
from .recorder import Recorder
from .storage import Contents

Path = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Run(Mapping[str, Array], ShownAsTable):
    """The draws of `sample`, by name: `run["energy"]` has the shape (chains, steps // thin).

    Each look-up returns a new copy, which you may change.
    """

    _contents: Contents
    #: None if the run was loaded without its code.
    _recorder: Recorder | None

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def steps(self) -> int:
        """The steps that each chain has taken since the burn-in."""
        return max(self._contents.position, 0)

    @property
    def chains(self) -> int:
        """The number of chains."""
        return len(self._walkers)

    @property
    def thin(self) -> int:
        """The steps between draws."""
        return self._contents.plan.thin

    @property
    def burn_in(self) -> int:
        """The steps that were discarded before the first of `steps`."""
        return self._contents.plan.burn_in

    @property
    def seed(self) -> int:
        """The seed, which repeats the run even if none was given."""
        return self._contents.plan.seed

    @property
    def finished(self) -> bool:
        """False if the run was interrupted, or is a checkpoint from before the end."""
        return self._contents.position == self._contents.goal

    @property
    def _walkers(self) -> list[Walker]:
        return self._contents.walkers

    def _draws(self, name: str) -> Array:
        if name not in self:
            raise KeyError(f"{name!r} was not recorded; this run has {list(self)}")
        return self._contents.records[name]

    def __getitem__(self, name: str) -> Array:
        return self._draws(name).copy()

    def __contains__(self, name: object) -> bool:
        return name in self._contents.records

    def __iter__(self) -> Iterator[str]:
        return iter(self._contents.records)

    def __len__(self) -> int:
        return len(self._contents.records)

    def extend(
        self,
        steps: int | None = None,
        *,
        executor: Executor | None = None,
        progress: bool = True,
        checkpoint: Path | None = None,
        checkpoint_every: float = 60.0,
    ) -> "Run":
        """A run that is longer by `steps`, equal bit for bit to one that never stopped.

        Without `steps` it finishes an unfinished run. This run stays as it is.
        """
        if (recorder := self._recorder) is None:
            raise ValueError(
                "a file holds no code: to extend this run, pass its model= or observables= "
                "to load_run"
            )
        goal = self._contents.goal
        if steps is not None:
            goal = self.steps + checks.count(steps, "steps", 0, checks.MOST_STEPS)
        every = checks.number(checkpoint_every, "checkpoint_every", 0)
        schedule.check_memory(recorder.layout, self.chains, goal, self.thin)
        recorder.confirm(self._walkers, self._contents.fingerprint)
        now, file = self._resume(checkpoint, goal)

        def sealed() -> Contents:
            return now._replace(fingerprint=recorder.fingerprint(now.walkers))

        failure, saved = None, time.monotonic()
        try:
            with (
                progress_bar(goal - now.position, "step", progress) as bar,
                closing(schedule.stages(recorder, now, executor, progress)) as stages,
            ):
                for stage in stages:
                    now, before = stage, now.position
                    if not bar.n and now.position - before < (goal - before) / 100:
                        bar.unpause()  # compiling says nothing of the pace
                    bar.update(now.position - before)
                    if file and time.monotonic() - saved >= every and now.position < goal:
                        file.write(sealed())
                        saved = time.monotonic()
        except BaseException as error:
            failure = error
        try:
            now = sealed()
            if file:
                file.write(now)
        except KeyboardInterrupt:
            checks.warn("interrupted at the very end: the run is returned, but not saved")
        return Run(now, recorder)._despite(failure)

    def _resume(self, path: Path | None, goal: int) -> tuple[Contents, Checkpoint | None]:
        """The furthest that this run has got, in memory or at `path`, and where to save it."""
        file, now = None if path is None else Checkpoint(path, self._is_same_run), self._contents
        if file and file.progress and file.progress.position > goal:
            checks.warn(f"{path} holds this run with more steps already, and is left as it is")
            file = None
        elif file and file.progress and file.progress.position > now.position:
            now = file.progress
        if file:
            file.progress = None
        return now._replace(goal=goal), file

    def _is_same_run(self, stored: Contents) -> bool:
        """Whether the two are stages of one path."""
        own = self._contents
        if (
            stored.plan._replace(seeded=True) != own.plan._replace(seeded=True)
            or len(stored.walkers) != self.chains
            or own.system.unlike(stored.system)
            or any(stored.records[name].shape[2:] != self._draws(name).shape[2:] for name in self)
        ):
            return False
        assert self._recorder
        fingerprint = self._recorder.fingerprint(stored.walkers)
        if fingerprint and stored.fingerprint is None:  # a file of version 1 has none
            return all(np.array_equal(stored.records[name], self._draws(name)) for name in self)
        return not differences(stored.fingerprint or {}, fingerprint)

    def _despite(self, failure: BaseException | None) -> "Run":
        reached = f"after {self.steps:,} of {self._contents.goal:,} steps"
        if isinstance(failure, KeyboardInterrupt):
            checks.warn(f"interrupted {reached}; extend() goes on")
        elif failure is not None:
            vars(failure)["run"] = self
            failure.add_note(f"Sampling stopped {reached}. This error's .run holds the draws.")
            raise failure
        return self

    def save(self, path: Path) -> None:
        """Write the run to `path`, for `load_run`. An old file there survives a failed write."""
        storage.write(path, self._contents)

    def to_arviz(self) -> Any:
        """The draws as ArviZ keeps them, with the direction among the sample statistics.

        That is an `InferenceData` in ArviZ 0, and a `DataTree` in ArviZ 1. A name that ArviZ
        cannot hold is changed: "chain" and "draw" get a "_", and in ArviZ 1 "E/N" is "E_over_N".
        """
        try:
            import arviz
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: install skewlib's extra 'arviz'") from error
        is_tree = not arviz.__version__.startswith("0.")
        draws = _renamed_for_arviz(dict(self), slash="_over_" if is_tree else "/")
        groups: Any = {"posterior": draws}
        if "direction" in draws:
            groups["sample_stats"] = {"direction": draws.pop("direction")}
        return arviz.from_dict(groups) if is_tree else arviz.from_dict(**groups)

    def plot_trace(self, *names: str) -> Figure:
        """The named records against time; by default all that are single numbers."""
        from .._output.plots import traces

        return traces(self._series(names), self.thin)

    def plot_autocorrelation(self, *names: str, max_lag: int | None = None) -> Figure:
        """Their autocorrelation functions, up to `max_lag` draws."""
        from .._output.plots import autocorrelations

        return autocorrelations(self._series(names), self.thin, max_lag)

    def _series(self, names: tuple[str, ...] = ()) -> dict[str, Array]:
        numbers = [name for name in self if self._draws(name).ndim == 2 and name != "direction"]
        return {name: self._draws(name) for name in names or numbers}

    def __repr__(self) -> str:
        shape = f"{self.chains} chain{'s' * (self.chains > 1)} of {self.steps:,} steps"
        state = "" if self.finished else ", unfinished"
        return f"<Run: {shape}, thin={self.thin}{state}; {', '.join(self)}>"

    def _table(self) -> Table:
        rows = []
        for name, draws in self._series().items():
            if draws.shape[1] > 1 and np.isfinite(draws).all():
                found, cautions = assess(draws)
                rows.append([name, found._value(), f"{found.ess:,.0f}", "; ".join(cautions)])
        header = ["record", "mean", "effective draws", "caution"]
        used = 4 if any(row[3] for row in rows) else 3
        return header[:used], [row[:used] for row in rows], repr(self).strip("<>")


def _renamed_for_arviz(records: dict[str, Array], slash: str) -> dict[str, Array]:
    """ArviZ drops a record that is named like an axis, and a DataTree reads a name as a path."""
    taken = {"chain", "draw", "", ".", ".."}
    for name, draws in records.items():
        taken |= {f"{name.replace('/', slash)}_dim_{axis}" for axis in range(draws.ndim - 2)}
    renamed: dict[str, Array] = {}
    for name, draws in records.items():
        new = name.replace("/", slash)
        while new in taken or new in renamed or (new != name and new in records):
            new += "_"
        renamed[new] = draws
    return renamed


def load_run(path: Path, *, model: Any = None, observables: Mapping[str, Any] | None = None) -> Run:
    """Read a run that `Run.save` or a checkpoint wrote.

    The file holds the chain or spin model, but no code. To extend a run of your own model, pass
    the same `model`, lifted as it was. To extend one that recorded functions, pass the same
    `observables`. Code that gives other results than it gave in the run is refused.
    """
    contents = storage.read(path)
    return Run(contents, restoring.rebuild(path, contents, model, observables))
