"""What `Model` and `DirectedModel` share: a user's functions, their data and their checks."""

from collections import Counter
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from .._input import checks
from .base import BaseModel
from .usercode.code import PARAMETER, Code, differences
from .usercode.program import Program
from .usercode.snapshot import source_of
from .usercode.states import map_parts, parts_of

MOST_CHOICES = 10**8  # moves or families
# How many models have been made with each body of `log_ratio` or `propose`.
_made_with = Counter[int]()


class UserModel(BaseModel):
    _refusal = ""

    def __init__(self, code: Code, data: Any) -> None:
        if not isinstance(given := code.observables or {}, Mapping):
            raise TypeError(f"observables must be a dict from names to functions, not {given!r}")
        self._code = code = code._replace(observables=dict(given))
        for name, function in code.named().items():
            if not callable(function):
                raise TypeError(f"{name} must be a function, not {function!r}")
        if not all(sizes := [part.size for part in parts_of(code.start)]):
            advice = "a state has a fixed size, so keep a count beside a padded array"
            if not any(sizes):
                raise ValueError(f"start is empty, and cannot grow: {advice}")
            checks.warn(f"a part of start is empty, and cannot grow: {advice}")
        self.data = data
        self._observable_names = tuple(code.observables)
        program = Program(self._code, strict=code.directed)
        values = program.plain.observe(map_parts(np.copy, code.start))
        #: An example of each observable's value.
        self._examples = {
            name: checks.observed(value, name).astype(float)
            for name, value in zip(self._observable_names, values)
        }
        self._check(program.plain)
        self._body = id(getattr(source_of(code.evaluate), "__code__", code.evaluate))
        self._number = _made_with[self._body] = _made_with[self._body] + 1
        self._first_values = {
            name: value
            for name, value in program.fingerprint.items()
            if name.startswith(PARAMETER) and name != PARAMETER + "data"
        }

    def _check(self, code: Code) -> None:
        """Catch the usual slips now, since a large model is never enumerated."""

    @property
    def data(self) -> Any:
        """A copy of what was given as `data`. A change reaches later runs, not earlier ones."""
        return self._code.extra[0] if self._code.extra else None

    @data.setter
    def data(self, value: Any) -> None:
        self._code = self._code._replace(extra=() if value is None else (deepcopy(value),))

    @property
    def compiled(self) -> bool:
        """Whether `sample` runs this model as machine code."""
        return Program(self._code).fastest.compiled

    def _program(self) -> Program:
        """The functions with the present values of all that they read."""
        if self._refusal:
            raise ValueError(self._refusal)
        program = Program(self._code)
        # Models that were made in a loop over a global would all be the last one.
        changed = differences(self._first_values, program.fingerprint)
        if changed and self._number < _made_with[self._body]:
            checks.warn(
                f"{changed[0]} has changed since this model was made, and its present value is "
                "used. To give each model a value of its own, pass it as data="
            )
        return program

    def __getstate__(self) -> dict[str, Any]:
        """A program travels with the values that it reads; functions alone would not."""
        return vars(self) | {"_code": self._program(), "_listed": None, "_first_values": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _code=state["_code"].code, _refusal=state["_code"].refusal)
        self.data = self.data
