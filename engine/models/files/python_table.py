"""The [python] table, which stands in for the equations of a function that had to be compiled.

It only says which function that was. The function itself is known only to a process whose user has named it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, PreyscopeError, printable
from ...support.functions import PYTHON, ForeignFunction, LocalFunction
from ...symbolic import Dim, Expr, pick, variable
from ...symbolic.calls import FUNCTIONS, Callee
from ...symbolic.graph import call
from ..model import TIME


@dataclass(frozen=True)
class PythonCall:
    name: str
    arguments: tuple[str, ...]
    digest: str

    @classmethod
    def read(cls, table: Any, known: list[str]) -> "PythonCall":
        match table:
            case {"function": str(name), "of": list(arguments), "digest": str(digest)} if arguments and all(
                each in (*known, "t") for each in arguments
            ):
                return cls(printable(name), tuple(arguments), digest)
        raise InputError("[python] is written by preyscope, and this one is damaged; give equations under [next]")

    @property
    def function(self) -> LocalFunction | ForeignFunction | None:
        return FUNCTIONS.get(self.digest)

    def require(self) -> None:
        """Raise an error unless this process can run the function."""
        if isinstance(function := self.function, ForeignFunction):
            raise PreyscopeError(
                f"the compiled function {self.name} comes from Python {function.python}, and a process with Python "
                f"{PYTHON} cannot run it; use Python {function.python} on every Dask worker, and to load a pickle"
            )
        if not self.function:
            fix = f"name it, as it was then, with --model FILE.py:{self.name}"
            raise InputError(f"the model is the Python function {self.name}, and no file can run code; {fix}")

    def results(self, count: int, scales: Mapping[str, str | float]) -> list[Expr]:
        dim = Dim("result", count)
        callee = Callee(self.digest, dim, tuple(scales.get(name, 1.0) for name in self.arguments))
        together = call(callee, [TIME if name == "t" else variable(name) for name in self.arguments])
        return [pick(together, dim, place) for place in range(count)]
