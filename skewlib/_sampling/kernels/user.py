"""Running a user's model in blocks of steps, which plain Python repeats if compiled code fails."""

from typing import Any

import numpy as np

from ... import imh
from ..._input.checks import Array
from ..._models import LiftedModel
from ..._models.user import UserModel
from ..._models.usercode.code import Code, Misuse
from ..._models.usercode.program import Program
from ..._models.usercode.states import map_parts, pack, unpack
from .base import Kernel, Records, Walker, settings_of
from .user_loop import State, Views, make_loop, part_of_state
from .views import uncounting

_BLOCK = 2**18  # steps: enough to hide the set-up, and few enough to repeat in plain Python


class UserKernel(Kernel):
    program: Program

    def __init__(self, model: UserModel, lift: LiftedModel | None) -> None:
        self.lifted = lift is not None
        self.program = model._program()
        code = self.program.code
        self.settings = None if code.directed else settings_of(model, lift, code.choices)
        self.signs = code.choices if code.directed else 1
        parts = {name: part(code.start) for name, part in _parts(code.start).items()}
        self.layout = dict(model._examples or parts)
        self.shapes = {name: example.shape for name, example in self.layout.items()}
        if lift and self.signs == 1:
            if "direction" in self.layout:
                raise ValueError("the name 'direction' is taken; rename that observable")
            self.layout["direction"] = np.array(1, np.int8)
        #: The observable that the lift goes along.
        self.guide = lift._skewness.f if lift and not code.directed else None
        if self.guide and self.shapes[self.guide]:
            raise ValueError(f"a guide must be one number, but {self.guide!r} is an array")

    def place(self, start: Any, rng: np.random.Generator) -> Walker:
        state = pack(self.program.start if start is None else start, self.program.start)
        walker = {"state": state, "direction": imh.first_directions(rng, self.signs)}
        if self.program.code.directed:
            # A generator keeps half a word back when `propose` asks it for a small integer.
            walker["spare"] = np.zeros(2, np.uint64)
        return walker

    def state(self, walker: Walker) -> Any:
        return map_parts(np.copy, unpack(walker["state"], self.program.start))

    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        rng = _generator_of(walker)
        total = thin * len(next(iter(out.values())))
        for done in range(0, total, _BLOCK):
            code = self.program.fastest
            span = range(done, min(done + _BLOCK, total))
            before = {name: array.copy() for name, array in walker.items()}
            random = rng.bit_generator.state
            try:
                self._run(code, walker, rng, span, thin, out)
            except Exception as error:
                if not (code.compiled or isinstance(error, Misuse)):
                    raise
                failure = error
            else:
                self.program.spot_check(walker["state"])
                continue
            # Plain Python gives the true answer, or the true error and the function behind it.
            walker.update(before)
            rng.bit_generator.state = random
            self._run(self.program.plain.checked(), walker, rng, span, thin, out)
            self.program.note_failure(failure)
        _keep_generator(walker, rng)

    def _run(
        self, code: Code, walker: Walker, rng: Any, span: range, thin: int, out: Records
    ) -> None:
        packed = walker["state"]
        state = State(
            present=_views(packed, code),
            reference=None if code.read_only else _views(packed.copy(), code),
            trial=_views(packed.copy(), code) if self.guide else None,
            extra=code.extra,
        )
        settings: Any = self.lifted
        if self.settings:
            rows = code.choices + 1
            cache = imh.Cache(np.zeros((rows, 2)), np.zeros(rows, int), np.ones(1, int))
            settings = self.settings, cache
        part = slice(span.start // thin, span.stop // thin)
        draws = part.stop - part.start
        records: Any = None
        for name in self.shapes:
            records = out[name][part].reshape(draws, self.layout[name].size), records
        directions = np.empty(draws, np.int8)

        arguments = state, walker["direction"], settings, records, directions
        # Models that differ only in their size, start or data share a loop.
        functions = code._replace(choices=0, observables=None, start=None, compile=None, extra=())
        recorded = (code.observables or _parts(code.start)).values()
        observed = tuple(zip(recorded, self.shapes.values()))
        guide = code.observables.get(self.guide)
        loop = make_loop(functions, guide, observed, uncounting(arguments, code.compiled))
        loop(arguments, len(span), thin - 1 - span.start % thin, thin, rng)
        if self.lifted and self.signs == 1:
            out["direction"][part] = directions


def _views(packed: Array, code: Code) -> Views:
    state = unpack(packed, code.start)
    return Views(packed.reshape(-1).view(np.int64), state, code.view(state))


def _parts(start: Any) -> dict[str, Any]:
    """The parts of the state, in the form of observables."""
    if not isinstance(start, tuple):
        return {"state": part_of_state(None)}
    names = getattr(start, "_fields", [f"state_{at}" for at in range(len(start))])
    return {name: part_of_state(at) for at, name in enumerate(names)}


def _generator_of(walker: Walker) -> np.random.Generator:
    bits: Any = np.random.SFC64(0)
    waiting, half = map(int, walker.get("spare", (0, 0)))
    words = {"state": {"state": walker["random"]}, "has_uint32": waiting, "uinteger": half}
    bits.state = bits.state | words
    return np.random.Generator(bits)


def _keep_generator(walker: Walker, rng: np.random.Generator) -> None:
    state = rng.bit_generator.state
    walker["random"][:] = state["state"]["state"]
    if "spare" in walker:
        walker["spare"][:] = state["has_uint32"], state["uinteger"]
