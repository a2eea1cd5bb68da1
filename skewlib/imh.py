"""The irreversible Metropolis–Hastings (IMH) algorithm, Sec. IV, and the directed step.

The walker has a state i and a direction ε = ±1. One step of the IMH algorithm is (ii)–(iv):

  (i)   Start in any state, with any direction.
  (ii)  Propose a move to j, as the base does.
  (iii) Make it with the probability w (1 + Δ)/2, where w is the base's acceptance, Eq. (31).
  (iv)  If the walker has not moved, flip ε with the probability Λ/(1 − R), Eq. (36).

R is the probability of any move in the walker's lane, and Λ that of a flip, Eqs. (32)–(35).

`sk.sample` runs these very functions, plain or compiled, on the two kinds of model that users
write: `imh_step` on a `Model`, which has a numbered list of moves, and `directed_step` on a
`DirectedModel`, which belongs to the chapter on directed proposals.
"""

from collections.abc import Callable
from math import log
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ._input.checks import Array

# The flip rules, as numbers that compiled code can compare. UNLIFTED is the base itself.
UNLIFTED, SH1, SH2, SH3, TCV = range(5)


class Settings(NamedTuple):
    moves: int  # how many there are; each is proposed equally often
    heat_bath: bool  # whether w follows the other rule in `acceptance`, and not Metropolis's
    rule: int
    delta: float  # δ, the strength of the skewness
    steepness: float  # ν of Eq. (54); infinite for the plain sign
    ties: float  # Δ in both lanes, on a move that leaves the guide unchanged; TCV only


class Cache(NamedTuple):
    """Saves working out the same numbers again while the walker stays in one state."""

    values: Array  # what `rates` gave for each move, and in the last row what `summed_rates` gave
    filled_at: Array  # for each row, the number of moves made when it was filled
    moves_made: Array  # one number, in an array so that a step can change it


def first_directions(rng: Generator, how_many: int) -> Array:
    """(i) The user gives the first state, and this draws the direction, or one for each family."""
    return rng.choice([-1, 1], how_many)


def imh_step(
    state: Any,
    direction: int,
    log_ratio: Callable[[Any, int], float],
    guide_change: Callable[[Any, int], float],
    apply: Callable[[Any, int], None],
    settings: Settings,
    cache: Cache,
    rng: Generator,
) -> int:
    """One step of a `Model`. It changes the state in place, and returns the new direction."""
    # (ii) Propose a move, and draw the random numbers that decide (iii) and (iv).
    move = pick(rng, settings.moves)
    uniform = rng.random()
    second_uniform = rng.random()

    # (iii) Make it with the probability w (1 + Δ)/2.
    w, skewness = rates(move, state, log_ratio, guide_change, settings, cache)
    move_chance, flip_chance = move_and_flip_chances(settings.rule, w, direction * skewness)
    if uniform < move_chance:
        apply(state, move)
        cache.moves_made[0] += 1
        return direction

    # (iv) The walker has not moved, so it may flip.
    if settings.rule == TCV:
        plus, minus = summed_rates(state, log_ratio, guide_change, settings, cache)
        this, opposite = (plus, minus) if direction > 0 else (minus, plus)
        flips = tcv_flips(second_uniform, this, opposite, settings.moves)
    else:
        flips = uniform < move_chance + flip_chance
    return -direction if flips else direction


def directed_step(
    state: Any,
    signs: Array,
    lifted: bool,
    propose: Callable[[Any, int, int, Generator], tuple[float, Any]],
    apply: Callable[[Any, int, int, Any], None],
    rng: Generator,
) -> None:
    """One step of a `DirectedModel`. It changes the state and the signs in place.

    Each family, or kind of move, has a direction of its own, its sign. The proposal goes that way
    only, so no move is thrown away as in (iii), and the flips need no sum over moves.
    """
    # (ii) Propose a move in one family, in the direction of its sign.
    if lifted:
        family = pick(rng, len(signs)) if len(signs) > 1 else 0
        sign = int(signs[family])
    else:  # the reversible twin, for comparison: it draws a new sign, so flips have no effect
        family, forward = divmod(pick(rng, 2 * len(signs)), 2)
        sign = 1 if forward else -1
    log_ratio, move = propose(state, family, sign, rng)

    # (iii) Make it with Metropolis's probability, or else (iv) flip.
    if accepts(log_ratio, rng):
        apply(state, family, sign, move)
    else:
        signs[family] = -sign


