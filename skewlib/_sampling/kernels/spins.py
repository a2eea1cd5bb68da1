"""Any spin model under any lift. A step costs O(1), and an accepted move O(degree × q).

For TCV each site keeps the summed rates of its moves in both directions. They are stored as
integers, so their totals stay exact however long the run.
"""

from typing import Any, NamedTuple

import numpy as np

from ... import imh
from ..._input.checks import Array
from ..._models import LiftedModel
from ..._models.spins import SpinModel
from ...metropolis import acceptance_probability
from .base import Kernel, Records, Walker, settings_of
from .compiling import U, compiled, inlined
from .generator import integer_below, load_generator, next_bits, store_generator, to_uniform

_LARGEST_TABLE = 5_000


class WalkerArrays(NamedTuple):
    """What every spin loop works on: one walker's arrays, and room for its next draws.

    Take the arrays by name. In a loop with inner functions, numba drops the last write to an array
    that came from unpacking a tuple.
    """

    random: Array
    colours: Array
    #: The direction, in an array of one so that the loop can change it.
    direction: Array
    thin: int
    #: Energies, magnetizations and directions. The last is empty without a lift.
    records: tuple[Array, Array, Array]


class SpinBase(Kernel):
    """The walker and the records that all spin kernels share."""

    def __init__(self, model: SpinModel, lift: LiftedModel | None) -> None:
        self.model = model
        self.along = lift._skewness if lift else None
        self.overhead = max(self.overhead, 4 * model.size)
        self.layout = {"energy": np.array(0.0), "magnetization": np.array(0.0)}
        if lift:
            self.layout["direction"] = np.array(1, np.int8)

    def place(self, start: Any, rng: np.random.Generator) -> Walker:
        if start is None:
            start = rng.choice(self.model._symbols, self.model.size)
        return {"state": self.model._colours(start), "direction": rng.choice([-1, 1], 1)}

    def holds(self, walker: Walker) -> bool:
        sites = np.arange(self.model.size)
        listed_once = np.array_equal(np.sort(walker.get("order", sites)), sites)
        return listed_once and bool(walker["state"].max() < len(self.model._symbols))

    def state(self, walker: Walker) -> Array:
        return self.model._symbols[walker["state"]]

    def arrays(self, walker: Walker, thin: int, out: Records) -> WalkerArrays:
        directions = out.get("direction", np.empty(0, np.int8))
        records = out["energy"], out["magnetization"], directions
        return WalkerArrays(walker["random"], walker["state"], walker["direction"], thin, records)

    def rates(self, energy_change: Array, moment_change: Array | None) -> tuple[Array, Array]:
        """The acceptance probability and Δ⁺ of moves with these effects. None leaves one out.

        Under TCV, Δ = ties in both directions is the same as 1 + ties times the acceptance.
        """
        accept = acceptance_probability(-self.model.beta * energy_change, self.model.acceptance)
        change = energy_change if self.along and self.along.f == "energy" else moment_change
        if self.along is None or change is None:
            return accept, np.zeros_like(accept)
        return accept * (1 + self.along.of_tie(change)), self.along.of_change(change)


@inlined
def record(records: Any, at: int, energy: float, magnetization: float, direction: int) -> None:
    records[0][at], records[1][at] = energy, magnetization
    if len(records[2]):
        records[2][at] = direction


def largest_change(model: SpinModel) -> int:
    """A bound on the energy change of one move, in units."""
    return int((abs(model._bonds).sum(axis=1) + np.ptp(model._sites, axis=1)).max())


def tabled_changes(model: SpinModel) -> Array:
    """Every energy change that a move might make, in units; none if they are too many to list."""
    largest = largest_change(model)
    return np.arange(-largest, largest + 1) if largest <= _LARGEST_TABLE else np.zeros(0)


class Hamiltonian(NamedTuple):
    """A model's energy, in whole units, and its magnetization."""

    #: The bonds of site i are those from starts[i] to starts[i + 1].
    starts: Array
    neighbours: Array
    bonds: Array
    #: [site, colour]: the field's energy.
    sites: Array
    #: [colour]: its share of the magnetization.
    moments: Array
    unit: float
    offset: int


def hamiltonian_of(model: SpinModel) -> Hamiltonian:
    unit, offset, bonds, sites = model._terms
    graph = bonds.indptr.astype(np.uint64), bonds.indices.astype(np.uint32), bonds.data
    return Hamiltonian(*graph, sites, model._moments, unit, offset)


@inlined
def local_energies(model: Hamiltonian, colours: Array) -> Array:
    """[i, c]: the terms of the energy that hold spin i, were it c."""
    local = model.sites.copy()
    for site in range(len(colours)):
        for edge in range(model.starts[site], model.starts[site + 1]):
            local[site, colours[model.neighbours[edge]]] -= model.bonds[edge]
    return local


