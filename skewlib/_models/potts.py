"""Potts models: E = −Σ_{i<j} J_ij [s_i = s_j], with s = 0 … q − 1."""

from typing import Any

import numpy as np

from .. import _checks as checks
from .spins import SpinModel, common_unit, whole


class Potts(SpinModel):
    """Spins with `q` ≤ 256 colours on any graph, at inverse temperature `beta`.

    A step proposes another colour for one spin, both chosen at random. Colour c adds
    `moments[c]` to the magnetization: by default 1 for colour 0 and −1/(q − 1) for the others.
    `field` adds −field × magnetization to the energy.
    """

    def __init__(
        self,
        couplings: Any,
        q: int,
        beta: float,
        *,
        field: float = 0.0,
        moments: Any = None,
        acceptance: str = "metropolis",
    ) -> None:
        super().__init__(couplings, beta, acceptance)
        self.q = checks.count(q, "q", 2)
        if self.q > 256:
            raise ValueError(f"q must be at most 256, not {q}")
        if moments is None:
            moments = np.r_[1, np.full(self.q - 1, -1 / (self.q - 1))]
        self.field = checks.number(field, "field")
        self._symbols = np.arange(self.q)
        self._moments = checks.vector(moments, "moments", [self.q])
        sites = np.tile(-self.field * self._moments, (self.size, 1))
        self._unit = common_unit(np.r_[self.couplings.data, sites.ravel()])
        self._bonds = checks.with_data(self.couplings, whole(self.couplings.data, self._unit))
        self._sites = whole(sites, self._unit)
        self._offset = 0
