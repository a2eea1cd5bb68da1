"""From a run file, and the user's code, to the recorder that goes on with the run."""

from collections.abc import Mapping
from typing import Any

from . import storage
from .recorder import Recorder
from .storage import Contents


def rebuild(
    path: Any, contents: Contents, model: Any, functions: Mapping[str, Any] | None
) -> Recorder | None:
    """None while the run's code is missing."""
    from .kinds import describe, kernel_of, kind_of, restore

    facts, arrays = contents.system
    with storage.blaming(path):
        names = facts["observables"]
        kernel = restore(facts, arrays)
    if kind_of(model) == facts["kind"] != "chain":
        given = kernel_of(model)
        description = describe(model, given.layout)
        if kernel and not description.facts.get("lift", True):  # the file knows its own lift
            description.facts.update({k: facts[k] for k in ("lift", "ties") if k in facts})
        if difference := description.unlike(contents.system):
            raise ValueError(f"model has {difference}")
        kernel = kernel or given
    if kernel is None:
        if model is None:
            return None
        raise ValueError(f"model is {model!r}, but the run's kind is {facts['kind']!r}")
    with storage.blaming(path):
        for walker in contents.walkers:
            kernel.check(walker)
        if facts["kind"] == "chain":
            functions = {name: arrays[f"observable/{at}"] for at, name in enumerate(names)}
    if names and functions is None:
        return None
    if set(functions or ()) != set(names):
        raise ValueError(f"observables must be those that the run recorded: {names}")
    ordered = {name: (functions or {})[name] for name in names}
    recorder = Recorder(kernel, ordered, contents.walkers[0])
    for name, draws in contents.records.items():
        if name not in recorder.layout or draws.shape[2:] != recorder.layout[name].shape:
            raise ValueError(f"the record {name!r} does not have the shape that it has in the run")
    recorder.confirm(contents.walkers, contents.fingerprint)
    return recorder
