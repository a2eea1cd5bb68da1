"""The Curie–Weiss model. Every rate depends on the number of up spins alone: O(1) a step."""

import numpy as np

from ... import imh
from ..._input.checks import Array
from ..._models import LiftedModel
from ..._models.ising import CurieWeiss
from .base import Records, Walker, settings_of
from .compiling import U, compiled
from .generator import integer_below, load_generator, next_bits, store_generator, to_uniform
from .spins import SpinBase, WalkerArrays, record

_STEPS = np.array([2, -2])  # of the magnetization, on reversing a down spin and an up spin


def energies_and_costs(model: CurieWeiss) -> tuple[Array, Array]:
    """For every number of up spins: the energy, and its change with each of the two steps."""
    magnetization = 2 * np.arange(model.size + 1)[:, None] - model.size
    energies = model._energy_at(magnetization)
    return energies.ravel(), model._energy_at(magnetization + _STEPS) - energies


class CurieWeissKernel(SpinBase):
    def __init__(self, model: CurieWeiss, lift: LiftedModel | None) -> None:
        super().__init__(model, lift)
        self.rule = settings_of(model, lift, model.size).rule
        ups = np.arange(model.size + 1)[:, None]
        energies, costs = energies_and_costs(model)
        accept, skewness = self.rates(costs, _STEPS)
        shares = np.hstack([model.size - ups, ups]) / model.size
        totals = [(shares * accept * (1 + sign * skewness) / 2).sum(axis=1) for sign in (1, -1)]
        skewness = skewness + 0 * accept
        self.tables = energies, accept, skewness, np.column_stack(totals)

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        _walk(self.arrays(walker, thin, out), self.rule, *self.tables)


@compiled
def _walk(
    walker: WalkerArrays, rule: int, energies: Array, accept: Array, skewness: Array, totals: Array
) -> None:
    """Each table has a row for every number of up spins.

    The acceptance and Δ⁺ are those of reversing a down spin and an up spin. `totals` are the summed
    rates of the directions + and −.
    """
    colours = walker.colours
    size = len(colours)
    ups = np.count_nonzero(colours)
    direction = walker.direction[0]
    generator = load_generator(walker.random)
    for at in range(len(walker.records[0])):
        for _ in range(walker.thin):
            bits, generator = next_bits(generator)
            site = integer_below(bits, U(size))
            uniform = to_uniform(bits * U(size))
            up = colours[site]
            move_chance, flip_chance = imh.move_and_flip_chances(
                rule, accept[ups, up], direction * skewness[ups, up]
            )
            if uniform < move_chance:
                colours[site] = 1 - up
                ups += 1 - 2 * int(up > 0)
            elif rule == imh.TCV:
                bits, generator = next_bits(generator)
                this, opposite = totals[ups, U(direction < 0)], totals[ups, U(direction > 0)]
                if imh.tcv_flips(to_uniform(bits), this, opposite, 1.0):
                    direction = -direction
            elif uniform < move_chance + flip_chance:
                direction = -direction
        record(walker.records, at, energies[ups], 2 * ups - size, direction)
    store_generator(walker.random, generator)
    walker.direction[0] = direction
