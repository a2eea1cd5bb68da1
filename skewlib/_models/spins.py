"""Spins with q colours on a graph: the form that Ising and Potts models share.

E = unit · (offset − Σ_bonds K_ij [c_i = c_j] + Σ_i site[i, c_i]), with whole numbers K and site.
Energies are then integers: a running total cannot drift, and a change of zero is exactly zero.
"""

from abc import abstractmethod
from fractions import Fraction
from math import lcm
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from .._input import checks
from .._input.checks import Array, Sparse
from .._input.labels import containers, matching, vectors
from .._input.watched import Watched
from ..chain import Chain
from .base import ENUMERATION_LIMIT, BaseModel, Enumeration
from .couplings import checked_couplings, lattice, sorted_as_text, spin_names


def common_unit(values: Array) -> float:
    """A unit of which all values are small multiples, or else one far below their precision."""
    sizes = np.unique(abs(values[values != 0]))
    if not len(sizes):
        return 1.0
    if len(sizes) <= 100 and sizes[-1] < 1e4 * sizes[0]:
        ratios = sizes / sizes[0]
        parts = lcm(*(Fraction(ratio).limit_denominator(100).denominator for ratio in ratios))
        if parts <= 1000 and np.allclose(ratios * parts, (ratios * parts).round(), 1e-14, 0):
            return float(sizes[0] / parts)
    return float(2 ** (np.ceil(np.log2(abs(values).sum())) - 59))


def whole(values: Array, unit: float) -> Array:
    return np.rint(values / unit).astype(np.int64)


def check_precision(model: "SpinModel", arrays: dict[str, Watched], beta: float) -> None:
    """Refuse a term so large that the others are lost beside it, if at this β they matter."""
    couplings, size = arrays["couplings"].value, model.size
    fields = np.outer(arrays["field"].value, model._moments)
    # The last digit of an energy as a float. The whole numbers have at least 5 more bits.
    digits = [float(abs(values * 2**-53).sum()) for values in (couplings.data, fields)]
    last_digit = digits[0] + digits[1] * size / len(fields)
    if abs(beta) * last_digit < 1e-7:
        return
    fields = np.broadcast_to(fields, (size, fields.shape[1]))  # Potts spins share one row
    terms = sparse.hstack([couplings, Sparse(fields)], format="coo")
    sizes = abs(terms.data)

    def matter(errors: Array) -> bool:
        large = errors * (errors > sizes / 1000)
        return abs(beta) * float(np.bincount(terms.row, large).max()) > 0.01

    if matter(np.minimum(sizes, last_digit)):
        names, at = model.labels or range(size), sizes.argmax()
        spin, other = names[terms.row[at]], terms.col[at]
        term = f"coupling of {spin, names[other]}" if other < size else f"field on spin {spin!r}"
        problem = f"the {term} is {sizes[at]:g} in size, so the small terms are rounded away"
        advice = "To pin a spin or a bond, the sum of its other terms plus 40 / beta is enough"
        unit = 2 ** (np.ceil(np.log2(last_digit)) - 6)  # as in common_unit
        if matter(abs(sizes - unit * np.rint(sizes / unit))):
            raise ValueError(f"{problem}. {advice}")
        checks.warn(f"{problem} in recorded energies, chain() and tempering. {advice}")


class Terms(NamedTuple):
    """The parts of the energy, as at the top of this file."""

    unit: float
    offset: int
    bonds: Sparse
    sites: Array


