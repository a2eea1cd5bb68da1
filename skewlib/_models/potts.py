"""Potts models: E = −Σ_{i<j} J_ij [s_i = s_j], with s = 0 … q − 1."""

from typing import Any

import numpy as np

from .._input import checks
from .._input.labels import vectors
from .spins import SpinModel, Terms, common_unit, whole


class Potts(SpinModel):
    """Spins with `q` ≤ 256 colours on any graph, at inverse temperature `beta`.

    A step proposes another colour for one spin, both chosen at random. Colour c adds
    `moments[c]` to the magnetization: by default 1 for colour 0 and −1/(q − 1) for the others.
    `field` adds −field × magnetization to the energy.
    """

    #: The number of colours.
    q: int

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
        self.q = q = checks.count(q, "q", 2, 256)
        if moments is None:
            moments = np.r_[1, np.full(q - 1, -1 / (q - 1))]
        self._symbols = np.arange(q)
        self._moments = checks.vector(vectors.in_order(moments, "moments", None, q), "moments", [q])
        super().__init__(couplings, beta, field, acceptance)

    def _checked_field(self, field: Any) -> float:
        return checks.number(field, "field")

    def _whole_terms(self) -> Terms:
        couplings = self._arrays["couplings"].value
        checks.memory_allowed(25 * self.size * self.q, "a table of spins by colours", "Lower q.")
        sites = np.tile(-self.field * self._moments, (self.size, 1))
        unit = common_unit(np.r_[couplings.data, sites.ravel()])
        bonds = checks.with_data(couplings, whole(couplings.data, unit))
        return Terms(unit, 0, bonds, whole(sites, unit))
