"""`temper` and `Ladder` as a user meets them."""

import pickle
import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import reduce
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import sparse, special

import skewlib as sk
from skewbook.studies import torus

from ..helpers import ROOT, at_beta
from .test_temper_kernels import MODELS

GLASS = torus.glass(torus.random_bonds(8), 2.0)
SWAPS = "lifted", "reversible", "in order"


@pytest.fixture(scope="module")
def ladder():
    return sk.temper(GLASS, seed=1)


@pytest.fixture(scope="module")
def run(ladder):
    return sk.sample(ladder, 20_000, seed=1, chains=2, thin=2, burn_in=100)


def same(first, second):
    return list(first) == list(second) and all(np.array_equal(first[k], second[k]) for k in first)


def exact_log_z(model):
    return special.logsumexp(-model.beta * model.observable("energy"))


def test_records(ladder, run):
    count = len(ladder.betas)
    assert isinstance(ladder, sk.Ladder) and f"{count} temperatures" in repr(ladder)
    assert run["energies"].shape == run["rungs"].shape == (2, 10_000, count)
    assert np.array_equal(run["energy"], run["energies"][..., -1])
    assert np.all(np.sort(run["rungs"]) == np.arange(count))


def test_observables_see_the_coldest_replica(ladder):
    energy = {"mine": lambda spins: -spins @ (GLASS.couplings @ spins) / 2, "spins": lambda s: s}
    run = sk.sample(ladder, 60, seed=1, thin=3, observables=energy)
    assert np.array_equal(run["mine"], run["energy"])
    assert np.array_equal(run["spins"].sum(axis=2), run["magnetization"])


@pytest.mark.parametrize(
    "model",
    [GLASS, at_beta(GLASS, 1e6), sk.Ising.curie_weiss(40, 2), sk.Potts.square(6, 3, 1.5)],
    ids=repr,
)
def test_the_pilot_makes_all_pairs_reject_about_half(model):
    ladder = sk.temper(model, seed=2)
    rates = ladder.rejection_rates(sk.sample(ladder, 10_000, seed=1))
    assert ladder.betas[0] == 0 and ladder.betas[-1] == model.beta
    assert np.ptp(rates) < 0.1 and abs(len(rates) - 2 * rates.sum()) < 1


def test_the_pilot_takes_a_number_of_replicas_and_a_hottest_beta():
    ladder = sk.temper(GLASS, hottest=0.25, replicas=40, seed=1)
    assert len(ladder.betas) == 40 and ladder.betas[0] == 0.25
    assert np.ptp(ladder.rejection_rates(sk.sample(ladder, 20_000, seed=1))) < 0.06
    again = sk.temper(GLASS, hottest=0.25, replicas=40, seed=1)
    assert np.array_equal(ladder.betas, again.betas)


@pytest.mark.parametrize(
    "model",
    [
        sk.Ising(np.zeros((1, 1)), 1.0, field=0.3),
        sk.Ising(sparse.csr_array((4, 4)), 2.0),
        sk.Ising.square(2, beta=0.0),
        sk.Ising.square(2, beta=1e-12),
        sk.Ising.square(3, beta=1e-8, coupling=1e8),
        sk.Ising.square(3, beta=1e9, coupling=1e-9),
        sk.Ising.curie_weiss(1, 3.0),
    ],
    ids=repr,
)
def test_odd_models_are_tempered(model):
    ladder = sk.temper(model, seed=1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the series is constant")
        found = ladder.log_z(sk.sample(ladder, 5000, seed=1))
    assert abs(found.mean - exact_log_z(model)) <= 4 * found.error + 1e-9


def test_given_betas_are_sorted_and_cannot_be_changed():
    model = sk.Ising.square(4, beta=0.3)
    ladder = sk.temper(model, 1 / np.float32([1 / 0.3, 5, 10]))
    model.beta = ladder.model.beta = 7
    assert ladder.betas == pytest.approx([0.1, 0.2, 0.3]) and ladder.betas[-1] == 0.3
    assert ladder.model.beta == 0.3
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(ladder)).betas[0] = 0


