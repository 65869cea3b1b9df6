"""This module is a thin writer of LLVM IR (intermediate representation), in which a value is a vector of doubles.

Each element of a vector belongs to a different run (one orbit of the model), and the runs in one vector are a block.
In a kernel for a few runs of a large model, the elements are neighbouring sites of one run instead. `Code` collects the
text of a function, and a `Lane` names one vector in it.

No fast-math flag is ever written. Strict IEEE arithmetic gives the same bits in any element of a vector, at any width
and on any processor. That matters because, near a fractal border of survival, the outcome depends on the last bit.
"""

from __future__ import annotations

import copy
import struct
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Sites:
    """This is an index that differs between the elements of a vector. In each, it is `base` plus that one's offset."""

    base: Index
    offsets: tuple[Index, ...]
    margin: int = 0  # The indices are known to lie at least this far from both ends of their dimension.

    @property
    def are_distinct(self) -> list[bool]:
        """These say, for each element, that it does not repeat an earlier one."""
        return [offset not in self.offsets[:position] for position, offset in enumerate(self.offsets)]


# An index is an integer that is known now, the name of an i64 that is known only at run time, or several of those.
Index: TypeAlias = int | str | Sites

# Without these attributes a vector that is spilled to the stack may straddle two cache lines, and the speed then
# depends on where the stack happens to lie.
_STACK_ALIGNMENT = 'alignstack(64) "frame-pointer"="all"'


