"""Compiled code gives plain Python's draws, or says at once why it is not used."""

import ctypes
import io
import math
import os
import site
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib import import_module
from multiprocessing import get_context

import numpy as np
import pytest
import scipy
from hypothesis import example, given
from hypothesis import strategies as st
from numba.extending import get_cython_function_address
from scipy import special, stats
from scipy.special import gammaln

import skewlib as sk
from skewlib._models.usercode import snapshot
from skewlib._models.usercode.compiler import jitted
from skewlib._sampling.kernels.user import UserKernel

from ..helpers import assert_same_draws, python, walk_model

TABLE = np.zeros((5, 8))


def flip(spins, move):
    spins.flat[move] *= -1


def draws(model, steps=3000, **options):
    return sk.sample(model, steps, seed=1, **options)


def spin_model(log_ratio, shape=(20, 20), **options):
    first = {"first": lambda spins: spins.flat[0]}
    return sk.Model(np.ones(shape), np.prod(shape), log_ratio, flip, first, **options)


def test_a_ring_that_reads_flat_at_minus_one_is_compiled_and_right():
    def log_ratio(s, move):
        return -0.6 * s.flat[move] * (s.flat[move - 1] + s.flat[(move + 1) % s.size])

    run = draws(spin_model(log_ratio, compile=True), 20_000)
    assert np.ptp(run["first"]) == 2
    assert_same_draws(run, draws(spin_model(log_ratio, compile=False), 20_000))


def test_flat_is_not_read_past_its_end():
    with pytest.raises(IndexError):
        draws(spin_model(lambda s, move: TABLE.flat[move], (41,)))


@pytest.mark.parametrize("rare", [0, 617, 999])
def test_a_difference_at_one_move_of_a_thousand_is_found(rare, monkeypatch):
    def log_ratio(s, move):
        # NumPy adds two truths to a truth, and numba to 2.
        return -s[move] * float((s[0] != 0) + (s[1] != 0) if move == rare else 1)

    monkeypatch.setattr("time.thread_time", lambda: 0.0)  # however slow the machine
    with pytest.warns(sk.SkewlibWarning, match=f"at move {rare}, log_ratio gives other results"):
        run = draws(spin_model(log_ratio, (1000,)))
    assert_same_draws(run, draws(spin_model(log_ratio, (1000,), compile=False)))


def test_observables_are_compared_where_nearly_every_move_is_forbidden():
    def log_ratio(s, move):
        return 0.0 if move == 100 else -np.inf

    observables = {"either": lambda s: float((s[0] != 0) + (s[1] != 0))}
    model = sk.Model(np.ones(6400), 6400, log_ratio, flip, observables)
    with pytest.warns(sk.SkewlibWarning, match="the observable 'either' gives other results"):
        assert (draws(model)["either"] == 1).all()


def test_a_difference_at_one_sign_of_one_family_is_found(monkeypatch):
    def propose(x, family, sign, rng):
        return -rng.random(), sign

    def apply(x, family, sign, move):
        x[family] += move
        if family == 211 and sign < 0:
            x[1:4] += x[:3] * 0 + 1
            x[1:4] += x[:3]  # NumPy copies what overlaps, and numba does not

    monkeypatch.setattr("time.thread_time", lambda: 0.0)
    with pytest.raises(TypeError, match="at family 211, apply gives other results"):
        draws(sk.DirectedModel([1] * 300, 300, propose, apply, compile=True))


@cache
def both_versions(statement):
    names = {"np": np, "math": math}
    exec(f"def f(a, i, j):\n    {statement}", names)
    return names["f"], jitted(names["f"], wraps=False)


def outcome(function, i, j):
    array = np.arange(1, 13).reshape(3, 4)
    with np.errstate(all="ignore"):
        try:
            return np.append(array, function(array, i, j) or 0)
        except (IndexError, ArithmeticError, ValueError) as error:
            return error


