"""What a function reads besides its arguments, and a copy of it that keeps those values.

numba fixes globals when it first compiles a function, and pickle sends a function by name. Both
would sample an old target in silence. So only copies are ever compiled or sent.
"""

import dis
import hashlib
import inspect
import site
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_INSTALLED = (*site.getsitepackages(), site.getusersitepackages())
_NEVER_THE_USERS = {*sys.stdlib_module_names, "skewlib", "numpy", "scipy", "numba"}


def is_jitted(value: Any) -> bool:
    return hasattr(type(value), "disable_compile") and hasattr(value, "py_func")


def source_of(value: Any) -> Any:
    """The Python function behind a compiled one."""
    return value.py_func if is_jitted(value) else value


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that this code and its inner functions load, and all names that they use."""
    loaded = {i.argval for i in dis.get_instructions(code) if i.opname == "LOAD_GLOBAL"}
    used = set(code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            loaded.update(_names(inner)[0])
            used.update(_names(inner)[1])
    return tuple(sorted(loaded)), tuple(sorted(used))


class Snapshot:
    """Copies functions with the user's own helpers, modules and arrays. Other objects are shared.

    `helper` is given each helper function, and may return what is to stand for it.
    """

    def __init__(self, helper: Callable[[Any], Any] = lambda function: None) -> None:
        #: Each name that was read, with its value.
        self.reads: list[tuple[str, Any]] = []
        self._helper = helper
        self._copies: dict[int, Any] = {}
        self._home: str | None = None

    def of(self, function: Any, wrap: Callable[[FunctionType], Any] = lambda copy: copy) -> Any:
        """A copy of `function`. Recursive calls reach it as `wrap` returns it."""
        source = source_of(function)
        if not isinstance(source, FunctionType):
            return self._value("", function, ())
        self._home = self._home or _package(source)
        code, outer = source.__code__, source.__globals__
        basics = {name: outer[name] for name in ("__name__", "__builtins__") if name in outer}
        namespace = self._copies.setdefault(id(outer), basics)
        cells = [self._copies.setdefault(id(c), CellType()) for c in source.__closure__ or ()]
        copy = FunctionType(code, namespace, source.__name__, None, tuple(cells))
        copy.__qualname__, copy.__module__ = source.__qualname__, source.__module__
        vars(copy).update(vars(source))
        self._copies[id(function)] = result = wrap(copy)
        self.reads.append((source.__name__, code))
        loaded, used = _names(code)
        read = partial(self._value, attributes=used)
        namespace |= {name: read(name, outer[name]) for name in loaded if name in outer}
        for name, old, new in zip(code.co_freevars, source.__closure__ or (), cells):
            with suppress(ValueError):  # the variable has no value yet
                new.cell_contents = read(name, old.cell_contents)
        defaults = source.__defaults__ or ()
        names = code.co_varnames[code.co_argcount - len(defaults) : code.co_argcount]
        copy.__defaults__ = tuple(map(read, names, defaults)) or None
        copy.__kwdefaults__ = {k: read(k, v) for k, v in (source.__kwdefaults__ or {}).items()}
        return result

    def _value(self, name: str, value: Any, attributes: tuple[str, ...]) -> Any:
        read = partial(self._value, attributes=attributes)
        if isinstance(value, tuple) and (type(value) is tuple or hasattr(value, "_make")):
            self.reads.append((name, (type(value), len(value))))
            items = [read(f"{name}[{at}]", item) for at, item in enumerate(value)]
            return getattr(value, "_make", tuple)(items)
        if isinstance(value, partial):
            keywords = {key: read(key, item) for key, item in value.keywords.items()}
            return partial(read(name, value.func), *read("args", value.args), **keywords)
        if isinstance(value, MethodType) and self._is_users(value.__func__):
            return MethodType(read(name, value.__func__), value.__self__)
        if isinstance(value, ModuleType) and _package(value) not in _NEVER_THE_USERS - {self._home}:
            return self._module(name, value, attributes)
        self.reads.append((name, value))
        if id(value) not in self._copies:
            if type(value) is np.ndarray:
                self._copies[id(value)] = value.copy("K")
            elif isinstance(source_of(value), FunctionType) and self._is_users(source_of(value)):
                self._copies[id(value)] = self._helper(value) or self.of(value)
        return self._copies.get(id(value), value)

    def _module(self, name: str, module: ModuleType, attributes: tuple[str, ...]) -> ModuleType:
        copy = self._copies.setdefault(id(module), ModuleType(f"copy of {module.__name__}"))
        if not self._is_users(module):  # a library may supply names on demand
            vars(copy)["__getattr__"] = partial(getattr, module)
        for attribute in attributes:
            if attribute in vars(module) and attribute not in vars(copy):
                setattr(copy, attribute, None)  # ends a circle of imports
                value = self._value(f"{name}.{attribute}", vars(module)[attribute], attributes)
                setattr(copy, attribute, value)
        return copy

    def _is_users(self, value: Any) -> bool:
        """The functions of installed libraries are left alone, unless the model comes from one."""
        if _package(value) in ("__main__", self._home):
            return True
        file = getattr(inspect.getmodule(value), "__file__", None) or ""
        return _package(value) not in _NEVER_THE_USERS and not file.startswith(_INSTALLED)


def _package(value: Any) -> str:
    module = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
    return module.partition(".")[0]


def reads(function: Any) -> list[tuple[str, Any]]:
    snapshot = Snapshot()
    snapshot.of(function)
    return snapshot.reads


def cache_key(function: Any) -> Hashable:
    """Equal for two functions only if they compile to the same code."""
    return tuple(_keys([("", function), *reads(function)]))


def _keys(values: list[tuple[str, Any]]) -> Iterator[Hashable]:
    bodies = {value for _, value in values if isinstance(value, CodeType)}
    for _, value in values:
        if isinstance(value, np.ndarray):
            yield value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, int | float | complex | str | np.generic):
            yield type(value).__name__, repr(value)
        elif isinstance(source := source_of(value), FunctionType) and source.__code__ in bodies:
            yield source.__code__, repr(getattr(value, "targetoptions", None))
        else:
            yield value if isinstance(value, CodeType | tuple) else id(value)
