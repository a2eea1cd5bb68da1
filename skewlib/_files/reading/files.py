"""Chains and observables from files. The format is told by the content, not by the name."""

import io
import math
import os
import re
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ..._input import checks
from ..._input.checks import Array
from ..._input.labels import matrices
from ..._input.labels.containers import Edges, Grid
from ..._input.labels.totals import without_totals
from ...chain import Chain
from . import layouts, text

_FOREIGN = {
    b"\x80\x02": "a pickle", b"\x80\x03": "a pickle", b"\x80\x04": "a pickle",
    b"\x80\x05": "a pickle", b"\xd0\xcf\x11\xe0": "an Excel workbook", b"MATLAB 5": "a MAT-file",
    b"MATLAB 7": "a MAT-file", b"\x1f\x8b": "compressed with gzip",
}  # fmt: skip


def read_chain(
    path: str | os.PathLike[str],
    *,
    normalize: bool = False,
    transpose: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Chain:
    """Read a transition matrix from CSV, TSV, spaced text, .npy, .npz or Matrix Market.

    Text holds the matrix, or a list of edges: from, to, probability.
    Labels are kept as text, and columns are matched to rows by label. `normalize` divides each
    row by its sum, and `transpose` reads a column-stochastic matrix. `encoding` and `decimal`
    ("." or ",") are needed only where the file is ambiguous. No pickle is ever loaded.
    """
    places: list[str] = []
    try:
        content, labels = _load(path, encoding)
        if isinstance(content, str):
            parsed = text.parse(content, layouts.matrix, decimal)
            content, labels, places = _square(parsed, transpose)
        elif transpose:
            content = content.T
        if sparse.issparse(content):  # a few bytes may declare any shape
            checks.memory_allowed(40 * max(content.shape), f"the shape {content.shape}", "")
        return Chain(content, labels, normalize=normalize)
    except (MemoryError, OverflowError) as error:
        raise ValueError(f"{path} declares more than the memory can hold: {error}") from None
    except ValueError as error:
        row = re.search(r"(?:\brow |matrix\[)(\d+)", str(error))
        raise ValueError(
            f"{path}{places[int(row[1])] if row and places else ''}: {error}"
        ) from None


def _square(parsed: text.Parsed, transpose: bool) -> tuple[Any, Any, list[str]]:
    """The matrix, its labels, and where in the file each row is, for errors."""
    table = parsed.content
    where = "the list of edges"
    if isinstance(table, Grid):
        where = f"line {(parsed.header or parsed.rows[0]).number}"
        table = without_totals(table, where)
    matrix, axis = matrices.square(table.transposed() if transpose else table, where)
    if axis is None:
        return matrix, None, [] if transpose else [f", line {row.number}" for row in parsed.rows]
    if transpose or isinstance(table, Edges):
        return matrix, axis.labels, [f", state {label!r}" for label in axis.labels]
    kept = set(table.rows.labels) if table.rows else None
    rows = [row for row in parsed.rows if kept is None or row.cells[0] in kept]
    return matrix, axis.labels, [f", line {row.number}" for row in rows]


def read_observable(
    path: str | os.PathLike[str],
    chain: Chain | None = None,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Array:
    """Read one value per state, as a row or a column, from the formats of `read_chain`.

    Given the `chain`, labelled values are put in the order of its states.
    """
    chain = getattr(chain, "base", chain)
    states = layouts.States() if chain is None else layouts.States(chain.labels, len(chain))
    try:
        content, labels = _load(path, encoding)
        if isinstance(content, str):
            content = text.parse(content, partial(layouts.vector, states=states), decimal).content
        sizes = [states.size] if states.size else []
        if sparse.issparse(content):
            checks.memory_allowed(20 * math.prod(content.shape), f"the shape {content.shape}", "")
            content = content.toarray()
        values = checks.vector(content, "f", sizes)
        if labels and len(labels) != len(values):
            raise ValueError(f"it has {len(labels)} labels for {len(values)} values")
        return states.arranged(values, labels, "labels") if labels else values
    except (MemoryError, OverflowError) as error:
        raise ValueError(f"{path} declares more than the memory can hold: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _load(path: str | os.PathLike[str], encoding: str | None) -> tuple[Any, list[str] | None]:
    """An array or a sparse matrix with any labels, or else the text of a table."""
    data = Path(path).read_bytes()
    for magic, kind in _FOREIGN.items():
        if data.startswith(magic):
            raise ValueError(f"the file is {kind}, which is not read; save it as CSV")
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        try:
            return _load_numpy(data)
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, SyntaxError) as error:
            raise ValueError(f"the file is damaged: {error}") from None
        except ValueError as error:
            if "pickle" in str(error):
                raise ValueError("it holds pickled objects, which are never loaded") from None
            raise
    content = text.decode(data, encoding)
    if not content.lstrip().lower().startswith("%%matrixmarket"):
        return content, None
    from scipy.io import mmread

    return mmread(io.StringIO(content.strip() + "\n"), spmatrix=False), None


def _load_numpy(data: bytes) -> tuple[Any, list[str] | None]:
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded, None
    if not all(name.endswith(".npy") for name in loaded.zip.namelist()):
        raise ValueError(
            "the file is a workbook or a zip archive, which is not read; save it as CSV"
        )
    labels = loaded["labels"].astype(str).tolist() if "labels" in loaded else None
    if "format" in loaded and "shape" in loaded:
        return sparse.load_npz(io.BytesIO(data)), labels
    names = [name for name in loaded if name != "labels"]
    if len(names) != 1:
        raise ValueError(f"it holds the arrays {names}; keep one, with 'labels' if you like")
    return loaded[names[0]], labels
