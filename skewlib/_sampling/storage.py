"""The run file: a NumPy .npz archive of plain arrays and one JSON header. See docs/runs.md."""

import json
import os
import stat
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._input.checks import Array
from .._input.memory import free_bytes
from .._models.usercode.code import Fingerprint

FORMAT, VERSION = "skewlib run", 2
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, TypeError, ValueError,
    RuntimeError, SyntaxError, OverflowError,
)  # fmt: skip


class Description(NamedTuple):
    """What was sampled: the part that suits JSON, and the arrays."""

    facts: dict[str, Any]
    arrays: dict[str, Array]

    def unlike(self, stored: "Description") -> str | None:
        """The first way in which this differs from a stored description, if there is one."""
        facts = json.loads(json.dumps(self.facts))
        for name in [*facts, "ties"]:
            if facts.get(name) != stored.facts.get(name):
                return f"{name} {facts.get(name)}, but the run has {stored.facts.get(name)}"
        for name, array in self.arrays.items():
            if name not in stored.arrays or not np.array_equal(array, stored.arrays[name]):
                part = "matrix" if name in ("data", "indices", "indptr") else name
                return f"other numbers in its {part} than the run has"
        return None


class Plan(NamedTuple):
    """What decides the draws, besides the system and the number of chains."""

    thin: int
    burn_in: int
    seed: int
    #: Whether the user chose the seed.
    seeded: bool = True
    #: A hash of the start, if the user chose one.
    start: str = ""


class Contents(NamedTuple):
    system: Description
    plan: Plan
    #: Steps since the burn-in, now and at the end.
    position: int
    goal: int
    walkers: list[dict[str, Array]]
    records: dict[str, Array]
    #: None for a file of version 1.
    fingerprint: Fingerprint | None


def check_writable(path: Any) -> None:
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(f"cannot write a run to {path}: it is a folder")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write a run to {path}: it is not an ordinary file")
    if not os.access(target.parent, os.W_OK):
        raise FileNotFoundError(f"cannot write {path}: {target.parent} is missing or not writable")


def write(path: Any, contents: Contents, aside: Path | None = None) -> None:
    """Replace the file only once the new one is whole. The old one goes to `aside`, if given."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with open(temporary, "wb") as file:
            if target.exists():
                _copy_permissions(target, temporary)
            np.savez(file, **_pack(contents))
            file.flush()
            os.fsync(file.fileno())
        if aside:
            os.replace(target, aside)
        os.replace(temporary, target)
    except ValueError as error:
        # Ctrl-C can leave a member of the archive open, and zipfile then complains of that.
        if isinstance(error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(source: Path, target: Path) -> None:
    status = source.stat()
    for owner in (-1, status.st_uid):
        with suppress(OSError, AttributeError):  # not ours to give, or Windows
            os.chown(target, owner, status.st_gid)
    with suppress(OSError):  # a file system without modes
        os.chmod(target, stat.S_IMODE(status.st_mode))


def _pack(contents: Contents) -> dict[str, Any]:
    header = {"format": FORMAT, "version": VERSION, "system": contents.system.facts}
    header |= contents.plan._asdict() | {"position": contents.position, "goal": contents.goal}
    fingerprint = contents.fingerprint or {}
    header |= {"records": list(contents.records), "witness": list(fingerprint)}
    arrays = {"header": np.array(json.dumps(header))}
    arrays |= {f"system/{name}": array for name, array in contents.system.arrays.items()}
    arrays |= {f"record/{at}": draws for at, draws in enumerate(contents.records.values())}
    arrays |= {f"witness/{at}": values for at, values in enumerate(fingerprint.values())}
    for name in contents.walkers[0]:
        arrays[f"walker/{name}"] = np.array([walker[name] for walker in contents.walkers])
    return arrays


@contextmanager
def blaming(path: Any) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"{path} is damaged, or is not a skewlib run: {error}") from None
    except MemoryError as error:
        raise MemoryError(f"{path} declares more than the memory can hold: {error}") from None


def read(path: Any) -> Contents:
    with open(path, "rb") as file, blaming(path):
        with zipfile.ZipFile(file) as archive:
            if broken := archive.testzip():
                raise ValueError(f"the checksum of {broken} is wrong")
            size = sum(member.file_size for member in archive.infolist())
        file.seek(0)
        try:
            arrays = dict(np.load(file, allow_pickle=False))
        except MemoryError as error:
            if size > free_bytes():  # a sound file, which a checkpoint must not set aside
                raise
            raise ValueError(f"it declares more entries than it holds: {error}") from None
        header = json.loads(str(arrays["header"]))
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] <= VERSION:
            return _unpack(header, arrays)
    raise ValueError(
        f"{path} has format version {header['version']}, and this skewlib reads up to "
        f"{VERSION}; upgrade skewlib"
    )


def _unpack(header: dict[str, Any], arrays: dict[str, Array]) -> Contents:
    """Version 1 only lacks entries that have defaults."""

    def group(prefix: str) -> dict[str, Array]:
        return {k.removeprefix(prefix): a for k, a in arrays.items() if k.startswith(prefix)}

    plan = Plan(**{name: header[name] for name in Plan._fields if name in header})
    chains, draws = len(arrays["walker/random"]), max(header["position"], 0) // plan.thin
    records = {name: arrays[f"record/{at}"] for at, name in enumerate(header["records"])}
    if any(record.shape[:2] != (chains, draws) for record in records.values()):
        raise ValueError("its records do not match its header")
    walkers = [{name: a[at] for name, a in group("walker/").items()} for at in range(chains)]
    fingerprint = None
    if "witness" in header:
        fingerprint = {name: arrays[f"witness/{at}"] for at, name in enumerate(header["witness"])}
    system = Description(header["system"], group("system/"))
    return Contents(system, plan, header["position"], header["goal"], walkers, records, fingerprint)
