"""`sample`: from a chain or a model to a `Run`."""

from collections.abc import Mapping
from concurrent.futures import Executor
from hashlib import sha256
from typing import Any

import numpy as np

from .._input import checks
from ..chain import Chain
from .checkpoint import stored_at
from .recorder import Recorder, allocate
from .run import Path, Run
from .schedule import check_memory
from .storage import Contents, Plan


def sample(
    system: Any,
    steps: int,
    seed: int | np.random.Generator | None = None,
    chains: int = 1,
    thin: int = 1,
    burn_in: int = 0,
    *,
    start: Any = None,
    observables: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    checkpoint: Path | None = None,
    checkpoint_every: float = 60.0,
) -> Run:
    """Run a chain or a model, lifted or not, for `burn_in` and then `steps` single updates.

    Every `thin`-th state is recorded. A chain records "state" and a model its observables; a
    lifted one also records "direction". `observables` adds named records: arrays with one value
    per state for a chain, functions of the configuration for a model.

    `start` is a state of a chain or a configuration of a model. By default a chain starts from
    its target if it was built for one and else from a random recurrent state, a spin model from
    random spins, and your own model from its own start.

    The chains run on all cores, or on a `concurrent.futures` `executor`; the result depends on
    `seed` alone. Ctrl-C returns the draws so far, and an exception carries them as its `run`.
    With `checkpoint`, the run is saved to that path every `checkpoint_every` seconds and at the
    end. If the path holds this run already, it resumes; any other file there is renamed.

    >>> import skewlib as sk
    >>> run = sk.sample(sk.LiftedRing(10), 1000, seed=1, chains=2, thin=10)
    >>> run["state"].shape
    (2, 100)
    """
    from .kinds import describe, kernel_of, kind_of

    steps = checks.count(steps, "steps", 0, checks.MOST_STEPS)
    burn_in = checks.count(burn_in, "burn_in", 0, checks.MOST_STEPS)
    thin = checks.count(thin, "thin", 1, checks.MOST_STEPS)
    chains = checks.count(chains, "chains", 1, 10**6)
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    seed = None if seed is None else checks.count(seed, "seed", maximum=np.inf)
    entropy = np.random.SeedSequence(seed).entropy
    assert isinstance(entropy, int)
    if (kind := kind_of(system)) is None:
        kind, system = "chain", Chain(system)
    extras = _checked_observables(system, observables or {})
    kernel = kernel_of(system)
    description = describe(system, kernel.layout)
    description.facts.update(kind=kind, observables=list(extras))
    if kind == "chain":
        description.arrays.update({f"observable/{at}": f for at, f in enumerate(extras.values())})

    def place(entropy: int, chain: int) -> dict[str, checks.Array]:
        child = np.random.SeedSequence(entropy, spawn_key=(chain,))
        rng = np.random.Generator(np.random.SFC64(child))
        first = _first_state(system, start, rng) if isinstance(system, Chain) else start
        walker = kernel.place(first, rng)
        return walker | {"random": rng.bit_generator.state["state"]["state"]}

    def begin(entropy: int) -> Run:
        walkers = [place(entropy, 0)]
        recorder = Recorder(kernel, extras, walkers[0])
        # Placing many chains is slow, so what cannot fit is refused first.
        size = sum(array.nbytes for array in walkers[0].values())
        checks.memory_allowed(chains * size, f"chains={chains:,}", "Run fewer at a time.")
        check_memory(recorder.layout, chains, steps, thin)
        walkers += [place(entropy, chain) for chain in range(1, chains)]
        origin = "" if start is None else sha256(walkers[0]["state"].tobytes()).hexdigest()
        plan = Plan(thin, burn_in, entropy, seed is not None, origin)
        records = allocate(recorder.layout, chains, 0)
        contents = Contents(description, plan, -burn_in, steps, walkers, records, {})
        return Run(contents, recorder)

    run = begin(entropy)
    # A requeued job without a seed takes up its unfinished run, and so that run's seed.
    stored = stored_at(checkpoint) if seed is None and checkpoint is not None else None
    if stored and not stored.plan.seeded and stored.position < min(stored.goal, steps):
        earlier = begin(stored.plan.seed)
        run = earlier if earlier._is_same_run(stored) else run
    del stored
    return run.extend(
        executor=executor,
        progress=progress,
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
    )


def _checked_observables(system: Any, observables: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(observables, Mapping):
        raise TypeError("observables must be a dict from names to values or functions")
    if isinstance(system, Chain):
        return {
            name: system._observable(f, f"observables[{name!r}]") for name, f in observables.items()
        }
    for name, f in observables.items():
        if not callable(f):
            raise TypeError(f"on a model, observables[{name!r}] must be a function of the state")
    return dict(observables)


def _first_state(chain: Chain, start: Any, rng: np.random.Generator) -> int:
    if start is not None:
        return chain._state(start)
    if chain._known_target is not None:
        return int(rng.choice(len(chain), p=chain._known_target))
    return int(rng.choice(np.concatenate(chain._classes[0])))
