"""What a kernel offers, and how a lift is described to its loop."""

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np

from ... import imh
from ..._input.checks import Array
from ..._models import LiftedModel
from ..._models.usercode.program import Program

# All that one chain needs to go on: "random", "state", and whatever its kernel adds.
Walker: TypeAlias = dict[str, Array]
Records: TypeAlias = dict[str, Array]

_RULES = {"sh1": imh.SH1, "sh2": imh.SH2, "sh3": imh.SH3, "tcv": imh.TCV}


def settings_of(model: Any, lift: LiftedModel | None, moves: int) -> imh.Settings:
    heat_bath = model.acceptance == "heat-bath"
    if lift is None:
        return imh.Settings(moves, heat_bath, imh.UNLIFTED, 0.0, np.inf, 0.0)
    along = lift._skewness
    steepness = np.inf if along.beta is None else along.beta
    return imh.Settings(moves, heat_bath, _RULES[lift._flip], along.delta, steepness, along.ties)


class Kernel(ABC):
    """Moves a walker. Its path depends on its random state alone, not on how calls split it."""

    #: The name of each record, with an example of one draw.
    layout: dict[str, Array]
    #: The fewest steps that are worth the set-up of a call.
    overhead = 256
    #: The user's functions, if the system has any.
    program: Program | None = None

    @abstractmethod
    def place(self, start: Any, rng: np.random.Generator) -> Walker:
        """A new walker at `start`, without its random state."""

    @abstractmethod
    def advance(self, walker: Walker, thin: int, out: Records) -> None:
        """Fill `out`, taking `thin` steps before each draw. The walker changes in place."""

    def end_burn_in(self, walker: Walker) -> None:  # noqa: B027
        """Reset whatever the walker counts."""

    def check(self, walker: Walker) -> None:
        """Refuse a stored walker that does not fit, since the loops do not check bounds."""
        model = self.place(None, np.random.default_rng(0)) | {"random": np.zeros(4, np.uint64)}
        for name, array in model.items():
            if (walker[name].shape, walker[name].dtype) != (array.shape, array.dtype):
                raise ValueError(f"its walker has the wrong {name}")
        if not self.holds(walker):
            raise ValueError("its walker is outside the state space")

    def holds(self, walker: Walker) -> bool:
        return True

    def state(self, walker: Walker) -> Any:
        """The state as the user writes it."""
        return walker["state"].copy()
