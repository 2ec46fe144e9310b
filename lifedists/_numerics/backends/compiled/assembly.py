"""Writing LLVM assembly by ordinary arithmetic. It is plain text, the quickest form to build."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import TypeAlias

Number: TypeAlias = "Value | float"

INT, POINTER, DOUBLE = "i64", "ptr", "double"


class Value:
    """A number or a vector of numbers, in a function that is being written.

    Integers are unsigned, and a comparison with NaN is false.
    """

    __slots__ = ("code", "kind", "name")

    def __init__(self, code: Function, kind: str, name: str) -> None:
        self.code, self.kind, self.name = code, kind, name

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    def like(self, number: Number) -> Value:
        """`number` with this value's type."""
        return number if isinstance(number, Value) else self.code.constant(self.kind, number)

    def _binary(self, for_floats: str, for_ints: str, other: Number, kind: str = "") -> Value:
        instruction = for_floats if DOUBLE in self.kind else for_ints
        return self.code.emit(kind or self.kind, f"{instruction} {self}, {self.like(other).name}")

    def compare(self, for_floats: str, for_ints: str, other: Number) -> Value:
        """The mask, or the one flag, of a comparison by LLVM's name for it."""
        kind = self.code.mask if "<" in self.kind else "i1"
        return self._binary(f"fcmp {for_floats}", f"icmp {for_ints}", other, kind)

    def __add__(self, other: Number) -> Value:
        return self._binary("fadd", "add", other)

    def __sub__(self, other: Number) -> Value:
        return self._binary("fsub", "sub", other)

    def __mul__(self, other: Number) -> Value:
        return self._binary("fmul", "mul", other)

    def __truediv__(self, other: Number) -> Value:
        return self._binary("fdiv", "udiv", other)

    def __and__(self, other: Number) -> Value:
        return self._binary("", "and", other)

    def __or__(self, other: Number) -> Value:
        return self._binary("", "or", other)

    def __invert__(self) -> Value:
        return self.equals(0)

    def __lshift__(self, other: int) -> Value:
        return self._binary("", "shl", other)

    def __rshift__(self, other: Number) -> Value:
        return self._binary("", "lshr", other)

    def __lt__(self, other: Number) -> Value:
        return self.compare("olt", "ult", other)

    def __gt__(self, other: Number) -> Value:
        return self.compare("ogt", "ugt", other)

    def equals(self, other: Number) -> Value:
        """``==``, which Python keeps for itself."""
        return self.compare("oeq", "eq", other)

    def differs(self, other: Number) -> Value:
        """``!=``, which is true of NaN."""
        return self.compare("une", "ne", other)

    def __neg__(self) -> Value:
        return self.code.emit(self.kind, f"fneg {self}")

    def __abs__(self) -> Value:
        return self.intrinsic("fabs")

    def intrinsic(self, name: str, *others: Number) -> Value:
        """One of LLVM's own functions, of this value and `others` of its type."""
        suffix = f"v{self.code.lanes}f64" if "<" in self.kind else self.kind
        return self.code.call(self.kind, f"llvm.{name}.{suffix}", self, *map(self.like, others))

    def times_plus(self, factor: Number, term: Number) -> Value:
        """``self * factor + term``, in one instruction where the processor has it."""
        return self.intrinsic("fmuladd", factor, term)

    def select(self, yes: Number, no: Number) -> Value:
        """`yes` where this mask is set, and `no` elsewhere."""
        typed = next((v for v in (yes, no) if isinstance(v, Value)), None) or self.code.splat(0)
        return self.code.emit(typed.kind, f"select {self}, {typed.like(yes)}, {typed.like(no)}")

    def rounded_up(self, step: Number) -> Value:
        """The next multiple of `step`, which is a power of two."""
        step = self.like(step)
        return (self + step - 1) & (self.like(0) - step)

    def least(self, other: Number) -> Value:
        """The smaller of two indices."""
        return self.intrinsic("umin", other)

    def total(self) -> Value:
        """The sum of the lanes, taken in halves."""
        part, size = self, self.code.lanes
        while size := size // 2:
            halves = (
                self.code.emit(
                    f"<{size} x double>",
                    f"shufflevector {part}, {part.kind} poison, {_counting('i32', start, size)}",
                )
                for start in (0, size)
            )
            part = next(halves) + next(halves)
        return self.code.emit(DOUBLE, f"extractelement {part}, i32 0")

    def first_lanes(self) -> Value:
        """The mask of this many lanes, which may be more than there are, or negative."""
        lanes = _counting(INT, 0, self.code.lanes).partition("> ")[2]
        return self.spread().compare("", "sgt", Value(self.code, self.code.bits, lanes))

    def any(self) -> Value:
        """Whether any lane of this mask is set."""
        return self.code.call("i1", f"llvm.vector.reduce.or.v{self.code.lanes}i1", self)

    def cast(self, how: str, kind: str) -> Value:
        """The value as another type, by LLVM's name for the conversion."""
        return self.code.emit(kind, f"{how} {self} to {kind}")

    def spread(self) -> Value:
        """The same number in every lane."""
        kind = f"<{self.code.lanes} x {self.kind}>"
        first = self.code.emit(kind, f"insertelement {kind} poison, {self}, i32 0")
        zeros = f"<{self.code.lanes} x i32> zeroinitializer"
        return self.code.emit(kind, f"shufflevector {first}, {kind} poison, {zeros}")

    def at(self, index: Number, kind: str = "") -> Value:
        """The address `index` items on from this one; the items are vectors by default."""
        offset = index if isinstance(index, Value) else self.code.constant(INT, index)
        return self.code.emit(
            POINTER, f"getelementptr {kind or self.code.vector}, {self}, {offset}"
        )

    def load(self, kind: str = "") -> Value:
        """What is at this address; a vector by default."""
        kind = kind or self.code.vector
        return self.code.emit(kind, f"load {kind}, {self}, align 1")

    def store(self, value: Value) -> None:
        """Write `value` at this address."""
        self.code.write(f"store {value}, {self}, align 1")