@pytest.mark.parametrize(
    "statement",
    [
        "return a[i, j] + a[j][i]",
        "return a.flat[i] + a.flat[-1]",
        "return a.T.flat[i] - a[:, 1:].flat[np.int8(j)]",
        "return a.ravel()[i] + a.take(j)",
        "return a[np.array([i, j])].sum()",
        "return a[i:j].sum() + a[0, j:i:-1].sum()",
        "return a[0][a[1, :i] > 6].sum()",
        "return a[..., i][j] + (1, 2, 3)[j]",
        "a.flat[i] += j; a.flat[-2] = i",
        "flat = a.T.flat; flat[i] = flat[j]",
        "a[0][a[1, :i] > 6] = j",
        "a[i, j] = 99",
    ],
)
@given(st.integers(-13, 13), st.integers(-5, 5))
@example(-1, 0)
@example(12, 0)
@example(4, 1)
def test_compiled_indexing_is_numpys(statement, i, j):
    plain, compiled = (outcome(f, i, j) for f in both_versions(statement))
    if isinstance(plain, Exception):
        assert isinstance(compiled, IndexError)
    else:
        np.testing.assert_array_equal(compiled, plain)


@pytest.mark.parametrize(
    "expression",
    [
        "i // j + i % j",
        "a[0, 1] // j + a[0, 1] % j",
        "i / j + i / 2 % j + i / 2 // j",
        "i * j * i",
        "i ** (j % 9 - 2)",
        "i << abs(j)",
        "i >> abs(j)",
        "(i & j) + (i | ~j) + (i ^ j)",
        "round(i / 2) + int(i / 2) + math.floor(i / 2) + min(i, j)",
    ],
)
@given(st.integers(-(2**40), 2**40), st.integers(-70, 70))
@example(-5, 64)
@example(5, -3)
def test_compiled_arithmetic_is_pythons_or_raises_and_so_is_repeated(expression, i, j):
    plain, compiled = (outcome(f, i, j) for f in both_versions(f"return float({expression})"))
    if not isinstance(compiled, ArithmeticError):
        np.testing.assert_allclose(compiled, plain, rtol=1e-14)


def test_a_value_in_an_installed_module_is_read_afresh(tmp_path, monkeypatch):
    (tmp_path / "installed_settings.py").write_text("FIELD = 0.0")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(snapshot, "_INSTALLED", (*site.getsitepackages(), str(tmp_path)))
    settings = import_module("installed_settings")
    model = spin_model(lambda s, move: -settings.FIELD * s[move], (2,), compile=True)
    before = draws(model)
    settings.FIELD = 2.0
    by_hand = spin_model(lambda s, move: -2.0 * s[move], (2,), compile=False)
    assert_same_draws(draws(model), draws(by_hand))
    assert abs(before.extend(3000)["first"][0, 3000:].mean()) < 0.2


def special_functions(x, k):
    """Reached by each kind of import, with integers, reals and arrays."""
    one = gammaln(x), special.digamma(x), scipy.special.erf(x), special.log_ndtr(-x)
    two = special.betaln(x, k + 1), special.xlogy(k, x), special.expit(x), special.log_expit(k)
    more = special.betainc(2, k + 1, 1 / (1 + x)), special.comb(5, k), special.factorial(k - 1)
    array = np.array([x, -np.inf, k])
    whole = special.logsumexp(array), special.softmax(array)[0], gammaln(np.arange(1, 4) * x).sum()
    return one + two + more + whole


@given(st.floats(1e-3, 50), st.integers(0, 7))
def test_scipys_special_functions_compile(x, k):
    found, expected = jitted(special_functions, False)(x, k), special_functions(x, k)
    assert found[:9] == expected[:9]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("n", [3, 200, -200])
def test_impossible_counts_are_zero_however_large(n):
    def counts(n):
        return special.factorial(-n), special.comb(10 * n, -5 * n), special.comb(-10 * n, 5 * n)

    np.testing.assert_allclose(jitted(counts, False)(n), counts(n), rtol=1e-12)


def test_a_model_that_cannot_be_pickled_still_compiles():
    address = get_cython_function_address("scipy.special.cython_special", "gammaln")
    by_pointer = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int)(address)
    model = spin_model(lambda s, move: -by_pointer(3.0, 0) * s[move], (2,), compile=True)
    by_hand = spin_model(lambda s, move: -gammaln(3.0) * s[move], (2,), compile=False)
    assert_same_draws(draws(model), draws(by_hand))