def rates(
    move: int, state: Any, log_ratio: Any, guide_change: Any, settings: Settings, cache: Cache
) -> tuple[float, float]:
    """The acceptance w of a move from the present state, and its skewness Δ⁺ in the + lane."""
    if cache.filled_at[move] != cache.moves_made[0]:
        w = acceptance(log_ratio(state, move), settings.heat_bath)
        skewness = 0.0
        if settings.rule != UNLIFTED and w > 0:
            change = guide_change(state, move)
            skewness = skew(change, settings.delta, settings.steepness)
            # A tie has the same Δ in both lanes, so its factor 1 + Δ goes into w, up to w = 2.
            w *= 1 + settings.ties * (change == 0)
        cache.values[move, 0] = w
        cache.values[move, 1] = skewness
        cache.filled_at[move] = cache.moves_made[0]
    return cache.values[move, 0], cache.values[move, 1]


def summed_rates(
    state: Any, log_ratio: Any, guide_change: Any, settings: Settings, cache: Cache
) -> tuple[float, float]:
    """The sums of w (1 ± Δ⁺)/2 over all moves. Divided by the number of moves, they are R±."""
    last = settings.moves
    if cache.filled_at[last] != cache.moves_made[0]:
        plus = minus = 0.0
        for move in range(settings.moves):
            w, skewness = rates(move, state, log_ratio, guide_change, settings, cache)
            plus += w * (1 + skewness) / 2
            minus += w * (1 - skewness) / 2
        cache.values[last, 0] = plus
        cache.values[last, 1] = minus
        cache.filled_at[last] = cache.moves_made[0]
    return cache.values[last, 0], cache.values[last, 1]


def move_and_flip_chances(rule: int, w: float, skewness: float) -> tuple[float, float]:
    """The probabilities that one proposal ends in a move, and in a flip. `skewness` is Δ^ε.

    Λ of an SH rule is a mean over the proposals, so each proposal can add its own share, and no sum
    over moves is needed. The other lane has −Δ, as `ties` is 0, so SH1 and SH3 are the same.
    """
    if rule == UNLIFTED:
        return w, 0.0
    move_chance = w * (1 + skewness) / 2
    if rule == TCV:  # its flips are left to `tcv_flips`
        return move_chance, 0.0
    if rule == SH2:
        return move_chance, (1 - w * skewness) / 2
    return move_chance, w - move_chance


def tcv_flips(second_uniform: float, this: float, opposite: float, moves: float) -> bool:
    """Eq. (36) with Λ of (35), multiplied out. `this` and `opposite` are from `summed_rates`."""
    return second_uniform * (moves - this) < opposite - this


def acceptance(log_ratio: float, heat_bath: bool) -> float:
    """w = min(1, r) for Metropolis, or r/(1 + r) for the heat bath, from log r."""
    smaller = np.exp(-abs(log_ratio))  # r or 1/r, so that nothing overflows
    metropolis = 1.0 if log_ratio >= 0 else smaller
    return metropolis / (1 + smaller) if heat_bath else metropolis


def skew(change: float, delta: float, steepness: float) -> float:
    """Δ⁺ of a move that changes the guide by `change`, Eq. (54)."""
    return delta * (np.sign(change) if steepness == np.inf else np.tanh(steepness * change))


def accepts(log_ratio: float, rng: Generator) -> bool:
    """True with the probability min(1, r), where r = π_j q_ji / (π_i q_ij): when log u < log r."""
    u = rng.random()
    # As log u ≤ u − 1, the first test implies the second and saves its time. 1e-300 avoids log 0.
    return u - 1 < log_ratio or log(u + 1e-300) < log_ratio


def pick(rng: Generator, count: int) -> int:
    """One of 0 … count − 1, all equally likely."""
    return int(rng.random() * count)
