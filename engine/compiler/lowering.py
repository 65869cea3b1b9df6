"""This module lowers a `Program`, which describes one step of a map, to an LLVM function that repeats the step.

A run is one orbit, and a block is the runs that share a SIMD vector. For each block in turn, the function loads the
variables, takes the steps, and stores the variables back. unrolled.py or looped.py writes the step itself. If the
program is `along_sites`, a block is one run, and along_sites.py writes the step. For one run of a large food web
that has lost many species, packed.py does.

The function's arguments are these:

- `table` has a row for each element of each variable, and a column for each of the `runs`.
- `steps` is the number of steps to take.
- `scratch` is working memory.
- `common` holds the large tables that the program computes and that are the same in all runs. A call with no runs fills
  it, and later calls only read it.
- `shared` lists the addresses of the input tables, which are the same in all runs, and then those of the called
  functions.
- `record` receives the recorded values, as an array [step, row, run].
- `halt` points to a flag that another thread sets to make the function return early.

A program's `variables` are arrays along their `dims`, and those in `carried` are updated. Its `changing` nodes differ
from step to step, and the rest are computed once, by `prepare`. `occasional_step` is a second program for work that is
not needed at every step. `skippable` gives, by dimension, the populations whose extinct species never return.
`frame_dim` is set if the program orthogonalises tangent vectors, and `unrolled` if its step is written without loops.

Each block has an `ElementWriter`, which writes the code for a node's element at the indices `at`, and whose `buffers`
say where nodes are in memory. code.offset(a, i, s) is the index a + i s, and `flat_index` is a row-major position.
"""

from collections.abc import Iterator, Mapping, Sequence

from ..symbolic import Dim, Expr
from .along_sites import SiteLoopWriter, SiteStepWriter
from .buffers import Buffer, PlainBuffer
from .elements import ElementWriter
from .indices import Indices, flat_index
from .lanes import Code, Index
from .looped import LoopedStepWriter
from .loops import LoopWriter
from .packed import PackedStepWriter
from .program import Lanes, Program
from .stages import MAX_SMALL_TABLE
from .unrolled import UnrolledStepWriter

ENTRY = "iterate"
_ARGUMENTS = (
    "ptr noalias %table, i64 %runs, i64 %steps, ptr noalias %scratch, ptr noalias %common, ptr %shared, "
    "ptr noalias %record, ptr %halt"
)
# Steps are taken in chunks of this many. Between chunks the function checks the halt flag, runs the program's
# `occasional_step` part, and drops extinct species from its loops.
_STEPS_PER_CHUNK = 8
# packed.py copies a matrix again whenever species are dropped, which takes as long as a dozen steps. So there they are
# dropped less often.
_STEPS_BETWEEN_PACKINGS = 8 * _STEPS_PER_CHUNK


def lower(program: Program, width: int, blocks: int) -> tuple[str, int, int]:
    """Return the program as LLVM IR, and the numbers of doubles of scratch and of common memory that it needs.

    The code steps `blocks` SIMD vectors at once, each of which holds `width` runs or sites.
    """
    writer = _FunctionWriter(program, width, blocks)
    writer.write()
    scratch, common = (vectors * width for vectors in writer.code.reserved.values())
    return writer.code.module(ENTRY, _ARGUMENTS), scratch, common


