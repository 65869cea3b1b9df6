"""This package turns an expression graph into machine code that steps many runs at once, one in each SIMD lane.

A `Program` describes one step of a map as graphs, and a `Kernel` is its machine code. A run is one orbit, and a block
is the 4 to 16 runs that share a SIMD vector.

native.py runs LLVM and caches its output. lowering.py writes the LLVM function around a step, and unrolled.py (for a
small program) or looped.py (for a large one) writes the step itself. Both use stages.py to decide which nodes to keep,
elements.py for the code of one array element, maths.py for arithmetic, sampling.py for random draws, and lanes.py for
the text of instructions.
"""

from .kernel import Cancelled, Kernel, LoadedRuns, evaluated, halt_flag
from .program import Lanes, Program

__all__ = ["Cancelled", "Kernel", "Lanes", "LoadedRuns", "Program", "evaluated", "halt_flag"]