class SpinModel(BaseModel):
    _observable_names = ("energy", "magnetization")

    #: The number of spins.
    size: int
    #: The names of the spins, in order, or None if they are just 0, 1, …
    labels: tuple[Any, ...] | None
    #: The inverse temperature.
    beta: float
    _symbols: Array  # how the user writes each colour
    _moments: Array  # what each colour adds to the magnetization
    _known_terms: Terms | None = None

    def __init__(self, couplings: Any, beta: float, field: Any, acceptance: str) -> None:
        self.labels, self.size = spin_names(couplings, field)
        checks.memory_allowed(45 * self.size, f"a model of size {self.size:,}", "Shrink it.")
        self._arrays = {"couplings": Watched(checked_couplings(couplings, self.labels, self.size))}
        self._sorted_as_text = sorted_as_text(couplings, self.labels or ())
        self.field = field
        self.acceptance = acceptance
        self.beta = beta  # last, since it checks the whole model

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "moments" or (name in ("size", "q", "labels") and hasattr(self, name)):
            raise AttributeError(f"a model's {name} cannot be changed; make a new model")
        if name == "beta":
            value = checks.number(value, "beta")
            check_precision(self, self._arrays, value)
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, object]:
        """Copies and pickles share nothing that can change."""
        terms = self._terms  # first, since it takes up any edits to the arrays
        arrays = {name: Watched(watched.value) for name, watched in self._arrays.items()}
        return vars(self) | {"_arrays": arrays, "_known_terms": terms}

    @property
    def couplings(self) -> Sparse:
        """The matrix J. Like `beta`, `field` and `acceptance`, it may be assigned or edited."""
        return self._arrays["couplings"].shown()

    @couplings.setter
    def couplings(self, couplings: Any) -> None:
        self._store("couplings", checked_couplings(couplings, self.labels, self.size), couplings)

    @property
    def field(self) -> Any:
        """The field: h on each spin of an Ising model, and one number for a Potts model."""
        return self._arrays["field"].shown()

    @field.setter
    def field(self, field: Any) -> None:
        self._store("field", self._checked_field(field), field)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} model of {self.size:,} spins at beta={self.beta:g}>"

    @classmethod
    def line(
        cls, length: int, *first: Any, coupling: float = 1, periodic: bool = True, **rest: Any
    ) -> Self:
        """A one-dimensional chain of spins. Other arguments, such as `beta`, go to the class."""
        return cls(lattice(length, 1, periodic, coupling), *first, **rest)

    @classmethod
    def square(
        cls, length: int, *first: Any, coupling: float = 1, periodic: bool = True, **rest: Any
    ) -> Self:
        """A square lattice of length² spins, numbered row by row."""
        return cls(lattice(length, 2, periodic, coupling), *first, **rest)

    @classmethod
    def cubic(
        cls, length: int, *first: Any, coupling: float = 1, periodic: bool = True, **rest: Any
    ) -> Self:
        """A cubic lattice of length³ spins."""
        return cls(lattice(length, 3, periodic, coupling), *first, **rest)

    def chain(self) -> Chain:
        """The exact transition matrix of a model with at most 262,144 states."""
        self._check_listing(160, "the matrix")
        return super().chain()

    def _check_listing(self, bytes_per_move: int, what: str) -> None:
        q = len(self._symbols)
        if self.size * np.log2(q) > np.log2(ENUMERATION_LIMIT):
            raise MemoryError(
                f"the model has {q}^{self.size} states, and the limit for listing them is "
                f"{ENUMERATION_LIMIT:,}. Use sample() instead"
            )
        moves = q**self.size * self.size * (q - 1)
        checks.memory_allowed(bytes_per_move * moves, f"{what} of {moves:,} moves", "Use sample().")

    def _store(self, name: str, checked: Any, source: Any) -> None:
        old = self._arrays.get(name)
        if self._sorted_as_text and not (old and source is old.shown()):
            self._warn_of_order(source, name)
        new = old.replaced(checked, source) if old else Watched(checked)
        if hasattr(self, "beta"):  # first, so that a refused assignment changes nothing
            check_precision(self, self._arrays | {name: new}, self.beta)
        self._arrays = self._arrays | {name: new}
        self._known_terms = None

    def _warn_of_order(self, values: Any, name: str) -> None:
        given = containers.keyed(values)
        by_label = given.axis.kind != "counter" if given else containers.labelled(values)
        if not by_label and (sparse.issparse(values) or len(np.unique(values)) > 1):
            checks.warn(
                f"{name} goes by position, and the spins are sorted as text: "
                f"{matching.listed(self.labels or ())}, as in model.labels. Give it as a dict"
            )

    def _take_up_edits(self) -> None:
        """Treat an edit in place as an assignment."""
        for name, watched in self._arrays.items():
            if watched.is_edited():
                try:
                    setattr(self, name, watched.shown())
                except ValueError as error:
                    raise ValueError(f"after an edit to model.{name}: {error}") from None

    @abstractmethod
    def _checked_field(self, field: Any) -> Any: ...

    @abstractmethod
    def _whole_terms(self) -> Terms: ...

    @property
    def _terms(self) -> Terms:
        self._take_up_edits()
        if self._known_terms is None:
            self._known_terms = self._whole_terms()
        return self._known_terms

    _unit = property(lambda self: self._terms.unit)
    _bonds = property(lambda self: self._terms.bonds)
    _sites = property(lambda self: self._terms.sites)

    def _colours(self, spins: Any) -> Array:
        """A configuration as the user writes it, as colours 0 … q − 1."""
        values = checks.real_array(
            vectors.in_order(spins, "start", self.labels, self.size), "start"
        )
        if values.ndim and values.size != self.size:
            raise ValueError(f"start has {values.size} spins, but the model has {self.size}")
        values = np.broadcast_to(values.ravel(), self.size)
        if (bad := ~np.isin(values, self._symbols)).any():
            raise ValueError(
                f"start[{bad.argmax()}] is {values[bad.argmax()]:g}; "
                f"a spin is one of {self._symbols.tolist()}"
            )
        if self._sorted_as_text:
            self._warn_of_order(spins, "start")
        return np.searchsorted(self._symbols, values).astype(np.uint8)

    def _levels(self, colours: Array) -> Array:
        """The energy of each row of colours, as a whole number of units."""
        _, offset, bonds, sites = self._terms
        rows, spins = checks.entry_rows(bonds), np.arange(self.size)
        levels = []
        for some in np.array_split(colours, 1 + len(colours) * (bonds.nnz + self.size) // 2**21):
            equal = some.take(rows, axis=1) == some.take(bonds.indices, axis=1)
            levels.append(offset + sites[spins, some].sum(axis=1) - equal @ bonds.data // 2)
        return np.concatenate(levels)

    def _energies(self, colours: Array) -> Array:
        return self._levels(colours) * self._unit

    @property
    def _enumeration(self) -> Enumeration:
        self._check_listing(16, "a list")
        q = len(self._symbols)
        rows, places = np.arange(q**self.size)[:, None], q ** np.arange(self.size)
        colours = rows // places % q
        moves = [rows + ((colours + shift) % q - colours) * places for shift in range(1, q)]
        energy = self._energies(colours)
        log_weights = -self.beta * energy
        # Equal moments are counted together, so a move between them changes nothing at all.
        moments, group = np.unique(self._moments, return_inverse=True)
        magnetization = sum(m * (group[colours] == at).sum(axis=1) for at, m in enumerate(moments))
        observables = {"energy": energy, "magnetization": np.asarray(magnetization)}
        return Enumeration(self._symbols[colours], log_weights, np.hstack(moves), observables)