def _counting(kind: str, start: int, size: int) -> str:
    return f"<{size} x {kind}> <{', '.join(f'{kind} {start + i}' for i in range(size))}>"


class Variable:
    """A value that changes as a function runs."""

    def __init__(self, first: Value) -> None:
        self._kind, self._address = first.kind, first.code.buffer(1, first.kind)
        self.set(first)

    def get(self) -> Value:
        """What it holds now."""
        return self._address.load(self._kind)

    def set(self, value: Number) -> None:
        """Change it."""
        code = self._address.code
        self._address.store(value if isinstance(value, Value) else code.constant(self._kind, value))


class Function:
    """A function that is being written, on vectors of `lanes` doubles."""

    def __init__(self, name: str, lanes: int) -> None:
        self.name, self.lanes = name, lanes
        self.vector, self.bits, self.mask = (f"<{lanes} x {k}>" for k in (DOUBLE, INT, "i1"))
        self.declarations: dict[str, None] = {}
        self._numbers = count()
        self._parameters: list[Value] = []
        self._buffers: list[str] = []
        self._lines: list[str] = []

    def parameter(self, kind: str = "") -> Value:
        """The function's next parameter; a vector by default."""
        self._parameters.append(Value(self, kind or self.vector, f"%v{next(self._numbers)}"))
        return self._parameters[-1]

    def constant(self, kind: str, number: float) -> Value:
        """`number`, in every lane if `kind` is a vector."""
        text = f"0x{struct.pack('>d', number).hex()}" if DOUBLE in kind else str(int(number))
        return Value(self, kind, f"splat ({kind.split()[-1][:-1]} {text})" if "<" in kind else text)

    def splat(self, number: float) -> Value:
        """A vector of one number."""
        return self.constant(self.vector, number)

    def integer(self, number: Number) -> Value:
        """`number` as an index."""
        return number if isinstance(number, Value) else self.constant(INT, number)

    def buffer(self, size: int, kind: str = "") -> Value:
        """Room on the stack for `size` items; vectors by default."""
        address = Value(self, POINTER, f"%v{next(self._numbers)}")
        self._buffers.append(f"{address.name} = alloca {kind or self.vector}, i64 {size}, align 64")
        return address

    def counter(self, first: Number = 0) -> Variable:
        """An index that can be changed."""
        return Variable(self.integer(first))

    def write(self, line: str) -> None:
        """Add an instruction that has no result."""
        self._lines.append(line)

    def emit(self, kind: str, instruction: str) -> Value:
        """Add an instruction, and give its result."""
        name = f"%v{next(self._numbers)}"
        self._lines.append(f"{name} = {instruction}")
        return Value(self, kind, name)

    def call(self, kind: str, function: str | Value, *arguments: Value) -> Value:
        """Call a function by its name or address; `kind` may be "void"."""
        if isinstance(function, str):
            kinds = ", ".join(argument.kind for argument in arguments)
            self.declarations[f"declare {kind} @{function}({kinds}) nounwind"] = None
        callee = f"@{function}" if isinstance(function, str) else function.name
        instruction = f"call {kind} {callee}({', '.join(map(str, arguments))})"
        if kind != "void":
            return self.emit(kind, instruction)
        self.write(instruction)
        return Value(self, kind, "")

    @contextmanager
    def loop(self, start: Number, stop: Number, step: int = 1) -> Iterator[Value]:
        """Repeat the block for each index of ``range(start, stop, step)``."""
        label = f"loop{next(self._numbers)}"
        self.write(f"br label %{label}.start\n{label}.start:\nbr label %{label}\n{label}:")
        first = self.integer(start).name
        index = self.emit(INT, f"phi i64 [{first}, %{label}.start], [%{label}.i, %{label}.next]")
        self.write(f"br {index < stop}, label %{label}.body, label %{label}.end\n{label}.body:")
        yield index
        self.write(f"br label %{label}.next\n{label}.next:\n%{label}.i = add {index}, {step}")
        self.write(f"br label %{label}\n{label}.end:")

    @contextmanager
    def fold(self, stop: Value, first: Value) -> Iterator[tuple[Value, list[Value]]]:
        """`loop` over the vectors of ``range(stop)``, which is not empty, carrying one value.

        The list holds that value, and the block replaces it. The block must not branch.
        """
        label = f"fold{next(self._numbers)}"
        self.write(f"br label %{label}.start\n{label}.start:\nbr label %{label}\n{label}:")
        index = self.emit(INT, f"phi i64 [0, %{label}.start], [%{label}.i, %{label}]")
        sources = f"[{first.name}, %{label}.start], [%{label}.v, %{label}]"
        carried = [self.emit(first.kind, f"phi {first.kind} {sources}")]
        yield index, carried
        self.write(f"%{label}.v = bitcast {carried[0]} to {first.kind}")
        self.write(f"%{label}.i = add {index}, {self.lanes}")
        going = Value(self, INT, f"%{label}.i") < stop
        self.write(f"br {going}, label %{label}, label %{label}.end\n{label}.end:")

    @contextmanager
    def as_long_as(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Repeat the block while the flag that `condition` writes is set."""
        label = f"while{next(self._numbers)}"
        self.write(f"br label %{label}\n{label}:")
        self.write(f"br {condition()}, label %{label}.body, label %{label}.end\n{label}.body:")
        yield
        self.write(f"br label %{label}\n{label}.end:")

    @contextmanager
    def when(self, flag: Value) -> Iterator[None]:
        """Run the block only if `flag` is set."""
        label = f"if{next(self._numbers)}"
        self.write(f"br {flag}, label %{label}, label %{label}.end\n{label}:")
        yield
        self.write(f"br label %{label}.end\n{label}.end:")

    @contextmanager
    def repeat(self, limit: int) -> Iterator[Value]:
        """Repeat the block up to `limit` times, while it stores true at the address given."""
        again, label = self.buffer(1, "i1"), f"repeat{next(self._numbers)}"
        with self.loop(0, limit):
            again.store(self.constant("i1", 0))
            yield again
            self.write(f"br {again.load('i1')}, label %{label}, label %{label}.end\n{label}:")
        self.write(f"br label %{label}.end\n{label}.end:")

    def text(self) -> str:
        """The finished definition."""
        head = f"define void @{self.name}({', '.join(map(str, self._parameters))}) nounwind {{"
        return "\n".join([head, *self._buffers, *self._lines, "ret void", "}"])


def module(*functions: Function) -> str:
    """The text of some functions."""
    declarations = {line: None for code in functions for line in code.declarations}
    return "\n".join([*declarations, *(code.text() for code in functions)])
