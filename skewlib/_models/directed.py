"""A model whose moves come in families, each with a way up and a way down.

Propose only in the present direction, accept with the Hastings factor of the way back in the
other one, and turn round on rejection. That is skew detailed balance, Eq. (29), without the
factor ½ of Eq. (31) and without a sum over moves.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from .._input import checks
from .base import Enumeration
from .user import MOST_CHOICES, UserModel
from .usercode.code import Code, trace
from .usercode.states import checked_state, map_parts, parts_of


class DirectedModel(UserModel):
    """Your own system, with moves that have a direction. Lifting it costs nothing per step.

    `start` is an array of integers or floats, or a tuple of such arrays. A step picks one of the
    families 0 … `families` − 1 at random, and a sign, +1 or −1.

    `propose(state, family, sign, rng)` leaves the state alone and returns `(log_ratio, move)`.
    `rng` is a NumPy `Generator`. `log_ratio` is log [π(after) q(back) / π(before) q(forth)], where
    the way back is proposed in the same family with the opposite sign; −inf forbids the move.
    `apply(state, family, sign, move)` changes the state in place. `observables` maps names to
    functions from a state to a number or an array.

    `sample(model)` draws the sign afresh at each step, which is reversible. In `lift(model)` each
    family keeps its sign until a proposal is rejected. `data` and `compile` are as in `Model`.

    >>> import skewlib as sk
    >>> def propose(x, family, sign, rng):
    ...     step = sign * 0.3 * rng.random()
    ...     return (x[0] ** 2 - (x[0] + step) ** 2) / 2, step
    >>> def apply(x, family, sign, step):
    ...     x[0] += step
    >>> normal = sk.DirectedModel([0.0], 1, propose, apply, {"square": lambda x: x[0] ** 2})
    >>> round(sk.sample(sk.lift(normal), 100_000, seed=1)["square"].mean().item(), 1)
    1.0
    """

    def __init__(
        self,
        start: Any,
        families: int,
        propose: Callable[..., tuple[float, Any]],
        apply: Callable[..., None],
        observables: Mapping[str, Callable[..., Any]] | None = None,
        data: Any = None,
        *,
        compile: bool | None = None,
    ) -> None:
        families = checks.count(families, "families", 1, MOST_CHOICES)
        code = Code(True, families, propose, apply, observables, checked_state(start), compile)
        super().__init__(code, data)

    def __repr__(self) -> str:
        families = self._code.choices
        return f"<DirectedModel with {families:,} famil{'y' if families == 1 else 'ies'}>"

    def _check(self, code: Code) -> None:
        """An array of integers would cut each real step short, in silence."""

        def apply_to_floats(state: Any, *rest: Any) -> None:
            real = map_parts(lambda part: part.astype(float), state)
            with suppress(Exception):  # it may need its integers, as indices or as bits
                code.apply(real, *rest)
            for before, after in zip(parts_of(state), parts_of(real)):
                if before.dtype == np.int64 and np.any(after != after.round()):
                    raise TypeError(
                        "apply writes fractions into an array that start gives as integers; "
                        "start it with floats, such as 0.0"
                    )

        trace(code._replace(apply=apply_to_floats, observables={}), code.start, 8, strict=True)

    def _check_lift(self, skewness: Any, flip: str) -> None:
        if skewness is not None or flip != "tcv":
            raise TypeError("a DirectedModel has its directions already: call lift(model) alone")

    @property
    def _enumeration(self) -> Enumeration:
        raise TypeError("a DirectedModel has random proposals, and so no matrix; use sample()")