@pytest.mark.parametrize(
    "model, options, message",
    [
        (sk.Ring(4), {}, "Ising or Potts model, not"),
        (sk.lift(GLASS, sk.along("energy")), {}, "pass its base"),
        (at_beta(GLASS, -1), {}, "change the signs"),
        (GLASS, {"betas": [-1, 2]}, "negative beta -1"),
        (GLASS, {"betas": [0, 1]}, "go up to the model's beta, 2, but the largest is 1"),
        (GLASS, {"betas": [0, 1, 1, 2]}, "1 is repeated"),
        (GLASS, {"betas": [0, np.nan, 2]}, "must be finite"),
        (GLASS, {"betas": []}, "must list"),
        (GLASS, {"betas": range(10**30)}, "betas is too long"),
        (GLASS, {"betas": 16}, "use replicas="),
        (GLASS, {"betas": [1, 2], "hottest": 0.5}, "leave out hottest"),
        (GLASS, {"hottest": 3}, r"hottest must .* \[0, 2\]"),
        (GLASS, {"hottest": 2, "replicas": 4}, "need a hottest below"),
        (GLASS, {"replicas": 0}, "at least 1"),
        (GLASS, {"replicas": 10**6}, "replicas is too large: the limit is 32,767"),
        (GLASS, {"swaps": "even"}, "'lifted', 'reversible', 'in order'"),
        (GLASS, {"seed": -1}, "seed must"),
    ],
)
def test_bad_input_is_named(model, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sk.temper(model, **options)


def test_a_model_of_ones_own_is_sent_to_the_chapter():
    directed = sk.DirectedModel(np.zeros(1), 1, lambda *_: (0.0, 0), lambda *_: None)
    for model in directed, sk.lift(directed):
        with pytest.raises(TypeError, match="by hand, see chapters/13-tempering.ipynb"):
            sk.temper(model)
    assert (ROOT / "chapters/13-tempering.ipynb").exists()


@pytest.mark.parametrize("count", [1, 5, 40])
@pytest.mark.parametrize("name", ["signs", "real", "potts", "curie-weiss"])
def test_a_run_does_not_depend_on_how_it_is_split(name, count, tmp_path):
    model = MODELS[name]
    ladder = sk.temper(model, np.linspace(model.beta, 0, count), swaps="lifted")
    options = {"seed": 1, "chains": 2, "thin": 3, "burn_in": 11}
    whole = sk.sample(ladder, 500, **options)
    sk.sample(ladder, 100, **options).extend(1).save(tmp_path / "run.npz")
    pieces = sk.load_run(tmp_path / "run.npz").extend(399)
    assert same(whole, pieces) and ladder.round_trips(whole) == ladder.round_trips(pieces)


def test_a_ladder_without_a_seed_resumes_from_its_checkpoint(tmp_path):
    path = tmp_path / "run.npz"
    first = sk.sample(sk.temper(GLASS), 100, seed=1, checkpoint=path)
    second = sk.sample(sk.temper(GLASS), 200, seed=1, checkpoint=path)
    assert same(first.extend(100), second) and list(tmp_path.iterdir()) == [path]


def test_other_processes_give_the_same_run(ladder, run):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        far = sk.sample(ladder, 20_000, seed=1, chains=2, thin=2, burn_in=100, executor=pool)
    assert same(run, far) and ladder.round_trips(run) == ladder.round_trips(far)


def test_a_loaded_run_knows_its_ladder(ladder, run, tmp_path):
    run.save(tmp_path / "run.npz")
    loaded = sk.load_run(tmp_path / "run.npz")
    for owner in ladder, sk.temper(loaded):
        assert owner.log_z(loaded) == ladder.log_z(run)
        assert owner.round_trips(loaded) == ladder.round_trips(run)
    with pytest.raises(ValueError, match="takes no options"):
        sk.temper(loaded, replicas=3)


def test_a_loaded_run_needs_no_code_to_be_read(ladder, tmp_path):
    run = sk.sample(ladder, 500, seed=1, thin=100, observables={"first": lambda spins: spins[0]})
    run.save(tmp_path / "run.npz")
    loaded = sk.load_run(tmp_path / "run.npz")
    assert sk.temper(loaded).round_trips(loaded) == ladder.round_trips(run) > 0


@pytest.mark.parametrize("part", ["replicas", "levels", "parity", "state"])
def test_a_damaged_walker_is_refused(ladder, part, tmp_path):
    run = sk.sample(ladder, 5, seed=1)
    run._walkers[0][part][0] += 100
    run.save(tmp_path / "run.npz")
    with pytest.raises(ValueError, match="damaged"):
        sk.load_run(tmp_path / "run.npz")


def test_runs_of_other_systems_are_refused(ladder):
    others = {
        "other numbers in its betas": sk.temper(GLASS, np.linspace(0, 2, len(ladder.betas))),
        "the run has reversible": sk.temper(GLASS, ladder.betas, swaps="reversible"),
        "other numbers in its matrix": sk.temper(sk.Ising.glass(8, 2.0, seed=5), ladder.betas),
        "not a run of a ladder": GLASS,
    }
    for message, system in others.items():
        for method in ladder.log_z, ladder.round_trips, ladder.rejection_rates, ladder.plot:
            with pytest.raises(ValueError, match=message):
                method(sk.sample(system, 10, seed=1))
    with pytest.raises(TypeError, match="expected the Run"):
        ladder.log_z(np.zeros(3))


def trips_in(rungs, since):
    """Arrivals at rung 0 from the top that follow an earlier visit to rung 0."""
    total = 0
    for path in np.vstack([np.arange(rungs.shape[1]), rungs]).T:
        steps = np.flatnonzero((path == 0) | (path == rungs.shape[1] - 1))
        hot = path[steps] == 0
        arrives = hot[1:] & ~hot[:-1] & (np.cumsum(hot)[:-1] > 0)
        total += np.sum(steps[1:][arrives] > since)
    return total


@pytest.mark.parametrize("swaps", SWAPS)
def test_round_trips_are_counted_whatever_is_recorded(ladder, swaps):
    ladder = sk.temper(GLASS, ladder.betas, swaps=swaps)
    rungs = sk.sample(ladder, 3000, seed=1)["rungs"][0]
    for thin, burn_in in (1, 0), (700, 0), (9999, 0), (1, 1000), (700, 1000):
        run = sk.sample(ladder, 3000 - burn_in, seed=1, thin=thin, burn_in=burn_in)
        assert ladder.round_trips(run) == trips_in(rungs, burn_in) > 30


@pytest.mark.parametrize("swaps", ["lifted", "reversible"])
def test_round_trips_follow_the_ring_when_energies_are_independent(swaps):
    """So hot, every sweep forgets the last; the many spins still make swaps fail."""
    model = sk.Ising(sparse.csr_array((2000, 2000)), 0.007, field=1)
    ladder, steps = sk.temper(model, np.linspace(0, model.beta, 4), swaps=swaps), 40_000
    run = sk.sample(ladder, steps, seed=1)
    rates = ladder.rejection_rates(run)
    expected = steps / (2 * np.sum(rates / (1 - rates)) + (2 if swaps == "lifted" else 2 * 3))
    assert abs(ladder.round_trips(run) - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("name", MODELS)
def test_log_z_of_small_models(name):
    ladder = sk.temper(MODELS[name], replicas=4, seed=1)
    found = ladder.log_z(sk.sample(ladder, 30_000, seed=1))
    assert abs(found.mean - exact_log_z(MODELS[name])) < 4 * found.error < 0.06


def test_the_pfaffians_agree_with_enumeration():
    bonds = np.random.default_rng(1).normal(size=(2, 4, 4))
    model = torus.glass(bonds, 1.3)
    energy = model.observable("energy")
    exact = exact_log_z(model), special.softmax(-1.3 * energy) @ energy
    assert torus.solve(bonds, 1.3) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("side, real", [(4, False), (8, True), (16, False)])
def test_log_z_and_energy_of_glasses(side, real):
    bonds = torus.random_bonds(side)
    bonds *= abs(np.random.default_rng(2).normal(size=bonds.shape)) if real else 1
    ladder = sk.temper(torus.glass(bonds, 2.0), seed=1)
    run = sk.sample(ladder, 100_000, seed=1, thin=5, burn_in=20_000)
    log_z, energy = torus.solve(bonds, 2.0)
    for found, exact in (ladder.log_z(run), log_z), (sk.estimate(run["energy"]), energy):
        assert abs(found.mean - exact) < 4 * found.error < 0.25


def test_the_interval_of_log_z_covers_over_seeds(ladder):
    """From random spins, with no burn-in, in runs just long enough to give no warning."""
    exact, _ = torus.solve(torus.random_bonds(8), 2.0)
    found = [ladder.log_z(sk.sample(ladder, 3500, seed=seed, thin=2)) for seed in range(150)]
    low, high = np.transpose([estimate.interval() for estimate in found])
    assert np.mean((low < exact) & (exact < high)) >= 0.9
    assert 0.8 < np.std([(one.mean - exact) / one.error for one in found]) < 1.25


def test_log_z_warns_and_explains(ladder):
    with pytest.warns(sk.SkewlibWarning, match=r"only \d+ round trips.*Run [\d,]+ steps"):
        ladder.log_z(sk.sample(ladder, 300, seed=1))
    blocked = sk.temper(sk.Ising.square(32, beta=50), [0, 50])
    with pytest.warns(sk.SkewlibWarning, match="only 0 round trips"):
        assert np.isfinite(blocked.log_z(sk.sample(blocked, 300, seed=1)).mean)
    with pytest.raises(ValueError, match="too few"):
        ladder.log_z(sk.sample(ladder, 1, seed=1))
    warm = sk.temper(GLASS, [1, 2])
    with pytest.raises(ValueError, match="starts at beta = 1.*hottest=0"):
        warm.log_z(sk.sample(warm, 100, seed=1))


def complete_potts(size, q, beta):
    """The model with couplings 1/N, and log Z as a sum over the numbers of each colour."""
    n = np.arange(size + 1)
    one_colour = np.exp(beta * n * (n - 1) / (2 * size)) / special.factorial(n)
    total = reduce(np.convolve, [one_colour] * q)[size] * special.factorial(size)
    return sk.Potts((1 - np.eye(size)) / size, q, beta), np.log(total)


def test_log_z_warns_whenever_it_misses_the_ordered_phase():
    model, exact = complete_potts(30, 20, 6.5)
    despite_round_trips = 0
    for seed in range(20):
        ladder = sk.temper(model, seed=seed)
        with warnings.catch_warnings(record=True, action="always") as cautions:
            found = ladder.log_z(sk.sample(ladder, 2000, seed=seed))
        if abs(found.mean - exact) > 5 * found.error:
            assert cautions
            despite_round_trips += "first-order" in str(cautions[0].message)
    assert despite_round_trips >= 5


def test_log_z_warns_below_what_the_uniform_states_give():
    model = sk.Potts.square(16, q=20, beta=1.02 * np.log(1 + np.sqrt(20)))
    ladder = sk.temper(model, seed=1)
    with pytest.warns(sk.SkewlibWarning, match="first-order transition: aligned spins stay"):
        found = ladder.log_z(sk.sample(ladder, 30_000, seed=1, thin=10))
    assert found.mean + 5 * found.error < np.log(20) + 512 * model.beta


def test_log_z_warns_if_the_round_trips_stop():
    """Once a replica has ordered, it holds the cold rung, and the early trips prove nothing."""
    model, exact = complete_potts(48, 20, 7.5)
    ladder = sk.temper(model, betas=model.beta * np.array([0, 0.5, 0.8, 1]))
    run = sk.sample(ladder, 5000, seed=3)
    assert ladder.round_trips(run) > 10 * len(ladder.betas)
    assert ladder.round_trips(run.extend(2000)) == ladder.round_trips(run)
    with pytest.warns(sk.SkewlibWarning, match="first-order"):
        found = ladder.log_z(run)
    assert abs(found.mean - exact) > 5 * found.error


def test_log_z_is_right_and_silent_once_both_phases_are_visited():
    model, exact = complete_potts(24, 10, 5.0)
    ladder = sk.temper(model, seed=1)
    found = ladder.log_z(sk.sample(ladder, 30_000, seed=1, thin=10, chains=2))
    assert abs(found.mean - exact) < 4 * found.error and found.error < 0.1


def test_views_of_a_run(ladder, run):
    assert run.to_arviz().posterior["energies"].shape == run["energies"].shape
    assert [ax.get_ylabel() for ax in run.plot_trace().axes] == ["energy", "magnetization"]
    assert "magnetization" in run._repr_html_()
    rejections, paths = ladder.plot(run).axes
    assert np.array_equal(rejections.patches[0].get_data().values, ladder.rejection_rates(run))
    steps, rungs = paths.lines[0].get_data()
    assert (run["rungs"][0, steps // 2 - 1] == rungs[:, None]).all(axis=0).any()
    alone = sk.temper(GLASS, [2])
    with pytest.raises(ValueError, match="no swaps"):
        alone.plot(sk.sample(alone, 10, seed=1))


def test_a_run_that_would_not_fit_is_refused(ladder):
    with pytest.raises(MemoryError, match="thin="):
        sk.sample(ladder, 10**12)


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tempering.md").read_text(), re.S)
    assert len(examples) > 1
    for example in examples:
        exec(example, {})
