"""The studies of event chains run the chapter's samplers, and their rivals are right too."""

import ast
from itertools import combinations

import nbformat
import numpy as np
import pytest

from skewbook.studies import disk_race, disks, measuring, tasep

from ..helpers import ROOT


@pytest.fixture(scope="module")
def chapter():
    """The functions of the chapter's open cells, not compiled."""
    names = {"np": np, "njit": lambda function: function}
    for cell in nbformat.read(ROOT / "chapters/11-event-chains.ipynb", 4).cells:
        if cell.cell_type == "code" and not cell.metadata.get("tags"):
            functions = [n for n in ast.parse(cell.source).body if isinstance(n, ast.FunctionDef)]
            exec(compile(ast.Module(functions, []), "cell", "exec"), names)
    return names


def seed_words(seed):
    return np.random.default_rng(seed).integers(2**64, size=4, dtype=np.uint64)


def melted(columns, rows, packing):
    r, box = disks.crystal(columns, rows, packing)
    disks.pressures(r, box, 5, np.random.default_rng(1))
    return r, box


def closest_approach(r, box):
    apart = abs(r[:, :, None] - r[:, None])
    apart = np.minimum(apart, box[:, None, None] - apart)
    return (np.hypot(*apart) + 9 * np.eye(r.shape[1])).min()


def test_the_ring_study_draws_what_the_chapter_draws(chapter):
    shown = chapter["record"](chapter["lifted_tasep"], 8, 0.25, 300, 7, np.random.default_rng(1))
    stored = tasep.series("α = 1/4", 8, 7, 300, np.random.default_rng(1))
    np.testing.assert_allclose(shown, stored, atol=1e-12)


def misses(series, inefficiency):
    """The errors of the mean and of the inefficiency on five particles, in standard deviations."""
    v = inefficiency * variance_of_the_structure_factor(5)
    means = series.reshape(1000, -1).mean(axis=1)
    measured = len(series) / len(means) * means.var()
    of_the_mean = abs(series.mean() - 5 / 9) / np.sqrt(v / len(series))
    return of_the_mean, abs(measured / v - 1) / np.sqrt(2 / len(means))


def variance_of_the_structure_factor(N):
    sites = np.array(list(combinations(range(2 * N), N)))
    return np.var(abs(np.exp(1j * np.pi * sites / N).sum(axis=1)) ** 2 / N)


@pytest.mark.parametrize(
    ("sampler", "thin", "exact"),
    [("Metropolis", 1, 20.319290396), ("α = 1/2", 1, 10.638639726), ("direct", 9, 9)],
)
def test_each_sampler_of_the_ring_has_its_exact_mean_and_inefficiency(sampler, thin, exact):
    series = tasep.series(sampler, 5, thin, 500_000, np.random.default_rng(1))
    assert max(misses(series, exact / thin)) < 4
    measured = measuring.inefficiency_of_chains("S", series.reshape(25, -1), thin)
    assert abs(measured["S"] - exact) < 4 * measured["S_error"] < 0.25 * exact


@pytest.mark.parametrize("alpha", [0.0, 0.25])
def test_a_wrong_pullback_fails_that_test(alpha):
    series = tasep.record(tasep.lifted_tasep, 5, alpha, 500_000, 1, np.random.default_rng(1))
    assert max(misses(series, 10.638639726)) > 6


def test_the_pressure_study_draws_what_the_chapter_draws(chapter):
    shown = chapter["pressures"](*chapter["crystal"](9, 8, 0.65), 1, np.random.default_rng(1))
    stored = disks.pressures(*disks.crystal(9, 8, 0.65), 1, np.random.default_rng(1))
    np.testing.assert_array_equal(shown, stored)


@pytest.mark.parametrize("system", [(9, 8, 0.65), (6, 6, 0.2), (29, 30, 0.67)])
def test_cell_lists_do_not_change_an_event_chain(system):
    r, box = melted(*system)
    with_cells, rng = disk_race.with_cells(r.copy(), box), np.random.default_rng(2)
    for chain in range(500):
        move = chain % 2, rng.integers(r.shape[1]), rng.uniform(0, 8)
        r[:] = with_cells.r  # rounding errors would grow from chain to chain
        disks.event_chain(r, box, *move)
        disk_race.event_chain(with_cells, *move)
        np.testing.assert_allclose(with_cells.r, r, atol=1e-12)
    assert closest_approach(r, box) > 1


@pytest.mark.parametrize("system", [(9, 8, 0.65), (29, 30, 0.67)])
def test_cell_lists_do_not_change_metropolis(system):
    r, box = melted(*system)
    first, second = (disk_race.with_cells(r.copy(), box) for _ in range(2))
    disk_race.metropolis(first, 0.3, 100_000, seed_words(1))
    disk_race.metropolis_without_cells(second, 0.3, 100_000, seed_words(1))
    np.testing.assert_array_equal(first.r, second.r)
    assert (first.r != r).all() and closest_approach(first.r, box) >= 1


def test_the_order_is_one_in_a_crystal_and_small_in_a_thin_liquid():
    assert disk_race.order(*disks.crystal(9, 8, 0.65)) == pytest.approx(1)
    assert disk_race.order(*melted(9, 8, 0.4)) < 0.1
