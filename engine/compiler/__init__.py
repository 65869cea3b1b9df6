"""Turns an expression graph into machine code that steps many runs at once, one in each SIMD lane.

`lowering` writes all that lies around a step, and `unrolled` or `looped` the step itself, out of `elements`.
"""

from .kernel import Cancelled, Kernel, halt_flag
from .program import Program

__all__ = ["Cancelled", "Kernel", "Program", "halt_flag"]
