"""Copies of a spin model at several temperatures, as `sample` and its kernels see them."""

import copy
from typing import Any

import numpy as np

from .._input import checks
from .._input.checks import Array
from .ising import CurieWeiss
from .spins import SpinModel

SWAPS = ("lifted", "reversible", "in order")
MOST_REPLICAS = 2**15 - 1


def checked_model(model: Any) -> SpinModel:
    if not isinstance(model, SpinModel):
        advice = ". To temper a model of your own by hand, see chapters/13-tempering.ipynb"
        if isinstance(getattr(model, "base", None), SpinModel):
            advice = ": pass its base"
        raise TypeError(f"tempering takes an Ising or Potts model, not {model!r:.80}{advice}")
    return model


def _checked_betas(betas: Any, coldest: float) -> Array:
    if isinstance(betas, range) and betas[MOST_REPLICAS:]:  # before it is listed
        raise ValueError(f"betas is too long: the limit is {MOST_REPLICAS:,}")
    values = checks.real_array(betas, "betas")
    if values.ndim != 1 or not 1 <= len(values) <= MOST_REPLICAS:
        raise ValueError(
            f"betas must list 1 to {MOST_REPLICAS:,} inverse temperatures, but its shape is "
            f"{values.shape}. To give only their number, use replicas="
        )
    values = np.sort(checks.vector(values, "betas"))
    # The tolerance lets 1 / temperatures pass, in single precision too.
    if not np.isclose(values[-1], coldest, rtol=1e-6, atol=0):
        raise ValueError(
            f"betas must go up to the model's beta, {coldest:.9g}, but the largest is "
            f"{values[-1]:.9g}"
        )
    values[-1] = coldest
    if (repeated := np.diff(values) <= 0).any():
        raise ValueError(f"betas must all differ, but {values[repeated.argmax()]:g} is repeated")
    if len(values) > 1:
        refuse_negative(values[0])
    return values


def refuse_negative(beta: float) -> None:
    if beta < 0:
        raise ValueError(
            f"a ladder cannot hold the negative beta {beta:g}. To temper a model at a "
            "negative beta, change the signs of beta, the couplings and the field"
        )


class Replicas:
    def __init__(self, model: SpinModel, betas: Any, swaps: str) -> None:
        self._model = copy.copy(checked_model(model))
        self._betas = _checked_betas(betas, model.beta)
        self._swaps = checks.choice(swaps, "swaps", SWAPS)

    @property
    def model(self) -> SpinModel:
        """A copy of the model as it was when it was tempered."""
        return copy.copy(self._model)

    @property
    def betas(self) -> Array:
        """The inverse temperatures, rising to `model.beta`."""
        return np.lib.stride_tricks.as_strided(self._betas, writeable=False)

    @property
    def swaps(self) -> str:
        """The order in which neighbouring temperatures try to swap."""
        return self._swaps


def typical_field(model: SpinModel) -> float:
    """About the inverse of the β at which the spins begin to feel their neighbours."""
    if isinstance(model, CurieWeiss):
        return float(max(0.5, abs(model.field[0])))
    terms = np.r_[model._bonds.data, np.ptp(model._sites, axis=1)].astype(float)
    among_random = np.sqrt(np.sum(terms**2) / model.size)
    among_aligned = abs(model._bonds.sum(axis=1).astype(float)).mean()
    return float(max(among_random, among_aligned / 2) * model._unit / 2)
