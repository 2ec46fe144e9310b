"""Whole kernels: a graph as a function on a tile of rows and one on a tile of points."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifedists._numerics.backends.compiled import cache, machine, recipes
from lifedists._numerics.backends.compiled.assembly import Function
from lifedists._numerics.backends.compiled.driver import BY_SAMPLE, FLAGS, Mode, Plan
from lifedists._numerics.backends.compiled.lowering import spelling
from lifedists._numerics.backends.compiled.memory import inner_loop
from lifedists._numerics.backends.compiled.stages import SPAN, write_stages
from lifedists._numerics.graph.expression import Expr, operands, schedule
from lifedists._numerics.graph.loops import Item

Call = tuple[Any, ...]  # see `driver`
_WIDEST_VECTOR = 8


@dataclass(frozen=True)
class Table:
    """An array with one row for each row of the batch, or for each sample if it is `by_sample`."""

    nodes: Sequence[Expr]
    dtype: str = "d"
    by_sample: bool = False


@dataclass(frozen=True)
class Program:
    """The arrays of a kernel: `results` as functions of `tables`, or else `pointwise` outputs.

    Each of `columns` is ``(samples, points)``, with contiguous rows. For sums, the weights follow.
    """

    tables: Sequence[Table]
    results: Sequence[Table] = ()
    columns: Sequence[Expr] = ()
    pointwise: Sequence[Expr] = ()
    mode: Mode = Mode.ROWS

    def build(self, foreign: list[Any]) -> tuple[machine.Code, str, list[int]] | None:
        """The code, its name and the plan's words after the addresses; None if there is no code."""
        inputs = [node for table in self.tables for node in table.nodes]
        results = [node for table in self.results for node in table.nodes]
        ends = [*inputs, *self.columns], [*results, *self.pointwise]
        if (text := spelling(*ends, foreign)) is None:
            return None
        steps = [node for node in schedule(*ends) if node.operation]
        # Within a loop, only a second vector gives the processor something to do while it waits.
        vectors = machine.IN_A_LOOP if any(isinstance(n.operation, Item) for n in steps) else 1

        def write(by_row: Function, by_point: Function) -> list[int]:
            narrow = [node for node in steps if not (node.per_point and self.columns)]
            wide = [node for node in steps if node.per_point and self.columns]
            read = [*(parent for node in wide for parent in operands(node)), *self.pointwise]
            shared = [n for n in dict.fromkeys(read) if not n.per_point and n.constant is None]
            of_row = {node: place for place, node in enumerate(shared, len(inputs) + 1)}
            return [
                write_stages(by_row, foreign, inputs, narrow, results or shared, {}),
                write_stages(by_point, foreign, self.columns, wide, self.pointwise, of_row),
            ]

        name = machine.name_of(f"{len(self.columns)};{text}")
        if (code := machine.build(name, write, vectors, text.count(";"))) is None:
            return None
        needed = {*self.pointwise, *(parent for node in steps for parent in operands(node))}
        unread = sum(1 << i for i, node in enumerate(self.columns[:63]) if node not in needed)
        words = [int(self.mode), vectors, *code.heights, len(self.columns), len(self.pointwise)]
        words.append(0 if self.mode is Mode.PRODUCTS else unread)
        for table in (*self.tables, *self.results):
            words += [len(table.nodes), FLAGS * (table.dtype == "?") + BY_SAMPLE * table.by_sample]
        return code, name, words


class Compiled(NamedTuple):
    """A program that is ready to run, and what its caller noted of it."""

    plan: Any
    room: int  # the doubles of scratch memory that it needs
    run: Callable[[Call, int], None]  # takes a call and its number of rows
    facts: Any
    code: machine.Code  # which is freed with its last holder
    is_hasty: bool

    def call(
        self,
        sample: Any,
        tables: Call,
        results: Call,
        columns: Call = (),
        design: Call = (),
    ) -> Call:
        """The program on these arrays, which is run on whatever they then hold."""
        room = self.room
        if design:
            room += len(design[0]) * SPAN + len(design[3]) * _WIDEST_VECTOR
        return self.plan, np.empty(room), sample, tables, results, columns, design, self.code


class Versions(dict[Any, Compiled | None]):
    """The programs of one formula, by the layout of their arrays."""

    def of(self, layout: Any, make: Callable[[Any], Compiled | None]) -> Compiled | None:
        """The one for `layout`. It is made if there is none, or but a hasty one out of haste."""
        found: Any = self.get(layout, self)
        if found is self or (found is not None and found.is_hasty and not machine.hasty.get()):
            found = self[layout] = make(layout)
        return found  # type: ignore[no-any-return]


def compiled(trace: Callable[[], tuple[Program, Any]], recipe: Any = None) -> Compiled | None:
    """The program that `trace` gives beside some plain facts, or None if it cannot be compiled.

    If the `recipe` that determines it has been seen before, nothing is traced.
    """
    if not machine.is_ready():
        return None
    key = None if recipe is None else recipes.key_of(recipe)
    entry = key and f"{machine.name_of(key)}.recipe"
    name, words, called, facts = json.loads((entry and cache.read(entry)) or "[null, [], [], null]")
    foreign = list(map(_ufunc_named, called))
    if (code := machine.load(name) if name else None) is None:
        (program, facts), foreign = trace(), []
        if (built := program.build(foreign)) is None:
            return None
        (code, name, words), called = built, [ufunc.__name__ for ufunc in foreign]
        if entry and list(map(_ufunc_named, called)) == foreign:
            cache.write(entry, json.dumps([name, words, called, facts]).encode())
    routines, words = machine.routines(), [*code.addresses, 3 + len(words), *words]
    loops = [word for ufunc in foreign for word in inner_loop(ufunc) or ()]
    plan = Plan(*words[: len(Plan._fields)])
    room = (plan.row_height + plan.point_height) * SPAN + (plan.outputs + 1) * _WIDEST_VECTOR
    numbers = np.array([*words, *routines.addresses, *loops], dtype=np.int64)
    return Compiled(numbers, room, routines.run, facts, code, code.is_hasty)


def _ufunc_named(name: str) -> Any:
    return vars(np).get(name) or vars(special).get(name)
