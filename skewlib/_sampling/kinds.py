"""The kinds of system that `sample` can run: the kernel of each, and what a run file keeps."""

from collections.abc import Collection
from copy import copy
from typing import Any

from .._input.checks import Array, Sparse
from .._models import DirectedModel, Ising, LiftedModel, Model, Potts
from .._models.ising import CurieWeiss
from .._models.replicas import Replicas
from .._models.usercode.states import parts_of
from ..chain import Chain
from ..lifting import LiftedChain
from ..skewness import along
from .kernels.base import Kernel
from .kernels.curie_weiss import CurieWeissKernel
from .kernels.ising import IsingKernel, has_few_classes
from .kernels.ladder.curie_weiss import CurieWeissLadderKernel
from .kernels.ladder.single import SingleReplicaKernel
from .kernels.ladder.vectorized import VectorizedKernel
from .kernels.skipping import SkippingKernel
from .kernels.spins import SpinKernel
from .kernels.table import TableKernel
from .kernels.user import UserKernel
from .storage import Description

# The names are those in run files. A subclass stands before its parent.
_KINDS = {
    "chain": Chain,
    "curie-weiss": CurieWeiss,
    "ising": Ising,
    "potts": Potts,
    "user": Model,
    "directed": DirectedModel,
    "ladder": Replicas,
}


def kind_of(system: Any) -> str | None:
    base = system.base if isinstance(system, LiftedModel) else system
    return next((name for name, kind in _KINDS.items() if isinstance(base, kind)), None)


def kernel_of(system: Any) -> Kernel:
    if isinstance(system, Chain):
        return TableKernel(system._matrix, isinstance(system, LiftedChain))
    if isinstance(system, Replicas):
        if isinstance(system.model, CurieWeiss):
            return CurieWeissLadderKernel(system)
        return SingleReplicaKernel(system) if len(system.betas) == 1 else VectorizedKernel(system)
    model, lift = _model_and_lift(system)
    if isinstance(model, Model | DirectedModel):
        return UserKernel(model, lift)
    if isinstance(model, CurieWeiss):
        return CurieWeissKernel(model, lift)
    if (lift is None or lift._flip == "tcv") and has_few_classes(model):
        return SkippingKernel(model, lift) if lift else IsingKernel(model, lift)
    return SpinKernel(model, lift)


def describe(system: Any, records: Collection[str] = ()) -> Description:
    """`records` are the names that its kernel gives. Later edits do not reach the description."""
    if isinstance(system, Chain):
        return Description({"lifted": isinstance(system, LiftedChain)}, _arrays(system._matrix))
    if isinstance(system, Replicas):
        facts, arrays = describe(system.model)
        facts |= {"model": kind_of(system.model), "swaps": system.swaps}
        return Description(facts, arrays | {"betas": system.betas})
    model, lift = _model_and_lift(system)
    if isinstance(model, Model | DirectedModel):
        return Description(_code_facts(model, lift) | {"records": list(records)}, {})
    facts = _model_facts(model, lift) | {"beta": model.beta}
    if isinstance(model, CurieWeiss):
        return Description({"size": model.size, "field": float(model.field[0])} | facts, {})
    couplings = _arrays(model.couplings)
    if isinstance(model, Ising):
        return Description(facts, couplings | {"field": model.field})
    return Description({"field": model.field} | facts, couplings | {"moments": model._moments})


def restore(facts: dict[str, Any], arrays: dict[str, Array]) -> Kernel | None:
    """The kernel again, from its description. None if that takes the user's code."""
    if facts["kind"] == "chain":
        return TableKernel(_matrix(arrays), facts["lifted"])
    if facts["kind"] in ("user", "directed"):
        return None
    return kernel_of(restore_spins(facts, arrays))


def restore_spins(facts: dict[str, Any], arrays: dict[str, Array]) -> Any:
    """A spin model, lifted or tempered as it was."""
    kind = _KINDS[facts.get("model", facts["kind"])]
    shared = {"beta": facts["beta"], "acceptance": facts["acceptance"]}
    if kind is CurieWeiss:
        model: Any = CurieWeiss(facts["size"], field=facts["field"], **shared)
    elif kind is Ising:
        model = Ising(_matrix(arrays), field=arrays["field"], **shared)
    else:
        q = len(arrays["moments"])
        model = Potts(_matrix(arrays), q, field=facts["field"], moments=arrays["moments"], **shared)
    if facts["kind"] == "ladder":
        return Replicas(model, arrays["betas"], facts["swaps"])
    if not facts["lift"]:
        return model
    *skewness, flip = facts["lift"]
    return LiftedModel(model, along(*skewness, ties=facts.get("ties", 0)), flip)


def _model_and_lift(system: Any) -> tuple[Any, LiftedModel | None]:
    """A spin model comes as a copy, which later edits do not reach. A `Program` is one anyway."""
    lift = system if isinstance(system, LiftedModel) else None
    model = lift.base if lift else system
    return model if isinstance(model, Model | DirectedModel) else copy(model), lift


def _model_facts(model: Any, lift: LiftedModel | None) -> dict[str, Any]:
    facts = {"acceptance": model.acceptance, "lift": None}
    if lift:
        skewness = lift._skewness
        facts["lift"] = [skewness.f, skewness.delta, skewness.beta, lift._flip]
        if skewness.ties:
            facts["ties"] = skewness.ties
    return facts


def _code_facts(model: Model | DirectedModel, lift: LiftedModel | None) -> dict[str, Any]:
    code = model._code
    if code.directed:
        parts = [[part.dtype.name, *part.shape] for part in parts_of(code.start)]
        return {"lift": lift is not None, "families": code.choices, "parts": parts}
    sizes = {"moves": code.choices, "shape": list(code.start.shape)}
    return _model_facts(model, lift) | sizes


def _arrays(matrix: Sparse) -> dict[str, Array]:
    return {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}


def _matrix(arrays: dict[str, Array]) -> Sparse:
    shape = (len(arrays["indptr"]) - 1,) * 2
    matrix = Sparse((arrays["data"], arrays["indices"], arrays["indptr"]), shape=shape)
    matrix.check_format(full_check=True)
    return matrix
