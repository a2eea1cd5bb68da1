import numpy as np
import pytest
from scipy.signal import lfilter

import skewlib as sk

WAVE = np.cos(2 * np.pi * np.arange(100) / 100)


def autoregression(memory, draws, chains=1):
    def series(seed):
        noise = np.random.default_rng(seed).standard_normal((chains, draws))
        noise[:, 0] /= np.sqrt(1 - memory**2)
        return lfilter([1], [1, -memory], noise)

    return series, 1 / (1 - memory) ** 2


def walk(chain, draws, chains=1):
    def series(seed):
        return WAVE[sk.sample(chain, draws, seed, chains)["state"]]

    return series, chain.asymptotic_variance(WAVE)


@pytest.mark.filterwarnings("ignore::skewlib.SkewlibWarning")
@pytest.mark.parametrize(
    ("series", "exact"),
    [
        pytest.param(*walk(sk.LiftedRing(100, gamma=0.001), 100_000), id="lifted"),
        pytest.param(*walk(sk.LiftedRing(100, gamma=0), 50_000, 2), id="never turns"),
        pytest.param(*walk(sk.Ring(100), 200_000), id="reversible"),
        pytest.param(*autoregression(0, 1000), id="independent"),
        pytest.param(*autoregression(-0.9, 10_000), id="antithetic"),
        pytest.param(*autoregression(0.99, 10_000, 4), id="slow"),
    ],
)
def test_bias_and_coverage(series, exact):
    found = [sk.estimate(series(seed)) for seed in range(500)]
    assert np.mean([e.asymptotic_variance for e in found]) == pytest.approx(exact, rel=0.15)
    intervals = np.array([e.interval() for e in found])
    for shift, fair in [(0, True), (found[0].error, False)]:  # a biased sampler must fail
        coverage = np.mean((intervals[:, 0] < shift) & (shift < intervals[:, 1]))
        assert (0.92 <= coverage <= 0.98) == fair


def test_negative_correlation_gives_more_effective_draws_than_draws():
    assert sk.estimate(autoregression(-0.8, 20_000)[0](1)).ess == pytest.approx(9 * 20_000, rel=0.3)
    assert sk.estimate([0, 1] * 5000).error < 1e-3


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (np.ones(500), "constant"),
        (autoregression(0.999, 1000)[0](1), r"too short.*at least [\d,]+ draws"),
        ([0.0, 1.0], "too short"),
        (np.arange(10_000), "too short"),
        (autoregression(0.5, 5000, 2)[0](1) + [[0], [1]], "chains disagree"),
        (np.repeat([[0], [1]], 100, axis=1), "chains disagree"),
    ],
)
def test_cautions(series, message):
    with pytest.warns(sk.SkewlibWarning) as caught:
        assert sk.estimate(series).error >= 0
    with pytest.raises(sk.SkewlibWarning, match=message):
        raise caught[0].message


@pytest.mark.parametrize(
    ("series", "message"),
    [([1.0], "at least 2"), (np.zeros((2, 2, 2)), "shape"), ([0, np.nan], r"series\[1\] is nan")],
)
def test_bad_input(series, message):
    with pytest.raises(ValueError, match=message):
        sk.estimate(series)
