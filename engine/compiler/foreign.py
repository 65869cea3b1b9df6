"""This module compiles a user's Python function with numba, so that a kernel (a compiled step) can call it.

It is needed only for a model function that could not be traced into a graph. A kernel steps several runs at once, one
in each lane of a SIMD vector, so the function is wrapped in a loop over the lanes.
"""

import functools
import itertools
import math
import re
import warnings
from collections.abc import Callable
from typing import Any

from ..errors import InputError, printable
from ..support.functions import rebound
from ..symbolic.calls import FUNCTIONS, Callee
from . import native

# This is the source of the wrapper. `arguments` and `results` are flattened arrays [number, lane]. A lane with the same
# arguments as the one before it copies that lane's results, which saves the calls for lanes that are only padding.
#
# A result may be 0/0 because populations are extinct. It is then evaluated with those at two sets of tiny sizes, in
# different ratios. If the values agree they are its limit, and if they are tiny too the limit is 0. The sizes are
# near 1e-150, so that their squares do not underflow, and "tiny" is below 1e-30, which allows for a fourth root.
#
# The loops that run at every call avoid `range(lane, end, lanes)`, because numba finds its length by a slow division.
_WRAPPER_SOURCE = """
@jit
def evaluate(arguments, results, lane, lanes, tiny, ratio):
    try:
        {targets}, = function(({values},))
    except Exception:
        for number in range({results}):
            results[lane + number * lanes] = math.nan
        return False
    for number in range({results}):
        # This is what `int` and `round` give for a number that is too large.
        if abs(results[lane + number * lanes]) == 2.0**63:
            results[lane + number * lanes] = math.nan
    return True

@jit
def take_limits(arguments, results, lane, lanes):
    limits = np.empty((2, {results} * lanes))
    evaluate(arguments, limits[0], lane, lanes, 1e-150, 1.3)
    evaluate(arguments, limits[1], lane, lanes, 1e-140, 0.7)
    for index in range(lane, {results} * lanes, lanes):
        first, second = limits[0, index], limits[1, index]
        if math.isnan(results[index]) and abs(first) + abs(second) < 1e-30:
            results[index] = 0.0
        elif math.isnan(results[index]) and abs(first - second) < 1e-12 * abs(first):
            results[index] = first

def over_lanes(arguments, result_pointer, lanes):
    results = carray(result_pointer, {results} * lanes)
    for lane in range(lanes):
        repeats, defined = lane > 0, True
        for number in range({arguments}):
            index = lane + number * lanes
            repeats = repeats and bits(arguments[index]) == bits(arguments[index - 1])
            defined = defined and math.isfinite(arguments[index])
        for number in range({results}):
            index = lane + number * lanes
            results[index] = results[index - 1] if repeats else math.nan
        if defined and not repeats:
            has_returned = evaluate(arguments, results, lane, lanes, 0.0, 1.0)
            if has_returned and ({any_absent}) and ({any_undefined}):
                take_limits(arguments, results, lane, lanes)
"""


def address(callee: Callee) -> int:
    """Return the address of the machine code for a called function, which is compiled on first use.

    A callee holds the hash (`digest`) under which `FUNCTIONS` keeps the function, an entry in `scales` for each
    argument, and the dimension `dim` along which the results lie.
    """
    is_variable = tuple(isinstance(scale, str) for scale in callee.scales)
    return _compiled(callee.digest, is_variable, callee.dim.size).address


@functools.cache
def _compiled(digest: str, is_variable: tuple[bool, ...], results: int) -> Any:
    """Return the function with this digest as a numba C callback, which has so many `results`.

    `is_variable` says which of its arguments are state variables. Its results are NaN where the function raises an
    exception, or is given an argument that is not finite.
    """
    with native.timed_as_loading(), native.announced_as_compiling(), warnings.catch_warnings(action="ignore"):
        # The first two contexts keep this time out of estimates of speed, and report that compiling is under way.
        import numba  # Importing numba is slow, so it is done only here.
        import numpy as np
        from numba.np.numpy_support import carray

        jit: Callable[..., Any] = numba.njit(error_model="numpy", boundscheck=True)
        # This copies the function and the user's functions that it calls, and wraps each copy in `jit`.
        function = rebound(FUNCTIONS[digest], lambda value: value, finish=jit)
        names = {"function": function, "bits": jit(lambda x: np.float64(x).view(np.int64))}
        names |= {"math": math, "np": np, "carray": carray, "jit": numba.njit(error_model="numpy")}
        exec(_wrapper_source(is_variable, results), names)
        table = numba.types.CPointer(numba.float64)
        try:
            return numba.cfunc(numba.void(table, table, numba.int64))(names["over_lanes"])
        except Exception as error:
            raise InputError(_error_message(str(error))) from None


def _wrapper_source(is_variable: tuple[bool, ...], results: int) -> str:
    """Return the source of the wrapper, for a function with these arguments and this number of results."""
    arguments = [f"arguments[lane + {index} * lanes]" for index in range(len(is_variable))]
    targets = [f"results[lane + {index} * lanes]" for index in range(results)]
    values = [
        f"tiny * ratio**{index} if tiny and {argument} == 0 else {argument}" if is_variable[index] else argument
        for index, argument in enumerate(arguments)
    ]
    return _WRAPPER_SOURCE.format(
        arguments=len(arguments),
        results=results,
        values=", ".join(values),
        targets=", ".join(targets),
        any_absent=" or ".join(f"{name} == 0" for name in itertools.compress(arguments, is_variable)) or "False",
        any_undefined=" or ".join(f"math.isnan({target})" for target in targets),
    )


def _error_message(report: str) -> str:
    """Return a one-line message from numba's long error report: the first cause, where it is, and what is allowed."""
    report = re.sub(r"\x1b\[[0-9;]*m", "", report)  # This removes the terminal's colour codes.
    causes = [line.strip() for line in report.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = " ".join(causes[:2]) if causes and causes[0].endswith(":") else "".join(causes[:1])
    location = re.search(r'File "([^"]+)", line (\d+)', report)
    at = f" at line {location[2]} of {location[1]}" if location and not location[1].startswith("<string") else ""
    fix = "it may use numbers, tuples, arrays, math, numpy and your own functions of those"
    if "Exception matching" in report or "xception object" in report:
        cause, fix = "it catches an exception", "test for that case with if, in place of try"
    return printable(f"numba cannot compile the model's function{at} ({cause[:200]}); {fix}")
