"""This package turns an expression graph into machine code that steps many runs, or many sites, at once.

A `Program` describes one step of a map as graphs, and a `Kernel` is its machine code. A run is one orbit, and a block
is the up to 16 runs that share a SIMD vector, one in each lane. With few runs of a large model, layouts.py gives the
lanes to the sites of one run instead.

native.py runs LLVM and caches its output. lowering.py writes the LLVM function around a step, and the step itself is
written by unrolled.py for a small program, looped.py for a large one, or along_sites.py. They use stages.py to decide
which nodes to keep, loops.py and buffers.py for loops and memory, elements.py and indices.py for the code of one array
element, maths.py for arithmetic, sampling.py for random draws, and lanes.py for the text of instructions.
"""

from .kernel import Cancelled, Kernel, LoadedRuns, evaluated, halt_flag, stop_if_halted
from .program import Lanes, Program

__all__ = ["Cancelled", "Kernel", "Lanes", "LoadedRuns", "Program", "evaluated", "halt_flag", "stop_if_halted"]
