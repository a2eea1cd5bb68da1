"""A model's functions as they are at one moment, to be run here or elsewhere, compiled or not.

Plain Python defines what the model means. A compiled version is used only if it agrees with that,
and a copy on a worker only if it gives the same fingerprint.
"""

import hashlib
import pickle
import threading
import time
import warnings
from collections import deque
from copy import deepcopy
from functools import cached_property, lru_cache
from numbers import Real
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from .agreement import Agreement
from .code import PARAMETER, Code, Fingerprint, Misuse, differences, digest, repeatable, trace
from .snapshot import Snapshot, is_jitted, reads, source_of
from .states import parts_of, unpack

_SPOT_CHECK_SHARE = 0.01  # of the running time
_SECONDS_FOR_A_THOUSAND_MOVES, _MOST_SECONDS = 0.6, 10.0  # of checking before a run
_compiling = threading.Lock()
_passed: deque[object] = deque(maxlen=256)  # the identities of programs that need no second check


class Program:
    #: Why this copy on a worker must not be used.
    refusal = ""

    def __init__(self, code: Code, strict: bool = False) -> None:
        """With `strict`, an error that a function raises near the start is passed on."""
        self.code = code = code._replace(extra=deepcopy(code.extra))
        self.start = code.start
        snapshot = Snapshot(helper=_jitted_again)
        self._frozen = code.each(lambda _, f: _jitted_again(f) or snapshot.of(f))
        # The originals keep their side effects, but a compiled helper keeps stale globals.
        values = [*code.named().values(), *(value for _, value in snapshot.reads)]
        self.plain = self._frozen if any(map(is_jitted, values)) else code
        self._next_spot_check = 0.0
        # For each kind of slowness that has been met, what the user has still to hear of it.
        self._cautions: dict[str, str | None] = {}

        first = self._parameters() | trace(self.plain, self.start, strict=strict)
        second = self._parameters() | trace(self.plain, self.start)
        self.fingerprint = repeatable(first, second)
        for name in [PARAMETER + "data", *list(self.plain.named())[:2]]:
            if name in first and name not in self.fingerprint:
                raise Misuse(_NOT_REPEATABLE.get(name, _NOT_REPEATABLE[""]).format(name))

    def _parameters(self) -> Fingerprint:
        found = {"data": self.code.extra[0]} if self.code.extra else {}
        for role, function in self.plain.named().items():
            for name, value in reads(function):
                if isinstance(value, Real | np.ndarray) and not isinstance(value, bool):
                    found.setdefault(f"{name} in {role}", value)
        return {PARAMETER + name: np.array([digest(value)]) for name, value in found.items()}

    def fingerprint_at(self, state: Any) -> Fingerprint:
        found = self._parameters() | trace(self.plain, state)
        return {name: values for name, values in found.items() if name in self.fingerprint}

    def identity(self) -> object:
        """Equal for two programs only if all that they read is, however deep inside an object."""
        try:
            return hashlib.sha256(self._pickled).digest()
        except Exception:  # pickling refuses in many ways: a ctypes function gives a ValueError
            return object()

    def forget_changes(self) -> None:
        """From now on, use the values that the functions read when this program was made."""
        self.plain = self._frozen

    @property
    def fastest(self) -> Code:
        if self.refusal:
            raise ValueError(self.refusal)
        with _compiling:
            return self._compiled or self.plain

    @cached_property
    def _compiled(self) -> Code | None:
        if self.code.compile is False:
            return None
        from numba import config

        if config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self._stop_compiling("NUMBA_DISABLE_JIT is set")
        for name, function in self._frozen.named().items():
            if not isinstance(source_of(function), FunctionType):
                return self._stop_compiling(f"{name} is a {type(function).__name__}, no function")
        return self._compile(wraps=False)

    def _compile(self, wraps: bool) -> Code | None:
        from .compiler import explained, jitted

        code = self._frozen.each(lambda _, f: jitted(f, wraps))
        code = code._replace(extra=_for_numba(code.extra), compiled=True)
        steps = len(self.fingerprint["apply"])
        for candidate in (code._replace(read_only=True), code):
            try:
                with warnings.catch_warnings(action="ignore"):  # the first calls compile
                    found = trace(candidate, self.start, steps, strict=True)
            except Exception as error:  # numba refuses in many ways
                if isinstance(error, ArithmeticError) and not wraps:
                    return self._compile(wraps=True)  # a hash of NumPy integers means to overflow
                reason = explained(error)
                continue
            if wrong := differences(self.fingerprint, found):  # a tighter tolerance than Agreement
                return self._stop_compiling(
                    f"{wrong[0]} gives other results compiled than in Python"
                )
            self._agreement = Agreement(self._frozen, candidate, repeatable=self.fingerprint)
            difference = self._try_every_move()
            return self._stop_compiling(difference) if difference else candidate
        return self._stop_compiling(reason)

    def _try_every_move(self) -> str | None:
        if (identity := self.identity()) in _passed:
            return None
        # One family may reach any entry of the state, by way of its random numbers.
        size = sum(part.size for part in parts_of(self.start))
        attempts = 4 * max(self._agreement.round_length, min(size, 1000), 16)
        thousands = max(self.code.choices / 1000, 1)
        seconds = min(_SECONDS_FOR_A_THOUSAND_MOVES * thousands, _MOST_SECONDS)
        difference = self._agreement.first_difference(self.start, attempts, seconds)
        if not difference:
            _passed.append(identity)
        return difference

    def _stop_compiling(self, reason: str) -> Any:
        if self.code.compile:
            raise TypeError(f"numba cannot compile this model: {reason}")
        self._compiled = None
        self._cautions.setdefault(
            "plain",
            "this model runs as plain Python, which is some hundred times slower. compile=False "
            "accepts that; math, NumPy and scipy.special compile. It was not compiled because "
            + reason,
        )

    def note_failure(self, failure: Exception) -> None:
        """Compiled code failed on steps that plain Python then took."""
        from .compiler import explained

        if not isinstance(failure, ArithmeticError):
            return self._stop_compiling(explained(failure))
        self._cautions.setdefault(
            "repeated",
            f"some steps are repeated in plain Python, which is far slower, because {failure}",
        )

    def take_cautions(self) -> list[str]:
        cautions, self._cautions = self._cautions, dict.fromkeys(self._cautions)
        return [caution for caution in cautions.values() if caution]

    def spot_check(self, packed: Any) -> None:
        """Now and then, hold the compiled functions to plain Python where the walker is."""
        if not self._compiled or (began := time.monotonic()) < self._next_spot_check:
            return
        state = unpack(packed, self.start)
        if difference := self._agreement.first_difference(state, attempts=4, seconds=0.1):
            raise ValueError(
                f"near the state {state}, {difference}, perhaps because of a huge integer. "
                "Mend that, or pass compile=False"
            )
        self._next_spot_check = began + (time.monotonic() - began) / _SPOT_CHECK_SHARE

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        try:
            return cloudpickle.dumps((self._frozen, self.fingerprint))
        except (TypeError, pickle.PicklingError):  # something that only an import can supply
            return cloudpickle.dumps((self.code, self.fingerprint))