class Code:
    """This is the body of one LLVM function, as it is being written. Its vectors have `width` elements."""

    def __init__(self, width: int) -> None:
        self.width = width
        # This holds the values that have been computed and may be reused, with a scope for each enclosing loop.
        self.known: ChainMap[Any, Lane] = ChainMap()
        # These are the vectors that have been reserved in each block of memory, by the function's argument for it.
        self.reserved = {"%scratch": 0, "%common": 0}
        self.memory = "%scratch"  # New arrays go in this block.
        self._locals: list[str] = []
        self._lines: list[str] = []
        # This is an ordered set of the declarations and definitions of the functions that the code calls.
        self._preamble: dict[str, None] = {}
        self._subroutines: set[str] = set()

    @property
    def doubles(self) -> str:
        return f"<{self.width} x double>"

    @property
    def integers(self) -> str:
        return f"<{self.width} x i64>"

    @property
    def flags(self) -> str:
        return f"<{self.width} x i1>"

    def with_width(self, width: int) -> Code:
        """Return a writer that adds to the same function as this one, but whose vectors have another width."""
        other = copy.copy(self)
        other.width = width
        return other

    def module(self, name: str, arguments: str) -> str:
        """Return the text of an LLVM module that defines this code as the function `name`, with all that it calls."""
        return "\n".join([*self._preamble, self._function(f"void @{name}({arguments})", "void")])

    def _function(self, signature: str, result: str) -> str:
        """Return the definition of a function with this code as its body, which ends by returning `result`."""
        attributes = f'nounwind noinline "min-legal-vector-width"="{64 * self.width}" "no-builtins" {_STACK_ALIGNMENT}'
        return "\n".join([f"define {signature} {attributes} {{", *self._locals, *self._lines, f"ret {result}\n}}"])

    def call_subroutine(self, name: str, function: Callable[..., Lane], *arguments: Lane) -> Lane:
        """Write a call that computes the function, and return its result. The subroutine is defined on first use.

        One shared copy of a long function such as exp keeps a large model's code short and quick to compile.
        """
        if name not in self._subroutines:
            body = Code(self.width)
            inputs = [Lane(body, f"%x{position}") for position in range(len(arguments))]
            result = function(*inputs)
            signature = f"internal {self.doubles} @own.{name}({self._typed(inputs)})"
            self._preamble |= {**body._preamble, body._function(signature, f"{self.doubles} {result}"): None}
            self._subroutines.add(name)
        return self.lane(f"call {self.doubles} @own.{name}({self._typed(arguments)})")

    def _typed(self, arguments: Sequence[Lane | float]) -> str:
        """Return a list of vectors as the arguments of a call are written."""
        return ", ".join(f"{self.doubles} {self.number(x)}" for x in arguments)

    def do(self, instruction: str) -> None:
        """Write an instruction that has no value."""
        self._lines.append(instruction)

    def let(self, instruction: str) -> str:
        """Write an instruction that has a value, and return that value's name."""
        name = f"%v{len(self._lines)}"
        self.do(f"{name} = {instruction}")
        return name

    def _on_entry(self, instruction: str) -> str:
        """Write an instruction at the start of the function, outside all loops, and return its value's name."""
        name = f"%local{len(self._locals)}"
        self._locals.append(f"{name} = {instruction}")
        return name

    def stack_slot(self, kind: str) -> str:
        """Return the address of new stack memory for a value of LLVM type `kind`, which LLVM may keep in registers."""
        return self._on_entry(f"alloca {kind}")

    def allocate(self, vectors: int) -> str:
        """Reserve room for an array of this many vectors, such as a lattice's state, and return its address.

        An array may be too large for the stack, so it goes in a block of `memory` that the function's caller provides.
        """
        first = self.reserved[self.memory]
        self.reserved[self.memory] += vectors
        return self._on_entry(f"getelementptr {self.doubles}, ptr {self.memory}, i64 {first}")

    @property
    def line(self) -> int:
        """This is the line number of the last instruction that was written."""
        return len(self._lines) - 1

    @contextmanager
    def inserting_after(self, line: int) -> Iterator[None]:
        """Put the instructions that are written within this context just after the one at `line`.

        This lets a store be moved up to where its value is ready, which frees that value's register sooner.
        """
        first = len(self._lines)
        yield
        self._lines[line] = "\n".join([self._lines[line], *self._lines[first:]])
        # Empty lines stay behind, because values and labels are named after their line numbers.
        self._lines[first:] = [""] * (len(self._lines) - first)

    def lane(self, instruction: str) -> Lane:
        """Write an instruction whose value is a vector, and return that vector."""
        return Lane(self, self.let(instruction))

    def number(self, value: Lane | float) -> Lane:
        """Return a number as a constant vector with exactly its bits, or a vector unchanged."""
        if isinstance(value, Lane):
            return value
        return Lane(self, f"splat (double 0x{struct.pack('>d', value).hex()})")

    def broadcast(self, scalar: str) -> Lane:
        """Return a vector that has the named scalar double in every element."""
        first = self.let(f"insertelement {self.doubles} poison, double {scalar}, i32 0")
        everywhere = f"<{self.width} x i32> zeroinitializer"
        return self.lane(f"shufflevector {self.doubles} {first}, {self.doubles} poison, {everywhere}")

    def assembled(self, kind: str, scalars: Sequence[str]) -> Lane:
        """Return a vector with these elements, which have the LLVM type `kind`."""
        vector = "poison"
        for position, scalar in enumerate(scalars):
            vector = self.let(f"insertelement <{self.width} x {kind}> {vector}, {kind} {scalar}, i32 {position}")
        return Lane(self, vector)

    def mask(self, flags: Iterable[bool | str]) -> Lane:
        """Return a vector of flags, each of which is known now or is the name of a scalar flag."""
        return self.assembled("i1", [str(flag).lower() for flag in flags])

    def shuffled(self, vector: Lane | str, length: int, positions: Sequence[int]) -> Lane:
        """Return a vector of the doubles at these positions in a vector that has `length` elements."""
        kind, mask = f"<{length} x double>", ", ".join(f"i32 {position}" for position in positions)
        return self.lane(f"shufflevector {kind} {vector}, {kind} poison, <{len(positions)} x i32> <{mask}>")

    def intrinsic(self, name: str, *arguments: Lane | float) -> Lane:
        """Write a call to one of LLVM's built-in vector functions, such as "sqrt", and return its result."""
        function = f"{self.doubles} @llvm.{name}.v{self.width}f64"
        self._preamble[f"declare {function}({', '.join([self.doubles] * len(arguments))})"] = None
        return self.lane(f"call {function}({self._typed(arguments)})")

    def interleaved(self, function: Callable[[Lane], Lane], arguments: Sequence[Lane]) -> list[Lane]:
        """Return function(x) for each argument, with the instructions of the evaluations interleaved.

        One evaluation alone would mostly wait for its own previous result. `function` must write the same number of
        instructions each time.
        """
        first, starts, results = len(self._lines), [], []
        for argument in arguments:
            starts.append(len(self._lines))
            results.append(function(argument))
        length = (len(self._lines) - first) // len(arguments)
        alternating = [self._lines[start + k] for k in range(length) for start in starts]
        self._lines[first:] = ["\n".join(alternating), *[""] * (len(alternating) - 1)]
        return results

    def on_bits(self, instruction: str, bits: str, other: str | int) -> str:
        """Write an operation on vectors of 64-bit integers, which wrap round on overflow, and return its name."""
        operand = other if isinstance(other, str) else f"splat (i64 {other - 2**64 if other >= 2**63 else other})"
        return self.let(f"{instruction} {self.integers} {bits}, {operand}")

    def from_bits(self, bits: str) -> Lane:
        """Return the vector of doubles that has the same bits as the named vector of integers."""
        return self.lane(f"bitcast {self.integers} {bits} to {self.doubles}")

    def offset(self, start: Index, index: Index, stride: Index = 1) -> Index:
        """Return start + index * stride, which is computed now if all three are known, and otherwise at run time.

        This is the arithmetic of array indices and loop counters.
        """
        if isinstance(start, int) and isinstance(index, int) and isinstance(stride, int):
            return start + index * stride
        if isinstance(start, Sites) or isinstance(index, Sites):
            a, b = (x if isinstance(x, Sites) else Sites(x, (0,) * self.width) for x in (start, index))
            offsets = (self.offset(*pair, stride) for pair in zip(a.offsets, b.offsets))
            return Sites(self.offset(a.base, b.base, stride), tuple(offsets))
        return self.let(f"add i64 {start}, {self.let(f'mul i64 {index}, {stride}')}")

    def min_index(self, a: Index, b: Index) -> str:
        """Return the lesser of two indices, computed at run time."""
        return self.select(self.let(f"icmp slt i64 {a}, {b}"), a, b)

    def select(self, condition: str, yes: Index, no: Index) -> str:
        """Return the index `yes` if the named scalar flag is set at run time, and otherwise `no`."""
        return self.let(f"select i1 {condition}, i64 {yes}, i64 {no}")

    def address(self, kind: str, base: str, index: Index) -> str:
        """Return the address of element `index` in an array of LLVM type `kind` that starts at `base`."""
        return self.let(f"getelementptr {kind}, ptr {base}, i64 {index}")

    def load(self, address: str) -> Lane:
        """Write a load of the vector at an address, and return that vector."""
        return self.lane(f"load {self.doubles}, ptr {address}, align 8")

    def gather(self, base: str, indices: Lane) -> Lane:
        """Return the doubles at these indices of the array that starts at `base`, one for each element."""
        positions, values = self.let(f"fptosi {self.doubles} {indices} to <{self.width} x i32>"), []
        for element in range(self.width):
            position = self.let(f"extractelement <{self.width} x i32> {positions}, i32 {element}")
            values.append(self.let(f"load double, ptr {self.let(f'getelementptr double, ptr {base}, i32 {position}')}"))
        return self.assembled("double", values)

    def store(self, address: str, value: Lane) -> None:
        """Write a store of a vector to an address."""
        self.do(f"store {self.doubles} {value}, ptr {address}, align 8")

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        """Make the code that is written within this context run only if the named scalar flag is set."""
        label = f"when{len(self._lines)}"
        self.do(f"br i1 {condition}, label %{label}, label %{label}.end\n{label}:")
        yield
        self.do(f"br label %{label}.end\n{label}.end:")

    @contextmanager
    def loop(self, start: Index, stop: Index, stride: int = 1) -> Iterator[str]:
        """Make the code within this context the body of a loop over range(start, stop, stride). Yield its counter."""
        counter, label = self.stack_slot("i64"), f"loop{len(self._lines)}"
        self.do(f"store i64 {start}, ptr {counter}\nbr label %{label}\n{label}:")
        index = self.let(f"load i64, ptr {counter}")
        more = self.let(f"icmp slt i64 {index}, {stop}")
        self.do(f"br i1 {more}, label %{label}.body, label %{label}.end\n{label}.body:")
        yield index
        self.do(f"store i64 {self.offset(stride, index)}, ptr {counter}\nbr label %{label}\n{label}.end:")

    def repeat(self, body: Callable[..., tuple[Lane, Sequence[Lane]]], *first: Lane | float) -> Sequence[Lane]:
        """Write a loop that applies `body` to some vectors, at least once, and return their last values.

        `body` returns flags and the vectors' next values. The loop goes on while any of the flags is set.
        """
        slots, label = [self.stack_slot(self.doubles) for _ in first], f"repeat{len(self._lines)}"
        for slot, value in zip(slots, first):
            self.store(slot, self.number(value))
        self.do(f"br label %{label}\n{label}:")
        unfinished, values = body(*map(self.load, slots))
        for slot, value in zip(slots, values, strict=True):
            self.store(slot, value)
        self.do(f"br i1 {unfinished.any()}, label %{label}, label %{label}.end\n{label}.end:")
        return values

    def stop_if_halted(self) -> None:
        """Write a check that returns from the function if another thread has set its `%halt` flag to cancel it."""
        halted = self.let(f"icmp ne i8 {self.let('load volatile i8, ptr %halt')}, 0")
        label = f"leave{len(self._lines)}"
        self.do(f"br i1 {halted}, label %{label}, label %{label}.not\n{label}:\nret void\n{label}.not:")


