"""Copies of a user's Python function, with all that it reaches: helpers, modules and constants."""

import dis
import pickle
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"  # Bytecode changes with every minor version.
_LIBRARIES = frozenset({*sys.stdlib_module_names, "numpy", "numba", "scipy"}) - {"__main__"}


@dataclass(frozen=True)
class LocalFunction:
    """This wrapper pickles a function by value, together with the version of Python that made its bytecode."""

    py_func: Callable[[Any], Any]  # `rebound` unwraps it by this name.

    def __call__(self, values: Any) -> Any:
        return self.py_func(values)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return _unpickled, (PYTHON, cloudpickle.dumps(self.py_func))


@dataclass(frozen=True)
class ForeignFunction:
    """This function came from another minor version of Python. It stays pickled, as its bytecode is invalid here."""

    python: str
    pickled: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.python, self.pickled)


def _unpickled(python: str, pickled: bytes) -> LocalFunction | ForeignFunction:
    return LocalFunction(pickle.loads(pickled)) if python == PYTHON else ForeignFunction(python, pickled)


def rebound(function: Any, replace: Callable[[Any], Any], finish: Callable[[FunctionType], Any] | None = None) -> Any:
    """A copy that sees `replace(value)` for each value from outside it, and copies of the user's other functions.

    `finish` wraps each copy. The values are visited in a fixed order, and the originals are left as they were.
    """
    copies: dict[FunctionType, Any] = {}

    def copy(original: FunctionType) -> Any:
        if original in copies:
            return copies[original]
        code, cells = original.__code__, original.__closure__ or ()
        own = FunctionType(code, {"__name__": "model"}, original.__name__, None, tuple(CellType() for _ in cells))
        copies[original] = finish(own) if finish else own
        names = sorted({name for each in code_within(code) for name in each.co_names})
        visible = original.__builtins__ | original.__globals__
        own.__globals__.update({name: convert(visible[name], names) for name in _globals(code) if name in visible})
        for cell, new in zip(cells, own.__closure__ or ()):
            if cell != CellType():  # it has been given a value
                new.cell_contents = convert(cell.cell_contents, names)
        own.__defaults__ = tuple(convert(value, names) for value in original.__defaults__ or ()) or None
        own.__kwdefaults__ = {name: convert(value, names) for name, value in (original.__kwdefaults__ or {}).items()}
        return copies[original]

    def convert(value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        if isinstance(value, ModuleType):
            return value if value in within else module(value, names, (*within, value))
        value = getattr(value, "py_func", value)  # from under numba's decorator, or ours
        if isinstance(value, FunctionType) and not _is_library(value.__module__):
            return copy(replace(value))
        return replace(value)

    def module(original: ModuleType, names: list[str], within: tuple[ModuleType, ...]) -> ModuleType:
        """Only the attributes that the code can name."""
        used = {name: vars(original)[name] for name in names if name in vars(original)}
        converted = {name: convert(value, names, within) for name, value in used.items()}
        if _is_library(original.__name__) and all(converted[name] is used[name] for name in used):
            return original
        own = ModuleType(f"copy of {original.__name__}")
        vars(own).update(converted)
        return own

    return convert(function, [])


def code_within(code: CodeType) -> Iterator[CodeType]:
    """Itself, and that of its inner functions and comprehensions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_within(constant)


def _globals(code: CodeType) -> list[str]:
    steps = (step for each in code_within(code) for step in dis.get_instructions(each))
    return sorted({step.argval for step in steps if step.opname == "LOAD_GLOBAL"})


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
