"""`compare`, and the samplers that it sets side by side on a model."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._input import checks
from ..._models import DirectedModel, LiftedModel
from ..._models.base import BaseModel, lift
from ..._models.spins import SpinModel
from ..._sampling.tempering.ladder import temper
from ...skewness import Along, along
from .exact import Comparison, compare_exactly
from .sampled import SampledComparison
from .trial import Trial, race


def compare(
    base: Any,
    f: Any,
    skewness: Any = None,
    *,
    seed: int | None = None,
    steps: int | None = None,
    starts: Sequence[Any] | None = None,
    progress: bool = True,
) -> Comparison:
    """Set a reversible chain or a model beside its lifts, and measure each on the observable f.

    The gain is the base's asymptotic variance over the other's: how many times fewer steps give
    the same error bar. The skewness is `along(f)` unless you give another.

    For a chain the table is exact, and has a row for each flip rule.

    >>> import numpy as np, skewlib as sk
    >>> sk.compare(sk.Ring(30), np.cos(2 * np.pi * np.arange(30) / 30)).best
    'tcv'

    For a model, `f` names an observable, and each row comes from four sampled chains, less their
    first quarter. They run for up to a minute in all, or for `steps` each; only then does `seed`
    fix the gains. A `DirectedModel` has the rows "base" and "lifted". A spin model also gets
    "sweep" and "tempering", for which a step is one update of one spin of one replica.

    `starts` is a list of states, which each row's chains take in turn. With more than four, each
    gets a chain. A row whose chains then disagree has no gain: it may not cross between modes.
    """
    if isinstance(base, LiftedModel):
        raise TypeError("base is already lifted; compare its .base instead")
    if not isinstance(base, BaseModel):
        if starts is not None:
            checks.warn("starts is ignored: a chain's table is exact, and depends on no start")
        return compare_exactly(base, f, skewness)
    began = time.monotonic()
    base._check_name(f)
    steps = None if steps is None else checks.count(steps, "steps", 1, checks.MOST_STEPS)
    starts = [] if starts is None else _checked_starts(base, starts)
    seeds = checks.generator(seed)
    lifts = _lifts(base, f, skewness)
    systems = {"base": base} | lifts
    trials = {name: Trial(system, f, seeds, starts) for name, system in systems.items()}
    if isinstance(base, SpinModel):
        ladders = {"sweep": temper(base, betas=[base.beta])}
        if base.beta > 0:
            ladders["tempering"] = temper(base, seed=int(seeds.integers(2**63)), progress=progress)
        for name, ladder in ladders.items():
            trials[name] = Trial(ladder, f, seeds, starts, work=len(ladder.betas) * base.size)
    race(list(trials.values()), steps, progress, began)
    return SampledComparison.of(trials, f, list(lifts))


def _checked_starts(model: BaseModel, starts: Any) -> list[Any]:
    states = list(starts) if isinstance(starts, np.ndarray) and starts.ndim else starts
    if isinstance(states, str) or not isinstance(states, Sequence):
        raise TypeError(f"starts must be a list of states, as in [a, b], not {starts!r:.80}")
    checks.count(len(states), "the number of starts", 1, 1000)
    # One number stands for equal spins, so a bare state would pass for a list of such starts.
    one_per_spin = isinstance(model, SpinModel) and len(states) == model.size > len(model._symbols)
    if one_per_spin and all(map(np.isscalar, states)):
        raise ValueError("starts must be a list of states, but it is one state; pass [state]")
    return list(states)


def _lifts(model: BaseModel, f: str, skewness: Any) -> dict[str, LiftedModel]:
    if isinstance(model, DirectedModel):
        return {"lifted": lift(model, skewness)}
    skewness = along(f) if skewness is None else skewness
    # Along an observable, SH3 is the same chain as SH1.
    rules = ["tcv"] if isinstance(skewness, Along) and skewness.ties else ["sh1", "sh2", "tcv"]
    return {rule: lift(model, skewness, rule) for rule in rules}
