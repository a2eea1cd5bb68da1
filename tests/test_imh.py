"""The steps of imh.py, called directly with every random number, against the lifted matrix."""

import math
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import skewlib as sk
from skewlib import imh

from .directed_models import exact_chain
from .helpers import walk_model

LOG_WEIGHTS = np.log([1.0, 3.0, 2.0, 0.5])
GRID = (np.arange(50) + 0.5) / 50


def scripted(*numbers):
    return SimpleNamespace(random=iter(numbers).__next__)


def log_ratio(state, move):
    new = state[0] + 2 * move - 1
    return LOG_WEIGHTS[new] - LOG_WEIGHTS[state[0]] if 0 <= new < 4 else -np.inf


def apply(state, move):
    state[0] += 2 * move - 1


def guide_change(state, move):
    return 2 * move - 1


@pytest.mark.parametrize("rule", ["sh1", "sh2", "sh3", "tcv"])
def test_the_imh_step_has_the_probabilities_of_the_lifted_matrix(rule):
    settings = imh.Settings(2, False, getattr(imh, rule.upper()), 0.8, np.inf, 0.0)
    found = np.zeros((8, 8))
    for row, move, first, second in product(
        range(8), (0.25, 0.75), GRID, GRID[:: 1 if rule == "tcv" else 50]
    ):
        state, rng = [row % 4], scripted(move, first, second)
        cache = imh.Cache(np.zeros((3, 2)), np.zeros(3, int), np.ones(1, int))
        functions = log_ratio, guide_change, apply
        direction = imh.imh_step(state, 1 if row < 4 else -1, *functions, settings, cache, rng)
        found[row, state[0] + 4 * (direction < 0)] += 1
    proposal = (np.eye(4, k=1) + np.eye(4, k=-1) + np.diag([1, 0, 0, 1])) / 2
    base = sk.metropolis_hastings(proposal, log_weights=LOG_WEIGHTS)
    exact = sk.lift(base, sk.along(np.arange(4), 0.8), rule).matrix.toarray()
    np.testing.assert_allclose(found / found[0].sum(), exact, atol=1 / len(GRID))


@pytest.mark.parametrize("lifted", [True, False])
def test_the_directed_step_has_the_probabilities_of_its_matrix(lifted):
    def propose(state, family, sign, rng):
        return log_ratio(state, sign > 0), None

    def shift(state, family, sign, move):
        state[0] += sign

    ahead = lambda x, family, sign: [x + sign] * (0 <= x + sign < 4)  # noqa: E731
    exact, _ = exact_chain(range(4), LOG_WEIGHTS.__getitem__, 1, ahead, lifted)
    found = np.zeros_like(exact)
    for row, coin, uniform in product(range(len(exact)), (0.25, 0.75), GRID):
        state, signs = [row % 4], np.array([1 if row < 4 else -1])
        rng = scripted(uniform) if lifted else scripted(coin, uniform)
        imh.directed_step(state, signs, lifted, propose, shift, rng)
        found[row, state[0] + 4 * (lifted and signs[0] < 0)] += 1
    np.testing.assert_allclose(found / found[0].sum(), exact, atol=1 / len(GRID))


def test_the_bound_in_accepts_decides_as_the_logarithm_does():
    ends = 2.0 ** -np.arange(1, 54)
    for u in np.r_[0, GRID, ends, 1 - ends]:
        exact = math.log(u + 1e-300)
        edges = np.array([exact, u - 1, 0, -np.inf])
        for ratio in np.r_[edges, np.nextafter(edges, 1), np.nextafter(edges, -np.inf)]:
            assert imh.accepts(ratio, scripted(u)) == (exact < ratio)


def test_sample_runs_these_very_steps(monkeypatch):
    sk.sample(walk_model(compile=False), 1)  # the first run shows the real steps to numba
    calls = []
    monkeypatch.setattr(imh, "imh_step", lambda *arguments: calls.append("imh") or 1)
    monkeypatch.setattr(imh, "directed_step", lambda *arguments: calls.append("directed"))
    functions = lambda x, family, sign, rng: (0.0, 0), lambda x, family, sign, move: None
    sk.sample(walk_model(compile=False), 3)
    sk.sample(sk.DirectedModel([0], 1, *functions, compile=False), 2)
    assert calls == ["imh"] * 3 + ["directed"] * 2


def test_the_file_stays_short_enough_to_read():
    assert len(Path(imh.__file__).read_text(encoding="utf-8").splitlines()) < 200
