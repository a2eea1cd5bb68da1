"""Running several chains in short rounds, so that they can report, be saved and be stopped."""

import os
import sys
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from .._checks import Array
from .recorder import Recorder, allocate, draws_after

if TYPE_CHECKING:
    from .kernels.base import Records, Walker

_ROUND_SECONDS = 0.2


def _free_memory() -> int:
    free = psutil.virtual_memory().available
    try:  # a container may allow less than the machine has
        return min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return free


def check_memory(layout: Mapping[str, Array], chains: int, steps: int, thin: int) -> None:
    per_draw, room = chains * sum(draw.nbytes for draw in layout.values()), 0.8 * _free_memory()
    if (needed := per_draw * (steps // thin)) > room:
        # Twice the least thinning leaves memory to work with the draws.
        fitting = int(2 * per_draw * steps / room) + 1
        raise MemoryError(
            f"recording {steps // thin:,} draws of {chains} chain(s) takes {needed / 1e9:,.1f} GB, "
            f"but only {room / 1e9:.1f} GB can be spared; thin={fitting} would fit"
        )


def _work(
    recorder: Recorder, walker: "Walker", start: int, stop: int, thin: int, out: "Records | None"
) -> tuple["Walker", "Records", float]:
    """One chain's share of a round. It moves a copy, so an abandoned round changes nothing."""
    began = time.perf_counter()
    walker = {name: array.copy() for name, array in walker.items()}
    if out is None:
        out = allocate(recorder.layout, draws_after(stop, thin) - draws_after(start, thin))
    recorder.advance(walker, start, stop, thin, out)
    return walker, out, time.perf_counter() - began


def rounds(
    recorder: Recorder,
    walkers: list["Walker"],
    span: range,
    thin: int,
    records: "Records",
    executor: Executor | None,
) -> Iterator[tuple[int, list["Walker"]]]:
    """Fill `records` over the positions in `span`, yielding the position and the walkers."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # Even one chain runs in a thread, which keeps the main thread free to hear Ctrl-C.
    pool = executor or ThreadPoolExecutor(min(len(walkers), 2 * cores))
    position, length = span.start, max(256, recorder.kernel.overhead)
    futures = []
    try:
        while position < span.stop:
            began, stop = time.perf_counter(), min(position + length, span.stop)
            part = slice(draws_after(position, thin), draws_after(stop, thin))
            outs = [
                {name: a[at, part] for name, a in records.items()} for at in range(len(walkers))
            ]
            futures = [
                pool.submit(
                    _work, recorder, walker, position, stop, thin, None if executor else out
                )
                for walker, out in zip(walkers, outs)
            ]
            results = [future.result() for future in futures]
            busy = max(seconds for _, _, seconds in results)
            aim = _ROUND_SECONDS / max(len(walkers) / (2 * cores), 1)
            if executor:
                for out, (_, drawn, _) in zip(outs, results):
                    for name, values in drawn.items():
                        out[name][...] = values
                # Longer rounds pay for sending the work away.
                aim = min(max(aim, 10 * (time.perf_counter() - began - busy)), 2.0)
            position, walkers = stop, [walker for walker, _, _ in results]
            length = int(length * min(max(aim / max(busy, 1e-9), 1), 16))
            yield position, walkers
    finally:
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)
