"""Writes a `Program` as an LLVM function.

The function takes a table with a row for each element of each variable and a column for each run.
For every block of columns it loads the lanes, takes the steps, and stores the lanes back.
"""

from collections.abc import Iterator, Sequence

from ..symbolic import Expr
from .elements import Elements
from .lanes import Code, Index
from .looped import Looped
from .loops import Buffer, Loops, Place, flat
from .program import Program
from .unrolled import Unrolled

ENTRY = "iterate"
_ARGUMENTS = (
    "ptr noalias %table, i64 %runs, i64 %steps, ptr noalias %scratch, ptr %shared, ptr noalias %record, ptr %halt"
)
_STEPS_BETWEEN_UPKEEP = 8


def lower(program: Program, width: int, blocks: int) -> tuple[str, int]:
    """For so many blocks of `width` runs at once: the IR, and the doubles of scratch memory that it needs."""
    writer = _Writer(program, width, blocks)
    writer.write()
    return writer.code.module(ENTRY, _ARGUMENTS), writer.code.scratch_size * width


class _Writer:
    """All that lies around a step."""

    def __init__(self, program: Program, width: int, blocks: int) -> None:
        self.program, self.code = program, Code(width)
        code = self.code
        pointers = {
            each: code.let(f"load ptr, ptr {code.address('ptr', '%shared', place)}")
            for place, each in enumerate([*program.tables, *program.callees])
        }
        self.loops = Loops(code, program.unrolled_dims)
        self.blocks = [Elements(code, pointers, program.outlined) for _ in range(blocks)]
        self.steps = Unrolled(self.blocks, self.loops) if program.unrolled else Looped(self.blocks[0], self.loops)
        self.constant = set(program.nodes) - program.changing

    def write(self) -> None:
        program, code, loops = self.program, self.code, self.loops
        mortal = {} if program.unrolled or program.frame else program.mortal
        # In memory even when unrolled: left in registers, a lattice's state is spilled far more.
        for block in self.blocks:
            block.buffers = {node: Buffer(code, code.allocate(node.size), node.dims) for node in program.variables}
        with loops.repeat(0, "%runs", code.width * len(self.blocks)) as column:
            for block, node, at, address in self._rows(program.variables, "%table", column):
                block.buffers[node][at] = code.load(address)
            self.steps.prepare(program, self.constant)
            with loops.skipping(list(mortal)), loops.repeat(0, "%steps", _STEPS_BETWEEN_UPKEEP) as first:
                code.stop_if_halted()
                with loops.repeat(first, code.lesser(code.offset(_STEPS_BETWEEN_UPKEEP, first), "%steps")) as step:
                    self._step(program, step, column)
                if program.now_and_then:
                    self._step(program.now_and_then, first, column)
                for dim, population in mortal.items():
                    loops.keep_living(dim, self.blocks[0].buffers[population])
            for block, node, at, address in self._rows(program.variables, "%table", column):
                if node in program.carried:
                    code.store(address, block.buffers[node][at])

    def _step(self, program: Program, step: str, column: str) -> None:
        def record() -> None:
            first_row = self.code.offset(0, step, sum(node.size for node in program.record))
            for block, node, at, address in self._rows(program.record, "%record", column, first_row):
                self.code.store(address, block.value(node, at))

        lasting = [dict(block.buffers) for block in self.blocks]
        self.steps.step(program, self.constant, record)
        for block, buffers in zip(self.blocks, lasting):
            block.buffers = buffers

    def _rows(
        self, nodes: Sequence[Expr], table: str, column: str, row: Index = 0
    ) -> Iterator[tuple[Elements, Expr, Place, str]]:
        """Each element of each node, with its address in a table whose rows they fill from `row` on."""
        code = self.code
        for node in nodes:
            for at in self.loops.over(node.dims):
                own_row = code.offset(row, flat(code, node.dims, at))
                first = code.address("double", table, code.offset(column, own_row, "%runs"))
                for number, block in enumerate(self.blocks):
                    yield block, node, at, code.address("double", first, number * code.width)
            row = code.offset(row, node.size)
