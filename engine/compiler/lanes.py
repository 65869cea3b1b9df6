"""A thin writer of LLVM IR, in which a value is a vector of doubles.

No fast-math flag is ever written. Strict IEEE arithmetic gives the same bits in any lane, at any
width and on any processor, and survival in the fragmented borders depends on the last bit.
"""

from __future__ import annotations

import struct
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

Index: TypeAlias = int | str  # known now, or the name of an i64 at run time

# Or a spilled vector may straddle two cache lines, and the speed depends on where the stack happens to lie.
_ALIGNED = 'alignstack(64) "frame-pointer"="all"'


class Code:
    """The body of one function, as it is written. Its vectors have `width` elements."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.doubles = f"<{width} x double>"
        self.integers = f"<{width} x i64>"
        self.flags = f"<{width} x i1>"
        self.known: ChainMap[Any, Lane] = ChainMap()  # values that the code being written may reuse
        self.scratch_size = 0  # in vectors
        self._locals: list[str] = []
        self._lines: list[str] = []
        self._preamble: dict[str, None] = {}  # the functions that it calls
        self._outlined: set[str] = set()

    def module(self, name: str, arguments: str) -> str:
        return "\n".join([*self._preamble, self._function(f"void @{name}({arguments})", "void")])

    def _function(self, signature: str, result: str) -> str:
        attributes = f'nounwind noinline "min-legal-vector-width"="{64 * self.width}" "no-builtins" {_ALIGNED}'
        return "\n".join([f"define {signature} {attributes} {{", *self._locals, *self._lines, f"ret {result}\n}}"])

    def outlined(self, name: str, function: Callable[[Lane], Lane], x: Lane) -> Lane:
        """A call to one copy of the function."""
        if name not in self._outlined:
            own = Code(self.width)
            result = function(Lane(own, "%x"))
            signature = f"internal {self.doubles} @own.{name}({self.doubles} %x)"
            self._preamble |= {**own._preamble, own._function(signature, f"{self.doubles} {result}"): None}
            self._outlined.add(name)
        return self.lane(f"call {self.doubles} @own.{name}({self.doubles} {x})")

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def let(self, instruction: str) -> str:
        """Write an instruction that has a value, and give that value's name."""
        name = f"%v{len(self._lines)}"
        self.do(f"{name} = {instruction}")
        return name

    def _on_entry(self, instruction: str) -> str:
        name = f"%local{len(self._locals)}"
        self._locals.append(f"{name} = {instruction}")
        return name

    def local(self, kind: str) -> str:
        return self._on_entry(f"alloca {kind}")

    def allocate(self, vectors: int) -> str:
        """In scratch memory."""
        self.scratch_size += vectors
        return self._on_entry(f"getelementptr {self.doubles}, ptr %scratch, i64 {self.scratch_size - vectors}")

    @property
    def position(self) -> int:
        """Of the last instruction."""
        return len(self._lines) - 1

    @contextmanager
    def earlier(self, position: int) -> Iterator[None]:
        """What is written within this goes just after the instruction at `position`."""
        first = len(self._lines)
        yield
        self._lines[position] = "\n".join([self._lines[position], *self._lines[first:]])
        self._lines[first:] = [""] * (len(self._lines) - first)

    def lane(self, instruction: str) -> Lane:
        return Lane(self, self.let(instruction))

    def number(self, value: Lane | float) -> Lane:
        if isinstance(value, Lane):
            return value
        return Lane(self, f"splat (double 0x{struct.pack('>d', value).hex()})")

    def broadcast(self, scalar: str) -> Lane:
        first = self.let(f"insertelement {self.doubles} poison, double {scalar}, i32 0")
        everywhere = f"<{self.width} x i32> zeroinitializer"
        return self.lane(f"shufflevector {self.doubles} {first}, {self.doubles} poison, {everywhere}")

    def intrinsic(self, name: str, *arguments: Lane | float) -> Lane:
        function = f"{self.doubles} @llvm.{name}.v{self.width}f64"
        self._preamble[f"declare {function}({', '.join([self.doubles] * len(arguments))})"] = None
        return self.lane(f"call {function}({', '.join(f'{self.doubles} {self.number(x)}' for x in arguments)})")

    def together(self, function: Callable[[Lane], Lane], arguments: Sequence[Lane]) -> list[Lane]:
        """Of each, with the instructions taken in turn. One alone would mostly wait for its own last result."""
        first, starts, results = len(self._lines), [], []
        for argument in arguments:
            starts.append(len(self._lines))
            results.append(function(argument))
        length = (len(self._lines) - first) // len(arguments)
        turns = [self._lines[start + k] for k in range(length) for start in starts]
        self._lines[first:] = ["\n".join(turns), *[""] * (len(turns) - 1)]
        return results

    def on_bits(self, instruction: str, bits: str, other: str | int) -> str:
        """An operation on vectors of 64-bit integers, which wrap round."""
        operand = other if isinstance(other, str) else f"splat (i64 {other - 2**64 if other >= 2**63 else other})"
        return self.let(f"{instruction} {self.integers} {bits}, {operand}")

    def from_bits(self, bits: str) -> Lane:
        return self.lane(f"bitcast {self.integers} {bits} to {self.doubles}")

    def offset(self, start: Index, place: Index, stride: Index = 1) -> Index:
        """start + place * stride"""
        if isinstance(start, int) and isinstance(place, int) and isinstance(stride, int):
            return start + place * stride
        return self.let(f"add i64 {start}, {self.let(f'mul i64 {place}, {stride}')}")

    def lesser(self, a: Index, b: Index) -> str:
        return self.select(self.let(f"icmp slt i64 {a}, {b}"), a, b)

    def select(self, condition: str, yes: Index, no: Index) -> str:
        return self.let(f"select i1 {condition}, i64 {yes}, i64 {no}")

    def address(self, kind: str, base: str, place: Index) -> str:
        return self.let(f"getelementptr {kind}, ptr {base}, i64 {place}")

    def load(self, address: str) -> Lane:
        return self.lane(f"load {self.doubles}, ptr {address}, align 8")

    def store(self, address: str, value: Lane) -> None:
        self.do(f"store {self.doubles} {value}, ptr {address}, align 8")

    @contextmanager
    def when(self, condition: str) -> Iterator[None]:
        label = f"when{len(self._lines)}"
        self.do(f"br i1 {condition}, label %{label}, label %{label}.end\n{label}:")
        yield
        self.do(f"br label %{label}.end\n{label}.end:")

    @contextmanager
    def loop(self, start: Index, stop: Index, stride: int = 1) -> Iterator[str]:
        counter, label = self.local("i64"), f"loop{len(self._lines)}"
        self.do(f"store i64 {start}, ptr {counter}\nbr label %{label}\n{label}:")
        place = self.let(f"load i64, ptr {counter}")
        more = self.let(f"icmp slt i64 {place}, {stop}")
        self.do(f"br i1 {more}, label %{label}.body, label %{label}.end\n{label}.body:")
        yield place
        self.do(f"store i64 {self.offset(stride, place)}, ptr {counter}\nbr label %{label}\n{label}.end:")

    def stop_if_halted(self) -> None:
        halted = self.let(f"icmp ne i8 {self.let('load volatile i8, ptr %halt')}, 0")
        label = f"leave{len(self._lines)}"
        self.do(f"br i1 {halted}, label %{label}, label %{label}.not\n{label}:\nret void\n{label}.not:")


