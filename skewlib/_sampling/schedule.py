"""Running several chains in short rounds, so that they can report, be saved and be stopped."""

import os
import sys
import time
from collections.abc import Generator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from .._input.checks import Array, warn
from .._input.memory import free_bytes
from .._output.display import wait_for_compiler
from .kernels.base import Records, Walker
from .recorder import Recorder, allocate, draws_after
from .storage import Contents

_ROUND_SECONDS = 0.2


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def check_memory(layout: Mapping[str, Array], chains: int, steps: int, thin: int) -> None:
    per_draw, room = chains * sum(draw.nbytes for draw in layout.values()), 0.8 * free_bytes()
    if (needed := per_draw * (steps // thin)) > room:
        # Twice the least thinning leaves memory to work with the draws.
        fitting = int(2 * per_draw * steps / room) + 1
        raise MemoryError(
            f"recording {steps // thin:,} draws of {chains} chain(s) takes {needed / 1e9:,.1f} GB, "
            f"but only {room / 1e9:.1f} GB can be spared; thin={fitting} would fit"
        )


def _work(
    recorder: Recorder, walker: Walker, start: int, stop: int, thin: int, out: Records | None
) -> tuple[Walker, Records, float, list[str]]:
    """One chain's share of a round. It moves a copy, so an abandoned round changes nothing."""
    began = time.perf_counter()
    walker = {name: array.copy() for name, array in walker.items()}
    if out is None:
        out = allocate(recorder.layout, draws_after(stop, thin) - draws_after(start, thin))
    recorder.advance(walker, start, stop, thin, out)
    cautions = recorder.kernel.program.take_cautions() if recorder.kernel.program else []
    return walker, out, max(time.perf_counter() - began, 1e-9), cautions


def stages(
    recorder: Recorder, now: Contents, executor: Executor | None, progress: bool
) -> Generator[Contents, None, None]:
    """The run after each round of steps, up to its goal.

    A chain starts its next round as soon as it is collected, so a core seldom waits for another.
    """
    thin, goal = now.plan.thin, now.goal
    room = allocate(recorder.layout, len(now.walkers), goal // thin)
    for name, draws in now.records.items():
        room[name][:, : draws.shape[1]] = draws
    cores = usable_cores()
    # Even one chain runs in a thread, which keeps the main thread free to hear Ctrl-C.
    pool = executor or ThreadPoolExecutor(min(len(now.walkers), 2 * cores))
    length = recorder.kernel.overhead
    running: dict[int, tuple[Future[Any], Records, float]] = {}

    def start_round(chain: int, walker: Walker, start: int, stop: int) -> None:
        part = slice(draws_after(start, thin), draws_after(stop, thin))
        out = {name: draws[chain, part] for name, draws in room.items()}
        if start < stop:
            task = recorder, walker, start, stop, thin, None if executor else out
            running[chain] = pool.submit(_work, *task), out, time.perf_counter()

    try:
        start, stop = now.position, min(now.position + length, goal)
        for chain, walker in enumerate(now.walkers):
            start_round(chain, walker, start, stop)
        if running:
            wait_for_compiler(running[0][0], progress)
        while start < stop:
            walkers = []
            for chain, (future, out, began) in list(running.items()):
                walker, drawn, busy, cautions = future.result()
                for caution in cautions:
                    warn(caution)
                aim = _ROUND_SECONDS / max(len(running) / (2 * cores), 1)
                if executor:
                    for name, values in drawn.items():
                        out[name][...] = values
                    # Longer rounds pay for sending the work away.
                    aim = min(max(aim, 10 * (time.perf_counter() - began - busy)), 2.0)
                if chain == 0:
                    length = max(length, int((stop - start) * min(aim / busy, 16)))
                walkers.append(walker)
                start_round(chain, walker, stop, min(stop + length, goal))
            records = {name: draws[:, : draws_after(stop, thin)] for name, draws in room.items()}
            yield now._replace(position=stop, walkers=walkers, records=records, fingerprint={})
            start, stop = stop, min(stop + length, goal)
    finally:
        for future, _, _ in running.values():
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)
