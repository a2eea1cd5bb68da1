"""Checked input: each function returns a clean copy, or raises an error that names the cause."""

import os
import sys
import warnings
from collections.abc import Collection, Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .memory import free_bytes

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = sparse.csr_array

_LIBRARY = os.path.dirname(os.path.dirname(__file__)) + os.sep
DENSE_LIMIT = 5_000
MOST_STEPS = 10**15  # of one sampled chain: twelve days at a nanosecond each
ROUNDING = 1e-12
_SINGLE_PRECISION = 1e-6
_FEW_DECIMALS = 0.02 + ROUNDING


class SkewlibWarning(UserWarning):
    """A result was returned, but it needs the caution that the message gives."""


def warn(message: str) -> None:
    """Warn at the caller's line: Python shows a warning only once for each line."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_LIBRARY):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SkewlibWarning, stacklevel=level)


def is_whole(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return isinstance(value, Integral) or float(value).is_integer()  # an int may not fit a float


def count(value: Any, name: str, minimum: int = 0, maximum: float = 10**18) -> int:
    """A whole number, however it is spelled: 5, np.int8(5) or 5e0."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not is_whole(value) or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value}")
    result: int = int(value)  # type: ignore[call-overload]
    if result > maximum:
        raise ValueError(f"{name} is too large: the limit is {maximum:,}")
    return result


def generator(seed: Any) -> np.random.Generator:
    """From None, a whole number, or a generator, which is used as it is."""
    given = isinstance(seed, np.random.Generator | None)
    return np.random.default_rng(seed if given else count(seed, "seed", maximum=np.inf))


def number(value: Any, name: str, low: float = -np.inf, high: float = np.inf) -> float:
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if isinstance(value, Integral) and abs(int(value)) > sys.float_info.max:
        raise ValueError(f"{name} is too large for a float")
    result = float(value)
    if not (np.isfinite(result) and low <= result <= high):
        bounds = f" and lie in [{low:g}, {high:g}]" if low > -np.inf or high < np.inf else ""
        raise ValueError(f"{name} must be finite{bounds}, not {value}")
    return result


def choice(value: Any, name: str, options: Collection[str]) -> str:
    if not isinstance(value, str) or value.lower() not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value.lower()


def dense_allowed(size: int, what: str, instead: str, limit: int = DENSE_LIMIT) -> None:
    if size > limit:
        raise MemoryError(
            f"{what} needs dense {size:,} × {size:,} matrices of {8e-9 * size**2:,.1f} GB each; "
            f"the limit is {limit:,} states. {instead}"
        )


def memory_allowed(needed: float, what: str, instead: str) -> None:
    """Refuse work of about `needed` bytes before it starts, if they are not free."""
    if needed > 1e8 and needed > (free := free_bytes()):
        raise MemoryError(
            f"{what} needs about {needed / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB are free. "
            + instead
        )


def real_array(values: Any, name: str) -> Array:
    try:
        if np.iscomplexobj(values):
            raise ValueError("it has complex entries")
        return np.array(values, dtype=float, subok=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None


def vector(values: Any, name: str, sizes: Sequence[int] = (), minus_inf: bool = False) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; give each a value, as with .filled()")
    result = real_array(values, name)
    if result.ndim == 2 and 1 in result.shape:
        result = result.ravel()
    if result.ndim != 1 or (sizes and len(result) not in sizes):
        wanted = " or ".join(map(str, sizes)) + " entries" if sizes else "one entry"
        raise ValueError(f"{name} must have {wanted}, one per state, not shape {result.shape}")
    bad = ~(np.isfinite(result) | (minus_inf & np.isneginf(result)))
    if bad.any():
        raise ValueError(f"{name}[{bad.argmax()}] is {result[bad.argmax()]}; it must be finite")
    return result


def observed(value: Any, name: str) -> Array:
    """What a user's observable returned."""
    if (result := np.asarray(value)).dtype.kind not in "biuf":
        raise TypeError(f"the observable {name!r} must return real numbers, not {value!r}")
    return result


def entry_rows(matrix: Sparse) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))