class _FunctionWriter:
    """This writes all that lies around a step: the loops over runs and steps, and the loads and stores of variables."""

    def __init__(self, program: Program, width: int, blocks: int) -> None:
        self.program, self.code = program, Code(width)
        code = self.code
        pointers = {
            source: code.let(f"load ptr, ptr {code.address('ptr', '%shared', position)}")
            for position, source in enumerate([*program.tables, *program.callees])
        }
        self.blocks = [ElementWriter(code, pointers, program.uses_subroutines) for _ in range(blocks)]
        self.site_writer = SiteStepWriter(self.blocks[0], SiteLoopWriter(code, program))
        if program.along_sites:
            self.step_writer = self.site_writer
        elif program.unrolled:
            self.step_writer = UnrolledStepWriter(self.blocks, LoopWriter(code, program.unrolled_dims))
        else:
            kind = PackedStepWriter if program.lanes is Lanes.ONE_RUN else LoopedStepWriter
            self.step_writer = kind(self.blocks[0], LoopWriter(code, program.unrolled_dims))
        self.loops = self.step_writer.loops
        self.constant = set(program.nodes) - program.changing

    def write(self) -> None:
        """Write the whole body of the function into `self.code`."""
        program, code, loops = self.program, self.code, self.loops
        skippable = program.skippable if program.skips_extinct else {}
        # The variables are in memory even in unrolled code. Left in registers, a large state is spilled far more.
        for block in self.blocks:
            block.buffers = {node: loops.array(node.dims) for node in program.variables}
        common = self._prepare_common()
        with loops.repeat(0, "%runs", 1 if program.along_sites else code.width * len(self.blocks)) as column:
            for block, node, at, entry in self._table_entries(program.variables, "%table", column):
                block.buffers[node][at] = entry[{}]
            self.step_writer.prepare(program, self.constant - common)
            with loops.skipping_extinct(list(skippable)), loops.repeat(0, "%steps", _STEPS_PER_CHUNK) as first:
                code.stop_if_halted()
                chunk_end = code.min_index(code.offset(_STEPS_PER_CHUNK, first), "%steps")
                with loops.repeat(first, chunk_end) as step:
                    self._step(program, step, column)
                    if skippable:  # One step gives the sums of the species that were extinct from the start.
                        with code.when(code.let(f"icmp eq i64 {step}, 0")):
                            self._drop_extinct(skippable)
                if program.occasional_step:
                    self._step(program.occasional_step, first, column)
                if skippable:
                    every = _STEPS_BETWEEN_PACKINGS if program.lanes is Lanes.ONE_RUN else _STEPS_PER_CHUNK
                    with code.when(code.let(f"icmp eq i64 {code.let(f'urem i64 {chunk_end}, {every}')}, 0")):
                        self._drop_extinct(skippable)
            for block, node, at, entry in self._table_entries(program.variables, "%table", column):
                if node in program.carried:
                    entry[{}] = block.buffers[node][at]

    def _drop_extinct(self, populations: Mapping[Dim, Expr]) -> None:
        for dim, population in populations.items():
            self.loops.drop_extinct(dim, self.blocks[0].buffers[population])

    def _prepare_common(self) -> set[Expr]:
        """Write the code that fills the common memory, and return the nodes that need not be computed again."""
        program, code = self.program, self.code
        if program.unrolled or not any(node.size > MAX_SMALL_TABLE for node in program.common):
            return set()
        code.memory = "%common"
        with self.loops.repeat(0, code.select(code.let("icmp eq i64 %runs, 0"), 1, 0)):
            self.site_writer.prepare(program, program.common)
        code.memory = "%scratch"
        return program.common

    def _step(self, program: Program, step: str, column: str) -> None:
        """Write one step of `program`. `step` and `column` locate the current step and first run in the record."""

        def record() -> None:
            first_row = self.code.offset(0, step, sum(node.size for node in program.record))
            for block, node, at, entry in self._table_entries(program.record, "%record", column, first_row):
                entry[{}] = block.value(node, at)

        # What a step stores is out of date once the variables have been updated, so it is forgotten afterwards.
        buffers_before = [dict(block.buffers) for block in self.blocks]
        self.step_writer.step(program, self.constant, record)
        for block, buffers in zip(self.blocks, buffers_before):
            block.buffers = buffers

    def _table_entries(
        self, nodes: Sequence[Expr], table: str, column: str, row: Index = 0
    ) -> Iterator[tuple[ElementWriter, Expr, Indices, Buffer]]:
        """Loop over the elements of `nodes`, and yield (block, node, indices, entry) for each element in each block.

        The entry is in `table`, whose rows the elements fill from `row` on. The first block's runs start at `column`.
        """
        code, kind = self.code, PlainBuffer if self.program.along_sites else Buffer
        for node in nodes:
            for at in self.loops.over(node.dims):
                element_row = code.offset(row, flat_index(code, node.dims, at))
                first = code.address("double", table, code.offset(column, element_row, "%runs"))
                for number, block in enumerate(self.blocks):
                    yield block, node, at, kind(code, code.address("double", first, number * code.width), ())
            row = code.offset(row, node.size)