_NOT_REPEATABLE = {
    PARAMETER + "data": "the functions changed data; what changes belongs in the state",
    "propose": "propose gave two results for one state and one rng; draw only from its rng",
    "": "{} gave two results for the same arguments; it must not be random or keep a memory",
}


@lru_cache(maxsize=16)
def _received(pickled: bytes) -> Program:
    """A worker gets the same bytes with every round, and so prepares them only once."""
    code, fingerprint = pickle.loads(pickled)
    program = Program(code)
    if wrong := differences(fingerprint, program.fingerprint):
        # An error now, while unpickling, would take the whole worker down.
        program.refusal = (
            f"{wrong[0]} is not the same in this process as where the model was made: it reads "
            "something that was not sent along. Pass that as data="
        )
    return program


def _jitted_again(function: Any) -> Any:
    """For a function that the user compiled, a copy with today's globals and checked indices."""
    if not is_jitted(function):
        return None
    from .compiler import jitted

    return jitted(function, wraps=True)


def _for_numba(data: Any) -> Any:
    """numba takes no dict or list, but a record and an array are read in the same way."""
    if isinstance(data, list) and all(isinstance(item, Real) for item in data):
        return np.array(data)
    if type(data) is tuple:
        return tuple(map(_for_numba, data))
    if isinstance(data, dict) and all(isinstance(key, str) and key for key in data):
        values = {key: _for_numba(value) for key, value in data.items()}
        if all(isinstance(value, Real | np.ndarray) for value in values.values()):
            fields = [(key, np.asarray(v).dtype, np.shape(v)) for key, v in values.items()]
            return np.array([tuple(values.values())], np.dtype(fields, align=True))[0]
    return data