class _Rates(NamedTuple):
    beta: float
    along_energy: bool
    #: The integer that stands for a rate of 1.
    scale: float
    #: [energy change, counted from the middle]: acceptance and Δ⁺. Empty if there are too many.
    by_energy: Array
    #: [old colour, new colour]: the factor on a tie's acceptance, and Δ⁺.
    by_colour: Array


class SpinKernel(SpinBase):
    def __init__(self, model: SpinModel, lift: LiftedModel | None) -> None:
        super().__init__(model, lift)
        self.settings = settings_of(model, lift, moves=model.size * (len(model._moments) - 1))
        self.hamiltonian = hamiltonian_of(model)
        # A tie's acceptance is raised in the table of the guide, and not in the other.
        along_energy = lift is not None and lift._skewness.f == "energy"
        changes = tabled_changes(model) * model._unit
        by_energy = np.column_stack(self.rates(changes, None))
        moment_changes = model._moments - model._moments[:, None]
        tie_factors = 1 + self.settings.ties * (not along_energy) * (moment_changes == 0)
        by_colour = np.dstack([tie_factors, self.rates(0 * moment_changes, moment_changes)[1]])
        scale = 2.0 ** (62 - model._sites.size.bit_length())
        self.tables = _Rates(model.beta, along_energy, scale, by_energy, by_colour)

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        _walk(self.arrays(walker, thin, out), self.settings, self.hamiltonian, self.tables)


@compiled
def _walk(walker: WalkerArrays, settings: imh.Settings, model: Hamiltonian, tables: _Rates) -> None:
    colours = walker.colours
    starts, neighbours, bonds, sites, moments, unit, offset = model
    beta, along_energy, scale, by_energy, by_colour = tables
    size, q = sites.shape
    local = local_energies(model, colours)
    counts = np.zeros(q)
    site_rates = np.zeros((size, 2), np.int64)
    totals = np.zeros(2, np.int64)  # the rates of the directions + and −

    def rates(site: Any, new: Any) -> tuple[float, float]:
        old = colours[site]
        change = local[site, new] - local[site, old]
        tie_factor, skewness = by_colour[old, new, 0], by_colour[old, new, 1]
        if len(by_energy):
            row = U(change + len(by_energy) // 2)
            return by_energy[row, 0] * tie_factor, skewness + by_energy[row, 1]
        accept = imh.acceptance(-beta * change * unit, settings.heat_bath)
        if along_energy:
            accept *= 1 + settings.ties * (change == 0)
            skewness = imh.skew(change * unit, settings.delta, settings.steepness)
        return accept * tie_factor, skewness

    def update_rates(site: Any) -> None:
        plus = minus = 0
        for shift in range(1, q):
            colour = colours[site] + shift
            accept, skewness = rates(site, U(colour - q * (colour >= q)))
            plus += int(scale * accept * (1 + skewness) / 2)
            minus += int(scale * accept * (1 - skewness) / 2)
        totals[0] += plus - site_rates[site, 0]
        totals[1] += minus - site_rates[site, 1]
        site_rates[site, 0], site_rates[site, 1] = plus, minus

    twice_energy = 0
    for i in range(size):
        twice_energy += local[i, colours[i]] + sites[i, colours[i]]
        counts[colours[i]] += 1
        if settings.rule == imh.TCV:
            update_rates(U(i))
    energy = offset + twice_energy // 2
    direction = walker.direction[0]
    generator = load_generator(walker.random)

    for at in range(len(walker.records[0])):
        for _ in range(walker.thin):
            bits, generator = next_bits(generator)
            site = integer_below(bits, U(size))
            old = colours[site]
            shifted = np.int64(old + U(1) + integer_below(bits * U(size), U(q - 1)))
            new = U(shifted - q * (shifted >= q))
            accept, skewness = rates(site, new)
            move_chance, flip_chance = imh.move_and_flip_chances(
                settings.rule, accept, direction * skewness
            )
            bits, generator = next_bits(generator)
            uniform = to_uniform(bits)
            if uniform < move_chance:
                energy += local[site, new] - local[site, old]
                colours[site] = new
                counts[old] -= 1
                counts[new] += 1
                for edge in range(starts[site], starts[site + U(1)]):
                    local[neighbours[edge], old] += bonds[edge]
                    local[neighbours[edge], new] -= bonds[edge]
                    if settings.rule == imh.TCV:
                        update_rates(U(neighbours[edge]))
                if settings.rule == imh.TCV:
                    update_rates(site)
            elif settings.rule == imh.TCV:
                bits, generator = next_bits(generator)
                this, opposite = totals[U(direction < 0)], totals[U(direction > 0)]
                if imh.tcv_flips(to_uniform(bits), this, opposite, scale * size * (q - 1)):
                    direction = -direction
            else:
                direction *= 1 - 2 * (uniform < move_chance + flip_chance)
        magnetization = 0.0
        for colour in range(q):
            magnetization += counts[colour] * moments[colour]
        record(walker.records, at, energy * unit, magnetization, direction)
    store_generator(walker.random, generator)
    walker.direction[0] = direction
