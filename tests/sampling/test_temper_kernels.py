"""The sweeps and swaps: against a plain version, against enumeration, and on another processor."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import njit
from scipy import sparse, special, stats

import skewlib as sk
from skewlib._sampling.kernels.ladder import curie_weiss, first_bits, lanes
from skewlib._sampling.kernels.ladder.acceptance import chances

from ..helpers import at_beta
from ..plain_tempering import Plain

RNG = np.random.default_rng(0)


def symmetric(values):
    return np.triu(values, 1) + np.triu(values, 1).T


REAL = symmetric(RNG.normal(size=(5, 5)))
SIGNS = symmetric(RNG.choice([-1, 1], (5, 5)))
MODELS = {
    "signs": sk.Ising(SIGNS, 0.8),
    "whole field": sk.Ising(SIGNS, 0.6, field=[1, 0, -2, 0, 1]),
    "heat bath": sk.Ising(SIGNS, 0.7, field=0.5, acceptance="heat-bath"),
    "real": sk.Ising(REAL, 1.1, field=RNG.normal(size=5)),
    "real heat bath": sk.Ising(REAL, 0.9, acceptance="heat-bath"),
    "isolated": sk.Ising(sparse.csr_array(np.pad(SIGNS[:3, :3], (0, 2))), 0.9),
    "potts": sk.Potts(SIGNS[:4, :4], 3, 1.2, field=1),
    "potts moments": sk.Potts(REAL[:3, :3], 5, 1.0, field=0.7, moments=[0, 1, 3, -2, 1]),
    "potts heat bath": sk.Potts(SIGNS[:3, :3], 4, 1.5, acceptance="heat-bath"),
    "two colours": sk.Potts(SIGNS, 2, 1.3),
    "curie-weiss": sk.Ising.curie_weiss(6, 1.5, field=0.1),
}


def star(rays, **options):
    return sk.Ising(symmetric(np.outer(np.arange(rays + 1) == 0, np.ones(rays + 1))), **options)


TOO_LARGE_TO_LIST = {
    "256 colours": sk.Potts(SIGNS, 256, 5.0, field=1, moments=np.arange(256) % 3),
    "widest for bytes": star(63, beta=2.0),
    "too wide for bytes": star(64, beta=2.0),
}


def energy_function(model):
    """From the public couplings and field, not from the tables that the kernels read."""
    if isinstance(model, sk.Potts):
        J, moments = model.couplings.toarray(), model._moments
        return lambda c: -np.sum(J * (c == c[:, None])) / 2 - model.field * moments[c].sum()
    size, h = model.size, np.array(model.field)
    J = model.couplings.toarray() if hasattr(model, "couplings") else (1 - np.eye(size)) / size
    return lambda c: -(2 * c - 1) @ (J @ (c - 0.5) + h)


def ladder_of(model, count, swaps="lifted"):
    return sk.temper(model, np.linspace(model.beta, 0, count), swaps=swaps)


def beside_plain(ladder, steps, seed=1):
    start = sk.sample(ladder, 0, seed=seed)
    ceilings = start._recorder.kernel.settings.ceilings
    plain = Plain(ladder, start._walkers[0], ceilings, energy_function(ladder.model))
    run = start.extend(steps)
    np.testing.assert_allclose(run["energies"][0], [plain.step() for _ in range(steps)], atol=1e-9)
    assert np.array_equal(run._walkers[0]["state"], plain.state)
    assert np.array_equal(np.argsort(run["rungs"][0, -1]), plain.replicas)
    coldest = plain.state[plain.replicas[-1]]
    assert run["magnetization"][0, -1] == pytest.approx(ladder.model._moments[coldest].sum())
    return plain


@pytest.mark.parametrize(
    "count, swaps", [(1, "lifted"), (2, "lifted"), (5, "reversible"), (35, "in order")]
)
@pytest.mark.parametrize("name", MODELS | TOO_LARGE_TO_LIST)
def test_kernels_equal_the_plain_version(name, count, swaps):
    model = (MODELS | TOO_LARGE_TO_LIST)[name]
    beside_plain(ladder_of(model, count, swaps), max(1500 // (count * model.size), 2))


@pytest.mark.parametrize("name", ["signs", "real"])
def test_lanes_that_sixteen_bits_leave_open_draw_more(name):
    """The generators are set so that the first bits are 0, and cold moves uphill are left open."""
    model = at_beta(MODELS[name], 40.0)
    ladder, ties = ladder_of(model, 32), 0
    for seed in range(20):
        start = sk.sample(ladder, 0, seed=seed)
        start._walkers[0]["streams"][:] = 0
        ceilings = start._recorder.kernel.settings.ceilings
        plain = Plain(ladder, start._walkers[0], ceilings, energy_function(model))
        np.testing.assert_allclose(start.extend(1)["energies"][0, 0], plain.step(), atol=1e-9)
        ties += plain.ties
    assert ties > 100


@njit
def decided_by_first_bits(costs, bits, rows):
    accepted, close = first_bits.decide(lanes.read(costs, 0), lanes.read(bits, 0), rows, costs)
    verdicts = np.empty(lanes.WIDTH, np.int64)
    lanes.write(
        verdicts, 0, lanes.where(close, np.int64(-1), lanes.where(accepted, 1, np.int64(0)))
    )
    return verdicts


@pytest.mark.parametrize("name", ["real", "real heat bath"])
def test_single_precision_never_decides_a_lane_wrongly(name):
    model, rng, decided = MODELS[name], np.random.default_rng(1), 0
    for beta in 10 ** rng.uniform(-3, 3, 300):
        betas = np.full(lanes.WIDTH, beta)
        changes = np.clip(rng.normal(size=lanes.WIDTH) * rng.choice([0.3, 5]) / beta, -30, 30)
        costs = (changes / model._unit).astype(np.int64)
        scaled = 2**16 * chances(model, betas[:1], costs * model._unit)[0]
        for offset in range(-3, 4):
            bits = np.clip(scaled.astype(int) + offset, 0, 2**16 - 1)
            verdicts = decided_by_first_bits(
                costs, bits.astype(np.uint16), first_bits.formula_rows(model, betas)
            )
            # With room to spare, for processors that round otherwise.
            assert np.all((scaled - bits > 1.5)[verdicts == 1])
            assert np.all((scaled - bits < -0.5)[verdicts == 0])
            decided += np.sum(verdicts >= 0)
    assert decided > 25_000


def test_curie_weiss_is_the_same_without_its_table(monkeypatch):
    monkeypatch.setattr(curie_weiss, "_LARGEST_TABLE", 0)
    beside_plain(ladder_of(MODELS["curie-weiss"], 4), 50)


def misfit(values, exact_values, log_weights):
    """The p-value of independent draws against the exact distribution of an observable."""
    levels, which = np.unique(exact_values.round(7), return_inverse=True)
    expected = values.size * np.bincount(which, special.softmax(log_weights))
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, values.ravel())
    seen, rare = np.bincount(nearest, minlength=len(levels)), expected < 10
    if rare.any():
        rare[np.where(rare, np.inf, expected).argmin()] = True
        seen, expected = (np.r_[a[~rare], a[rare].sum()] for a in (seen, expected))
    return stats.chisquare(seen, expected).pvalue


@pytest.mark.parametrize(
    "count, swaps", [(1, "lifted"), (3, "lifted"), (3, "reversible"), (4, "in order")]
)
@pytest.mark.parametrize("name", MODELS)
def test_every_rung_has_its_exact_distribution(name, count, swaps):
    model, thin = MODELS[name], 100 if count == 1 else 12
    ladder, energy = ladder_of(model, count, swaps), model.observable("energy")
    run = sk.sample(ladder, 20_000 * thin, seed=2, thin=thin, burn_in=100)
    for rung, beta in enumerate(ladder.betas):
        assert misfit(run["energies"][..., rung], energy, -beta * energy) > 1e-4
    assert (
        misfit(run["magnetization"], model.observable("magnetization"), -model.beta * energy) > 1e-4
    )
    assert misfit(run["energy"], energy, -1.15 * model.beta * energy) < 1e-4  # a biased sampler


@pytest.mark.parametrize("beta", [0.0, 1e-9, 0.3, -0.4])
@pytest.mark.parametrize("size", [2, 3, 4, 6])
def test_a_sweep_is_ergodic_on_small_rings(size, beta):
    """With Metropolis's own chances, a sweep is trapped on each of these."""
    model, powers = sk.Ising.line(size, beta=beta), 2 ** np.arange(size)
    code = {"code": lambda spins: (spins > 0) @ powers}
    run = sk.sample(sk.temper(model, [beta]), 200_000, seed=3, thin=100, start=1, observables=code)
    codes, energy = (model.states() > 0) @ powers, model.observable("energy")
    assert misfit(run["code"], codes, -beta * energy) > 1e-4