@dataclass(frozen=True)
class Lane:
    """A lane is a SIMD vector in the code being written, with one element for each run of a block.

    It holds doubles, or flags (booleans) where it comes from a comparison. Arithmetic on it computes nothing: it writes
    the instruction, and returns the lane that names the outcome.
    """

    code: Code
    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def line(self) -> int:
        """This is the line number of the instruction that computes the value, or 0 for a constant.

        Code that uses the value may be inserted after that line, with `Code.inserting_after`.
        """
        return int(self.name[2:]) if self.name.startswith("%v") else 0

    def _binary(self, instruction: str, other: Lane | float) -> Lane:
        """Write an instruction with this vector and `other` as its operands, and return the result."""
        return self.code.lane(f"{instruction} {self.code.doubles} {self}, {self.code.number(other)}")

    def __add__(self, other: Lane | float) -> Lane:
        return self._binary("fadd", other)

    def __sub__(self, other: Lane | float) -> Lane:
        return self._binary("fsub", other)

    def __mul__(self, other: Lane | float) -> Lane:
        return self._binary("fmul", other)

    def __truediv__(self, other: Lane | float) -> Lane:
        return self._binary("fdiv", other)

    def fma(self, factor: Lane | float, addend: Lane | float) -> Lane:
        """Return self * factor + addend, rounded once."""
        return self.code.intrinsic("fma", self, factor, addend)

    def __lt__(self, other: Lane | float) -> Lane:
        return self._binary("fcmp olt", other)

    def __gt__(self, other: Lane | float) -> Lane:
        return self._binary("fcmp ogt", other)

    def equals(self, other: Lane | float) -> Lane:
        return self._binary("fcmp oeq", other)

    def differs(self, other: Lane | float) -> Lane:
        """Return flags that are set where the values are unequal, which includes where either is NaN."""
        return self._binary("fcmp une", other)

    def __neg__(self) -> Lane:
        return self.code.lane(f"fneg {self.code.doubles} {self}")

    def __abs__(self) -> Lane:
        return self.code.intrinsic("fabs", self)

    def __and__(self, other: Lane) -> Lane:
        return self.code.lane(f"and {self.code.flags} {self}, {other}")

    def __or__(self, other: Lane) -> Lane:
        return self.code.lane(f"or {self.code.flags} {self}, {other}")

    def __invert__(self) -> Lane:
        return self.code.lane(f"xor {self.code.flags} {self}, splat (i1 true)")

    def choose(self, yes: Lane | float, no: Lane | float) -> Lane:
        """Return `yes` in the elements where this vector of flags is set, and `no` in the others."""
        code = self.code
        options = f"{code.doubles} {code.number(yes)}, {code.doubles} {code.number(no)}"
        return code.lane(f"select {code.flags} {self}, {options}")

    def choose_lazily(self, yes: Callable[[], Lane], no: Lane | float) -> Lane:
        """Return `choose(yes(), no)`, with the code that `yes` writes skipped at run time if no flag is set."""
        code = self.code
        code.store(slot := code.stack_slot(code.doubles), code.number(no))
        with code.when(self.any()):
            code.store(slot, self.choose(yes(), no))
        return code.load(slot)

    def at_least(self, bound: Lane | float) -> Lane:
        """Return the greater of this value and `bound`. NaN in this value stays NaN."""
        return (self < bound).choose(bound, self)

    def at_most(self, bound: Lane | float) -> Lane:
        """Return the lesser of this value and `bound`. NaN in this value stays NaN."""
        return (self > bound).choose(bound, self)

    def bitwise(self, *steps: tuple[str, int]) -> Lane:
        """Return the doubles that integer operations, such as ("shl", 52), make in turn from these bits.

        Functions such as exp and log use this to read or set a double's exponent and fraction.
        """
        bits = self.bits()
        for instruction, constant in steps:
            bits = self.code.on_bits(instruction, bits, constant)
        return self.code.from_bits(bits)

    def element(self, position: int) -> Lane:
        """Return a vector that has one element of this vector in all of its own."""
        return self.code.shuffled(self, self.code.width, [position] * self.code.width)

    def bits(self) -> str:
        """Return the name of a vector of 64-bit integers that has the same bits as these doubles."""
        return self.code.let(f"bitcast {self.code.doubles} {self} to {self.code.integers}")

    def any(self) -> str:
        """Return the name of one scalar flag, for a branch, which is set if any of these flags is."""
        width = self.code.width
        bits = self.code.let(f"bitcast {self.code.flags} {self} to i{width}")
        return self.code.let(f"icmp ne i{width} {bits}, 0")
