"""Writes a `Program` as an LLVM function.

The function takes a table with a row for each element of each variable and a column for each run.
For every block of columns it loads the lanes, takes the steps, and stores the lanes back.
"""

import functools
import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..symbolic import Expr
from ..symbolic.graph import CONDITIONS
from .lanes import Code, Index, Lane
from .loops import Buffer, Loops, Place, flat, located
from .maths import OPERATIONS
from .program import Program

ENTRY = "iterate"
_ARGUMENTS = (
    "ptr noalias %table, i64 %runs, i64 %steps, ptr noalias %scratch, ptr %shared, ptr noalias %record, ptr %halt"
)
_FOLDS = {
    "total": (0.0, operator.add),
    "largest": (0.0, Lane.at_least),
    "greatest": (-math.inf, Lane.at_least),
    "smallest": (math.inf, Lane.at_most),
}
_STEPS_BETWEEN_UPKEEP = 8


def lower(program: Program, width: int) -> tuple[str, int]:
    """The IR, and the doubles of scratch memory that it needs."""
    writer = _Writer(program, width)
    writer.write()
    return writer.code.module(ENTRY, _ARGUMENTS), writer.loops.scratch_size * width


class _Writer:
    """Writes the stages of a program in order. Each is kept in a buffer, which is reused after its last reader."""

    def __init__(self, program: Program, width: int) -> None:
        self.program = program
        self.code = Code(width)
        self.loops = Loops(self.code, program.unrolled_dims)
        self.buffers: dict[Expr, Buffer] = {}
        self.spare: defaultdict[int, list[str]] = defaultdict(list)
        self.pointers = {
            each: self.code.let(f"load ptr, ptr {self.code.address('ptr', '%shared', place)}")
            for place, each in enumerate([*program.tables, *program.callees])
        }

    def write(self) -> None:
        program, code, loops = self.program, self.code, self.loops
        mortal = {} if program.unrolled else program.mortal
        self.buffers = {node: self._buffer(node) for node in program.variables}
        with loops.repeat(0, "%runs", code.width) as column:
            for node, at, address in self._rows(program.variables, "%table", column):
                self.buffers[node][at] = code.load(address)
            for node in program.stages:
                if node not in program.changing:
                    self._keep(node)
            with loops.skipping(list(mortal)), loops.repeat(0, "%steps", _STEPS_BETWEEN_UPKEEP) as first:
                code.return_if(code.let(f"icmp ne i8 {code.let('load volatile i8, ptr %halt')}, 0"))
                with loops.repeat(first, code.lesser(code.offset(_STEPS_BETWEEN_UPKEEP, first), "%steps")) as step:
                    self._step(program, step, column)
                if program.now_and_then:
                    self._step(program.now_and_then, first, column)
                for dim, population in mortal.items():
                    loops.keep_living(dim, self.buffers[population])
            for node, at, address in self._rows(program.variables, "%table", column):
                if node in program.carried:
                    code.store(address, self.buffers[node][at])

    def _step(self, program: Program, step: str, column: str) -> None:
        """Compute the stages, write the record, and only then update the variables."""
        constant = {node for node in self.program.nodes if node not in self.program.changing}
        self.buffers = {node: kept for node, kept in self.buffers.items() if not node.args or node in constant}
        stages = [node for node in program.stages if node not in constant]
        last_reader = {read: node for node in stages for read in program.stages[node]}
        results: dict[Expr, Buffer] = {}
        for node in stages:
            if node.op == "variable":  # an output that is an input: the updates must not overwrite it
                results[node] = self._buffer(node)
                for at in self.loops.over(node.dims):
                    results[node][at] = self._value(node, at)
                continue
            self._keep(node)
            for read in sorted(program.stages[node] - constant - {*program.outputs}, key=stages.index):
                if last_reader[read] is node and read in self.buffers:
                    self.spare[read.size].append(self.buffers[read].base)
        first_row = self.code.offset(0, step, sum(node.size for node in program.record))
        for node, at, address in self._rows(program.record, "%record", column, first_row):
            self.code.store(address, self._value(node, at))
        for target, node in program.updates.items():
            for at in self.loops.over(target.dims):
                self.buffers[target][at] = results[node][at] if node in results else self._value(node, at)

    def _rows(
        self, nodes: Sequence[Expr], table: str, column: str, row: Index = 0
    ) -> Iterator[tuple[Expr, Place, str]]:
        """Each element of each node, with its address in a table whose rows they fill from `row` on."""
        code = self.code
        for node in nodes:
            for at in self.loops.over(node.dims):
                own_row = code.offset(row, flat(code, node.dims, at))
                yield node, at, code.address("double", table, code.offset(column, own_row, "%runs"))
            row = code.offset(row, node.size)

    def _buffer(self, node: Expr) -> Buffer:
        spare = self.spare[node.size]
        return Buffer(self.code, spare.pop() if spare else self.loops.allocate(node.size), node.dims)

    def _keep(self, node: Expr) -> None:
        """Compute every element of `node` now, for later stages to read."""
        if not node.args:
            return
        if node.op == "call":
            self.buffers[node] = self._called(node)
            return
        if self.program.unrolled:
            for at in self.loops.over(node.dims):
                self._value(node, at)
            return
        buffer = self._buffer(node)
        looped = node.op in (*_FOLDS, "powers") and node.detail not in self.loops.unrolled_dims
        if looped and node.op in _FOLDS:
            self._fold_into(buffer, node)
        elif looped:
            self._powers_into(buffer, node)
        else:
            for at in self.loops.over(node.dims):
                value = self._compute(node, at)
                buffer[at] = value.choose(1.0, 0.0) if node.op in CONDITIONS else value
        self.buffers[node] = buffer

    def _called(self, node: Expr) -> Buffer:
        code, arguments, results = self.code, self.loops.allocate(len(node.args)), self._buffer(node)
        for place, arg in enumerate(node.args):
            code.store(code.address(code.doubles, arguments, place), self._value(arg, {}))
        code.do(f"call void {self.pointers[node.detail]}(ptr {arguments}, ptr {results.base}, i64 {code.width})")
        return results

    def _fold_into(self, buffer: Buffer, node: Expr) -> None:
        code = self.code
        start, fold = _FOLDS[node.op]
        for group in self.loops.in_groups(node.dims):
            sums = [code.local(code.doubles) for _ in group]
            for address in sums:
                code.store(address, code.number(start))
            for along in self.loops.over([node.detail]):
                for at, address in zip(group, sums):
                    code.store(address, fold(code.load(address), self._value(node.args[0], {**at, **along})))
            for at, address in zip(group, sums):
                buffer[at] = code.load(address)

    def _powers_into(self, buffer: Buffer, node: Expr) -> None:
        dim, (first, ratio) = node.detail, node.args
        others = [other for other in node.dims if other != dim]
        for at in self.loops.over(others, {dim: 0}):
            buffer[at] = self._value(first, at)
        for at in self.loops.over([dim, *others], start=1):
            buffer[at] = buffer[{**at, dim: self.code.offset(-1, at[dim])}] * self._value(ratio, at)

    def _value(self, node: Expr, at: Place) -> Lane:
        """One element: one at hand already, or else loaded, or else computed."""
        key = (node, *(at[dim] for dim in node.dims))
        if key not in self.loops.known:
            if node in self.buffers:
                kept = self.buffers[node][at]
                value = kept > 0.0 if node.op in CONDITIONS else kept
            else:
                value = self._compute(node, at)
            self.loops.known[key] = value
        return self.loops.known[key]

    def _compute(self, node: Expr, at: Place) -> Lane:
        code = self.code
        match node.op:
            case "const":
                return code.number(node.detail)
            case "index":
                return code.broadcast(code.let(f"sitofp i64 {at[node.dims[0]]} to double"))
            case "shared":
                address = code.address("double", self.pointers[node], flat(code, node.dims, at))
                return code.broadcast(code.let(f"load double, ptr {address}"))
            case "spread":
                return self._value(node.args[0], at)
            case "read":
                return self._read(node, at)
            case "powers":  # this and the folds come here only along an unrolled dimension
                first, ratio = node.args
                if at[node.detail] == 0:
                    return self._value(first, at)
                before = {**at, node.detail: code.offset(-1, at[node.detail])}
                return self._value(node, before) * self._value(ratio, at)
            case op if op in _FOLDS:
                terms = [self._value(node.args[0], each) for each in self.loops.over([node.detail], at)]
                _, fold = _FOLDS[op]
                return functools.reduce(fold, terms)
        return OPERATIONS[node.op](*(self._value(arg, at) for arg in node.args))

    def _read(self, node: Expr, at: Place) -> Lane:
        code = self.code
        beyond = code.number(-0.0)  # LLVM may drop an addition of -0, but not of +0
        found = {each.dim: located(code, each, at) for each in node.detail}
        if any(counts is False for _, counts in found.values()):
            return beyond
        value = self._value(node.args[0], {**at, **{dim: place for dim, (place, _) in found.items()}})
        for _, counts in found.values():
            if counts is not True:
                value = code.lane(f"select i1 {counts}, {code.doubles} {value}, {code.doubles} {beyond}")
        return value
