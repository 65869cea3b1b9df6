"""Turns an expression graph into machine code that steps many runs at once, one in each SIMD lane."""

from .kernel import Cancelled, Kernel, halt_flag
from .program import Program

__all__ = ["Cancelled", "Kernel", "Program", "halt_flag"]
