"""A Python function as machine code that a kernel can call, by way of numba."""

import functools
import math
import re
import warnings
from collections.abc import Callable
from typing import Any

from ..errors import InputError, printable
from ..support.functions import rebound
from ..symbolic.calls import FUNCTIONS, Callee
from . import native

# Both tables are [number, lane]. A block's spare lanes repeat the last run, so they need no call of their own.
_OVER_LANES = """
def over_lanes(arguments, results, lanes):
    for lane in range(lanes):
        repeats, defined = lane > 0, True
        for place in range(lane, {arguments} * lanes, lanes):
            repeats = repeats and bits(arguments[place]) == bits(arguments[place - 1])
            defined = defined and math.isfinite(arguments[place])
        for place in range(lane, {results} * lanes, lanes):
            results[place] = results[place - 1] if repeats else math.nan
        if defined and not repeats:
            try:
                {targets}, = function(({values},))
            except Exception:
                pass
"""


def address(callee: Callee) -> int:
    return _compiled(callee.digest, len(callee.scales), callee.dim.size).address


@functools.cache
def _compiled(digest: str, arguments: int, results: int) -> Any:
    """Where the function raises an exception, or is given a state that has overflowed, its results are NaN."""
    with native.loading(), native.announced(), warnings.catch_warnings(action="ignore"):
        import numba  # slow to import
        import numpy as np

        jit: Callable[..., Any] = numba.njit(error_model="numpy", boundscheck=True)
        function = rebound(FUNCTIONS[digest], lambda value: value, finish=jit)
        names = {"function": function, "math": math, "bits": jit(lambda x: np.float64(x).view(np.int64))}
        values = ", ".join(f"arguments[lane + {place} * lanes]" for place in range(arguments))
        targets = ", ".join(f"results[lane + {place} * lanes]" for place in range(results))
        exec(_OVER_LANES.format(arguments=arguments, results=results, values=values, targets=targets), names)
        table = numba.types.CPointer(numba.float64)
        try:
            return numba.cfunc(numba.void(table, table, numba.int64))(names["over_lanes"])
        except Exception as error:
            raise InputError(_refusal(str(error))) from None


def _refusal(report: str) -> str:
    """From numba's many lines: the first cause, and the first place that is in a file."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", report)
    causes = [line.strip() for line in report.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = " ".join(causes[:2]) if causes and causes[0].endswith(":") else "".join(causes[:1])
    place = re.search(r'File "([^"]+)", line (\d+)', report)
    at = f" at line {place[2]} of {place[1]}" if place and not place[1].startswith("<string") else ""
    fix = "it may use numbers, tuples, arrays, math, numpy and your own functions of those"
    return printable(f"numba cannot compile the model's function{at} ({cause[:200]}); {fix}")