@dataclass(frozen=True)
class Lane:
    """A value in the code being written, with one element for each run of a block.

    It is a vector of doubles, or of flags where it comes from a comparison. Arithmetic on it computes
    nothing: it writes the instruction, and gives the lane that names the outcome.
    """

    code: Code
    name: str

    def __str__(self) -> str:
        return self.name

    @property
    def position(self) -> int:
        """Of the instruction that gave it; 0 for a constant."""
        return int(self.name[2:]) if self.name.startswith("%v") else 0

    def _with(self, instruction: str, other: Lane | float) -> Lane:
        return self.code.lane(f"{instruction} {self.code.doubles} {self}, {self.code.number(other)}")

    def __add__(self, other: Lane | float) -> Lane:
        return self._with("fadd", other)

    def __sub__(self, other: Lane | float) -> Lane:
        return self._with("fsub", other)

    def __mul__(self, other: Lane | float) -> Lane:
        return self._with("fmul", other)

    def __truediv__(self, other: Lane | float) -> Lane:
        return self._with("fdiv", other)

    def fma(self, factor: Lane | float, addend: Lane | float) -> Lane:
        return self.code.intrinsic("fma", self, factor, addend)

    def __lt__(self, other: Lane | float) -> Lane:
        return self._with("fcmp olt", other)

    def __gt__(self, other: Lane | float) -> Lane:
        return self._with("fcmp ogt", other)

    def equals(self, other: Lane | float) -> Lane:
        return self._with("fcmp oeq", other)

    def differs(self, other: Lane | float) -> Lane:
        """True for NaN too."""
        return self._with("fcmp une", other)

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
        code = self.code
        options = f"{code.doubles} {code.number(yes)}, {code.doubles} {code.number(no)}"
        return code.lane(f"select {code.flags} {self}, {options}")

    def at_least(self, bound: Lane | float) -> Lane:
        return (self < bound).choose(bound, self)

    def at_most(self, bound: Lane | float) -> Lane:
        return (self > bound).choose(bound, self)

    def bitwise(self, *steps: tuple[str, int]) -> Lane:
        """Integer operations with constants, applied in turn to the doubles' bits."""
        bits = self.bits()
        for instruction, constant in steps:
            bits = self.code.on_bits(instruction, bits, constant)
        return self.code.from_bits(bits)

    def bits(self) -> str:
        return self.code.let(f"bitcast {self.code.doubles} {self} to {self.code.integers}")

    def any(self) -> str:
        """One flag, for a branch: whether any of these is set."""
        width = self.code.width
        bits = self.code.let(f"bitcast {self.code.flags} {self} to i{width}")
        return self.code.let(f"icmp ne i{width} {bits}, 0")