@pytest.mark.parametrize("model", [sk.Ising.square(4, beta=1), sk.Potts.square(4, 3, beta=1)])
def test_the_hottest_rung_forgets_in_one_sweep(model):
    """No swap brings a replica from β = 1,000, so these are the sweep's own draws."""
    run = sk.sample(sk.temper(at_beta(model, 1000), [0, 1000]), 20_000, seed=4, start=1)
    hot = run["energies"][0, :, 0]
    assert abs(np.corrcoef(hot[1:], hot[:-1])[0, 1]) < 4 / np.sqrt(len(hot))


@pytest.mark.parametrize("count", [1, 2])
def test_chances_far_below_sixteen_bits_are_right(count):
    """A spin against its field, with a chance of 0.3 / 2¹⁶: rounded, it would be 0 or 1 / 2¹⁶."""
    rare, size, steps = 0.3 / 2**16, 500, 100_000
    beta = np.log(1 / rare - 1) / 2
    model = sk.Ising(sparse.csr_array((size, size)), beta, field=1, acceptance="heat-bath")
    run = sk.sample(sk.temper(model, [0, beta][-count:]), steps, seed=5, start=1)
    expected = rare * size * steps
    assert abs(np.sum(size - run["magnetization"]) / 2 - expected) < 4 * np.sqrt(expected)


def fingerprint():
    ladders = [sk.temper(MODELS[name], replicas=35, seed=1) for name in ("potts", "real")]
    runs = [sk.sample(ladder, 20_000, seed=1, thin=1000) for ladder in ladders]
    return repr([(a.betas.tolist(), b["energies"].tolist()) for a, b in zip(ladders, runs)])


def test_draws_do_not_depend_on_the_processor():
    """A generic processor has narrower vectors, and rounds a product before it adds."""
    script = "from tests.sampling.test_temper_kernels import fingerprint; print(fingerprint())"
    generic = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    root = Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", script], env=generic, cwd=root)
    assert printed.decode().strip() == fingerprint()