def normal(x):
    return stats.norm.logpdf(x)


def through_a_helper(x, family, sign, rng):
    step = sign * rng.random()
    return normal(x[0] + step) - normal(x[0]), step


def shift(x, family, sign, step):
    x[0] += step


NAMES_THE_CALL = r"normal fails at `return stats.norm.logpdf\(x\)`"


def test_a_fallback_names_the_call_once_however_short_the_run():
    model = sk.DirectedModel([0.0], 1, through_a_helper, shift, {"x": lambda x: x[0]})
    for use in (lambda: draws(model, 600, chains=2), lambda: sk.compare(model, "x", steps=10)):
        with pytest.warns(sk.SkewlibWarning, match="plain Python.*" + NAMES_THE_CALL) as caught:
            use()
        assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(TypeError, match=NAMES_THE_CALL + ". numba says"):
        draws(sk.DirectedModel([0.0], 1, through_a_helper, shift, compile=True))
    with warnings.catch_warnings(action="error"):
        assert not model.compiled
        draws(sk.DirectedModel([0.0], 1, through_a_helper, shift, compile=False), 10)


def test_a_fallback_on_a_worker_is_heard_here():
    model = sk.DirectedModel([0.0], 1, through_a_helper, shift)
    with (
        ProcessPoolExecutor(1, get_context("spawn")) as pool,
        pytest.warns(sk.SkewlibWarning, match="normal fails.*'norm'"),
    ):
        draws(model, 10, executor=pool)


@pytest.mark.parametrize("use", [draws, lambda model: sk.compare(model, "total", steps=10)])
def test_the_progress_line_says_that_it_is_compiling(use, monkeypatch):
    shown, advance = threading.Event(), UserKernel.advance

    class Screen(io.StringIO):
        def write(self, text):
            if "compiling" in text:
                shown.set()

    def advance_once_shown(*arguments):
        assert shown.wait(600)
        advance(*arguments)

    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr(sys, "stderr", Screen())
    monkeypatch.setattr(UserKernel, "advance", advance_once_shown)
    use(walk_model(compile=False))
    assert shown.is_set()


WITHOUT_JIT = """
import warnings, skewlib as sk
from tests.helpers import walk_model
line = sk.Ising.line(4, beta=1)
for system in (sk.Ring(5), line, sk.temper(line, betas=[1])):
    try:
        sk.sample(system, 10)
    except RuntimeError as error:
        print(error)
warnings.showwarning = lambda message, *rest: print(message)
print(walk_model().compiled, sk.sample(walk_model(), 500, seed=1)["code"].sum())
"""


def test_without_numbas_compiler_the_variable_is_named():
    output = python(WITHOUT_JIT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}).communicate()[0]
    *messages, last = output.splitlines()
    assert len(messages) == 4 and all("NUMBA_DISABLE_JIT" in message for message in messages)
    assert last == f"False {draws(walk_model(compile=False), 500)['code'].sum()}"


def test_a_log_ratio_that_is_an_array_names_its_function():
    with pytest.raises(ValueError, match=r"propose must be one number.*\(1,\)"):
        sk.DirectedModel([0.0], 1, lambda x, family, sign, rng: (-x * sign, sign), shift)
    with pytest.raises(ValueError, match="log_ratio must be one number"):
        spin_model(lambda s, move: -s[:1], (2,))


def test_a_state_cannot_start_empty_and_grow():
    functions = lambda state, family, sign, rng: (0.0, 0), lambda state, family, sign, move: None
    with pytest.raises(ValueError, match="start is empty.*count beside a padded array"):
        sk.DirectedModel([], 1, *functions)
    with pytest.warns(sk.SkewlibWarning, match="a part of start is empty"):
        sk.DirectedModel(([], [0.0]), 1, *functions)


def test_moves_and_families_have_a_limit():
    with pytest.raises(ValueError, match="families is too large: the limit is 100,000,000"):
        sk.DirectedModel([0.0], 10**12, through_a_helper, shift)
    with pytest.raises(ValueError, match="moves is too large"):
        sk.Model([1], 10**8 + 1, lambda s, move: 0.0, flip)
