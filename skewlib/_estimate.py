"""The mean of a correlated series, with an error bar.

The asymptotic variance is the spectral density at frequency zero. Summing the autocorrelation
function up to a cut-off fails on lifted chains, where it oscillates. Here the series is averaged
in batches, which damps the fast and oscillating parts, and autoregressions fitted to the batch
means account for the correlation that remains. Their orders are weighted by Akaike's criterion.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from . import _checks as checks
from ._checks import Array

_FEWEST_EFFECTIVE = 50
_HIGHEST_ORDER = 24


@dataclass(frozen=True, repr=False)
class Estimate:
    """What `estimate` returns."""

    #: The mean over all chains and draws.
    mean: float
    #: Its standard error, √(asymptotic_variance / draws).
    error: float
    #: Eq. (16), with one draw as the unit of time. Multiply by `thin` to count in steps.
    asymptotic_variance: float
    #: The number of independent draws that would give this error. It can exceed the draws.
    ess: float
    #: `asymptotic_variance` is itself uncertain by the fraction √(2 / degrees_of_freedom).
    degrees_of_freedom: float

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the mean, which allows for the noise in `error` itself."""
        level = checks.number(level, "level", 0, 1)
        half = float(special.stdtrit(self.degrees_of_freedom, (1 + level) / 2)) * self.error
        return self.mean - half, self.mean + half

    def _value(self) -> str:
        if not 0 < self.error < np.inf:
            return f"{self.mean:g} ± {self.error:g}"
        places = max(1 - int(np.floor(np.log10(self.error))), 0)
        return f"{self.mean:.{places}f} ± {self.error:.{places}f}"

    def __repr__(self) -> str:
        return f"{self._value()} ({self.ess:,.0f} effective draws)"


def estimate(series: Any) -> Estimate:
    """The mean of a stationary series, 1-D or of shape (chains, draws), and its error.

    A `SkewlibWarning` reports a constant series, one that is too short for its correlation,
    and chains that disagree.

    >>> import skewlib as sk
    >>> run = sk.sample(sk.LiftedRing(10), 100_000, seed=1)
    >>> low, high = sk.estimate(run["state"]).interval()
    >>> low < 4.5 < high
    True
    """
    values = np.asarray(series)
    if values.dtype.kind not in "biuf":
        values = checks.real_array(series, "series")
    draws = np.atleast_2d(values)
    if values.ndim not in (1, 2) or draws.shape[1] < 2 or not len(draws):
        raise ValueError(
            f"series must be 1-D or of shape (chains, draws), with at least 2 draws, "
            f"but its shape is {values.shape}"
        )
    if not np.isfinite(values).all():
        at = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(f"series{at.tolist()} is {values[tuple(at)]}; it must be finite")
    result, cautions = assess(draws)
    for caution in cautions:
        checks.warn(caution)
    return result


def assess(draws: Array) -> tuple[Estimate, list[str]]:
    """The estimate from finite draws of shape (chains, draws), and the cautions that go with it."""
    chains, length = draws.shape
    means, spread = draws.mean(axis=1, dtype=float), float(draws.var(dtype=float))
    if draws.min() == draws.max() or not spread:
        caution = (
            f"the series is constant over its {length:,} draws: either the observable is, or the "
            "chain is stuck and needs a run many times longer"
        )
        return Estimate(float(draws[0, 0]), 0.0, 0.0, np.nan, 1.0), [caution]
    mean, cautions = float(means.mean()), []
    batches, size = _batch_means(draws)
    batches -= means[:, None]
    density, freedom = _zero_frequency_density(batches)
    variance = size * density
    if chains > 1:
        between = length * float(means.var(ddof=1))
        if between > variance * special.fdtri(chains - 1, freedom, 0.999):
            cautions.append(
                f"the chains disagree: their means run from {means.min():.4g} to "
                f"{means.max():.4g}, more than their own errors allow. The error is taken from "
                "that spread; run longer or discard more burn-in"
            )
            variance, freedom = between, chains - 1
    # A smooth drift can pass for part of a slow oscillation, whose variance is small.
    memory = max(variance / spread, size * _half_life(batches))
    needed = _FEWEST_EFFECTIVE * max(memory * np.sqrt(chains), chains)
    if draws.size < needed:
        cautions.append(
            f"the series is too short for its correlation, so the error is unreliable: "
            f"run at least {max(needed / chains, 2 * length):,.0f} draws per chain, not {length:,}"
        )
    ess = draws.size * spread / variance if variance else np.inf
    return Estimate(mean, float(np.sqrt(variance / draws.size)), variance, ess, freedom), cautions


def _batch_means(draws: Array) -> tuple[Array, int]:
    """With 16 n^⅓ batches, both their number and their size grow with the run."""
    chains, length = draws.shape
    size = max(int(length / max(16 * draws.size ** (1 / 3) / chains, 32)), 1)
    kept = draws[:, length % size :]
    return kept.reshape(chains, -1, size).mean(axis=2, dtype=float), size


def _half_life(batches: Array) -> int:
    """The last lag before the autocorrelation first falls to a half."""
    lag, half = 1, np.sum(batches**2) / 2
    while np.sum(batches[:, lag:] * batches[:, :-lag]) > half:
        lag += 1
    return lag - 1


def _zero_frequency_density(batches: Array) -> tuple[float, float]:
    """The density within centred rows, and the degrees of freedom of that estimate."""
    count = batches.shape[1]
    fits = _burg(batches, min(_HIGHEST_ORDER, count // 4))
    orders, total = np.arange(len(fits)), batches.size
    noises = np.array([noise for noise, _ in fits])
    if not noises[-1]:
        return 0.0, 1.0
    criterion = total * np.log(noises) + 2 * orders * total / np.maximum(total - orders - 2, 1)
    weights = special.softmax(-criterion / 2)
    # Subtracting each chain's mean takes about this share of the density away.
    lost = np.minimum((1 + 2 * orders) / count, 0.5)
    logs = np.log(noises / np.array([_gain(a) for _, a in fits]) / (1 - lost))
    average = weights @ logs
    spreads = np.array([_log_variance(a) for _, a in fits]) / total + (logs - average) ** 2
    return float(np.exp(average)), max(2 / float(weights @ spreads), 1)


def _burg(rows: Array, highest: int) -> list[tuple[float, Array]]:
    """The noise variance and the coefficients (1, a₁, …) of each order, by Burg's method."""
    forward = backward = rows
    fits = [(float(np.mean(rows**2)), np.ones(1))]
    for _ in range(highest):
        forward, backward = forward[:, 1:], backward[:, :-1]
        if not (power := np.sum(forward**2 + backward**2)):
            break
        reflection = np.clip(-2 * np.sum(forward * backward) / power, -1 + 1e-12, 1 - 1e-12)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        noise, padded = fits[-1][0], np.r_[fits[-1][1], 0]
        fits.append((noise * (1 - reflection**2), padded + reflection * padded[::-1]))
    return fits


def _gain(coefficients: Array) -> float:
    """The squared response at frequency zero. A series without noise can round it to 0."""
    return max(float(coefficients.sum()) ** 2, 1e-24)


def _log_variance(coefficients: Array) -> float:
    """The variance of the fit's log density at zero, times the number of points.

    The inverse covariance matrix of an autoregression is known from its coefficients (Gohberg
    and Semencul), and only the sum of its entries is needed.
    """
    heads, tails = coefficients[:-1].cumsum(), coefficients[:0:-1].cumsum()
    return float(2 + 4 * (heads @ heads - tails @ tails) / _gain(coefficients))