def with_data(matrix: Sparse, data: Array) -> Sparse:
    """A matrix with the same pattern and other values."""
    return Sparse((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def at_entries(source: Sparse, pattern: Sparse) -> Array:
    """The values of `source` at the stored entries of `pattern`."""
    return source[entry_rows(pattern), pattern.indices] if pattern.nnz else np.zeros(0)


def reject_entries(matrix: Sparse, bad: Array, name: str, rule: str, labels: Any = None) -> None:
    if bad.any():
        at = bad.argmax()
        labels = labels or range(max(matrix.shape))
        row, column = labels[entry_rows(matrix)[at]], labels[matrix.indices[at]]
        raise ValueError(f"{name}[{row}, {column}] is {matrix.data[at]:g}; {rule}")


def square_matrix(values: Any, name: str, labels: Any = None) -> Sparse:
    if isinstance(values, np.ma.MaskedArray) and np.any(values.data != values.filled(0)):
        warn(f"{name} has masked entries, and their hidden values count; .filled(0) drops them")
    if not sparse.issparse(values):
        values = real_array(values, name)
    elif np.iscomplexobj(values):
        raise ValueError(f"{name} must be real, but it has complex entries")
    if values.ndim != 2 or values.shape[0] != values.shape[1] or values.shape[0] == 0:
        raise ValueError(f"{name} must be square and not empty, but its shape is {values.shape}")
    matrix = Sparse(values.astype(float, copy=True) if sparse.issparse(values) else values)
    matrix.check_format(full_check=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    reject_entries(matrix, ~np.isfinite(matrix.data), name, "entries must be finite", labels)
    return matrix


def stochastic_matrix(values: Any, name: str, normalize: bool = False) -> Sparse:
    matrix = square_matrix(values, name)
    if matrix.diagonal().min() < -_SINGLE_PRECISION and any(
        np.all(abs(matrix.sum(axis)) <= _SINGLE_PRECISION * abs(matrix).max()) for axis in (0, 1)
    ):
        raise ValueError(
            f"{name} looks like a rate matrix Q: negative diagonal, sums of 0. For a chain with "
            "the same stationary distribution, pass I + Q / c with c above every |Q[i, i]|"
        )
    # A diagonal computed as 1 - sum(row) inherits the rounding of the whole row.
    slack = np.where(entry_rows(matrix) == matrix.indices, _SINGLE_PRECISION, ROUNDING)
    reject_entries(matrix, matrix.data < -slack, name, "probabilities cannot be negative")
    matrix.data[matrix.data < 0] = 0
    matrix.eliminate_zeros()
    sums = matrix.sum(axis=1)
    if not normalize:
        _check_row_sums(matrix, sums, name)
    elif not sums.all():
        raise ValueError(f"row {sums.argmin()} of {name} sums to 0 and cannot be normalised")
    sums[abs(sums - 1) < 1e-15] = 1
    matrix.data /= sums[entry_rows(matrix)]
    return matrix


def _check_row_sums(matrix: Sparse, sums: Array, name: str) -> None:
    errors = abs(sums - 1)
    worst, deviation = errors.argmax(), errors.max()
    if deviation <= 1e-13:
        return
    column_deviation = abs(matrix.sum(axis=0) - 1).max()
    columns_fit_better = column_deviation < deviation / 10
    # Where a state is seldom left, a tiny error in its sum is as large as its rates.
    beyond_rounding = np.any(errors > np.clip((sums - matrix.diagonal()) / 100, 1e-13, 1e-6))
    if (columns_fit_better and beyond_rounding and column_deviation <= ROUNDING) or (
        column_deviation <= _FEW_DECIMALS < deviation
    ):
        raise ValueError(
            f"{name} looks column-stochastic: its columns sum to 1 better than its rows, and row "
            f"{worst} sums to {sums[worst]:.14g}. Pass its transpose"
        )
    if deviation > _FEW_DECIMALS:
        first = (errors > _FEW_DECIMALS).argmax()
        remedy = (
            "If the rest is proposals that leave the states, put it on the diagonal"
            if name == "proposal"
            else "To divide each row by its sum on purpose, as for counts, pass normalize=True to "
            "Chain or read_chain"
        )
        raise ValueError(f"row {first} of {name} sums to {sums[first]:g}, not 1. {remedy}")
    if deviation > _SINGLE_PRECISION or columns_fit_better:
        doubt = ". The columns sum to 1 better: is it transposed?" * bool(columns_fit_better)
        warn(
            f"the rows of {name} were renormalised; the largest deviation from 1 was "
            f"{deviation:.3g}, in row {worst}{doubt}"
        )
