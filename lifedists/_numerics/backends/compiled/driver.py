"""The one routine that runs every kernel: it fills tiles from arrays, and empties them again.

What depends on the row alone is computed with a row in each lane. The rest is computed with a point
in each lane, so a row's result never depends on which other rows are in its batch.

A *call* is the tuple ``(plan, scratch, sample, tables, results, columns, design)``, of which the
last four are tuples of arrays. See `programs.Program` for what they hold.
"""

from enum import IntEnum
from typing import Any, NamedTuple

from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Function, Value
from lifedists._numerics.backends.compiled.memory import Array, Items, copy, copy_in
from lifedists._numerics.backends.compiled.stages import SPAN

_RUN = 4096  # points summed at a time, which keeps the rounding of a long sum small
FLAGS, BY_SAMPLE = 1, 2  # bits in the kind of a table


class Mode(IntEnum):
    """What becomes of the outputs."""

    ROWS = 0  # they go to tables
    POINTS = 1  # they go to one array of (outputs, rows, points)
    SUMS = 2  # their weighted sums are added to one array of (rows, outputs)
    PRODUCTS = 3  # they are weighted already, and are summed against a design


class Plan(NamedTuple):
    """The first words of a plan. The width and kind of each table and result follow."""

    by_row: Any  # the addresses of the two functions
    by_point: Any
    routines: Any  # where in the plan the addresses that they call begin
    mode: Any
    vectors: Any  # how many the functions take at once
    row_height: Any  # of the two tiles
    point_height: Any
    columns: Any  # the inputs and outputs of `by_point`
    outputs: Any
    unread: Any  # a bit for each column that `by_point` does not need


class _Rows(NamedTuple):
    """The rows in the tile."""

    top: Value
    size: Value
    padded: Value  # to whole vectors


class _Segment(NamedTuple):
    """Some consecutive points of one row, in the tile."""

    row: Value
    first: Value
    size: Value
    offset: Value
    closes: Value  # 1 if it ends a run of points that are summed together


def write_driver(code: Function) -> None:
    """Write the function of a call and its number of rows."""
    _Driver(code).write()


class _Driver:
    def __init__(self, code: Function) -> None:
        self.code, call, self.rows = code, Items(code.parameter(POINTER)), code.parameter(INT)
        words = Array(call[0]).at()
        self.plan = plan = Plan(*(words.at(i, INT).load(INT) for i in range(len(Plan._fields))))
        self.layout, self.routines = words.at(len(plan), INT), words.at(plan.routines, INT)
        self.sample, self.lanes = Array(call[2]), plan.vectors * code.lanes
        self.tables, self.results, self.columns, self.design = (Items(call[i]) for i in range(3, 7))
        scratch = Array(call[1]).at().cast("ptrtoint", INT)
        self.row_tile = scratch.rounded_up(64).cast("inttoptr", POINTER)
        self.tile = _place(self.row_tile, plan.row_height)
        self.basis = _place(self.tile, plan.point_height)
        self.outputs = _place(self.tile, plan.columns + 1)
        self.owners, self.segments = (code.buffer(n * SPAN // 2 + 1, INT) for n in (2, 5))

    def write(self) -> None:
        code, plan = self.code, self.plan
        with code.loop(0, self.rows, SPAN) as top:
            count, place = (self.rows - top).least(SPAN), code.counter()
            rows = _Rows(top, count, count.rounded_up(self.lanes))
            with code.loop(0, self.tables.length) as index:
                width, kind = self._table(index)
                tile = _place(self.row_tile, place.get())
                self._gather(Array(self.tables[index]), tile, width, kind, rows)
                place.set(place.get() + width)
            self._run(plan.by_row, self.row_tile, rows.padded)
            with code.when(plan.mode.equals(Mode.ROWS)), code.loop(0, self.results.length) as index:
                width, kind = self._table(self.tables.length + index)
                tile = _place(self.row_tile, place.get() + 1)
                self._scatter(Array(self.results[index]), tile, width, kind, rows)
                place.set(place.get() + width)
            with code.when(plan.mode.differs(Mode.ROWS)):
                self._points(top, count)

    def _run(self, address: Value, tile: Value, count: Value) -> None:
        function = address.cast("inttoptr", POINTER)
        self.code.call("void", function, tile, self.row_tile, self.owners, self.routines, count)

    def _table(self, index: Value) -> tuple[Value, Value]:
        entry = self.layout.at(index * 2, INT)
        return entry.load(INT), entry.at(1, INT).load(INT)

    def _sample_of(self, row: Value) -> Value:
        return self.sample.at(row).load(INT)

    def _gather(self, array: Array, tile: Value, width: Value, kind: Value, rows: _Rows) -> None:
        """Copy each column of a table to a place. Spare lanes repeat a real row."""
        code = self.code
        few = (kind & BY_SAMPLE).differs(0) | (array.length(0) < rows.top + rows.size)
        direct = ~few & kind.equals(0) & array.stride(0).equals(8)
        with code.when(direct), code.loop(0, width) as column:
            source = array.at(rows.top).at(array.offset(column), "i8")
            copy_in(source, _place(tile, column), rows.size, rows.padded, source.load(DOUBLE))
        with code.when(~direct):
            stretches = self._stretches(array, kind, rows)
            for bit, element in ((0, DOUBLE), (FLAGS, "i8")):
                with code.when((kind & FLAGS).equals(bit)), code.loop(0, width) as column:
                    self._spread(_place(tile, column), array.offset(column), element, stretches)

    def _stretches(self, array: Array, kind: Value, rows: _Rows) -> Value:
        """Count the stretches of lanes that read the same row, and note its address and theirs."""
        code = self.code
        count, previous = code.counter(), code.counter()
        with code.loop(0, array.length(0).equals(1).select(code.integer(1), rows.size)) as lane:
            row = code.counter(rows.top + lane)
            with code.when((kind & BY_SAMPLE).differs(0)):
                row.set(self._sample_of(row.get()))
            address = array.at(row.get()).cast("ptrtoint", INT)
            self.segments.at(count.get(), INT).store(address)
            self.owners.at(count.get(), INT).store(lane)
            count.set(count.get() + address.differs(previous.get()).cast("zext", INT))
            previous.set(address)
        self.owners.at(count.get(), INT).store(rows.padded)
        return count.get()

    def _spread(self, into: Value, offset: Value, element: str, count: Value) -> None:
        """Fill a place by stretches. A vector that runs past one is overwritten by the next."""
        code = self.code

        def read(index: Value) -> Value:
            value = self.segments.at(index, INT).load(POINTER).at(offset, "i8").load(element)
            return value if element == DOUBLE else value.cast("uitofp", DOUBLE)

        singles = self.owners.at(count - 1, INT).load(INT).equals(count - 1)
        singles = singles.select(count - 1, 0)
        with code.loop(0, singles) as lane:
            into.at(lane, DOUBLE).store(read(lane))
        with code.loop(singles, count) as index:
            value, edges = read(index).spread(), self.owners.at(index, INT)
            with code.loop(edges.load(INT), edges.at(1, INT).load(INT), code.lanes) as lane:
                into.at(lane, DOUBLE).store(value)

    def _scatter(self, array: Array, tile: Value, width: Value, kind: Value, rows: _Rows) -> None:
        """The inverse of `_gather`. An array of more than two axes must be contiguous."""
        code, start, down = self.code, array.at(rows.top), array.stride(0)
        across, direct = array.stride(array.last_axis), kind.equals(0) & down.equals(8)
        with code.when(direct), code.loop(0, width) as column:
            copy(_place(tile, column), start.at(column * across, "i8"), rows.size)
        for bit in (0, FLAGS):
            with code.when(~direct & kind.equals(bit)), code.loop(0, width) as column:
                source, into = _place(tile, column), start.at(column * across, "i8")
                with code.loop(0, rows.size) as lane:
                    value = source.at(lane, DOUBLE).load(DOUBLE)
                    value = value.differs(0).cast("zext", "i8") if bit else value
                    into.at(lane * down, "i8").store(value)

    def _points(self, top: Value, count: Value) -> None:
        """Take the points of `count` rows through the tile, as many at a time as it holds."""
        code, mode = self.code, self.plan.mode
        row, first, end = code.counter(), code.counter(), code.counter()
        with code.as_long_as(lambda: row.get() < count):
            used, segments = code.counter(), code.counter()
            with code.as_long_as(lambda: (row.get() < count) & (used.get() < SPAN)):
                start, offset, sample = first.get(), used.get(), self._sample_of(top + row.get())
                with code.when(start.equals(0)):
                    end.set(self._length(sample))
                stop = end.get().least(start + SPAN - offset).least((start + 1).rounded_up(_RUN))
                finished = stop.equals(end.get())
                closes = (finished | (stop & _RUN - 1).equals(0)).cast("zext", INT)
                segment = _Segment(top + row.get(), start, stop - start, offset, closes)
                with code.when(segment.size > 0):
                    padded = segment.size.rounded_up(self.lanes)
                    self._fill(segment, sample, padded)
                    with code.loop(offset, offset + padded, code.lanes) as lane:
                        self.owners.at(lane, INT).store(row.get())
                    for place, value in enumerate(segment):
                        self._record(segments.get(), place).store(value)
                    segments.set(segments.get() + 1)
                    used.set(offset + padded)
                first.set(finished.select(code.integer(0), stop))
                row.set(row.get() + finished.cast("zext", INT))
            self._run(self.plan.by_point, self.tile, used.get())
            with code.loop(0, segments.get()) as index:
                fields = range(len(_Segment._fields))
                segment = _Segment(*(self._record(index, place).load(INT) for place in fields))
                with code.when(mode.equals(Mode.POINTS)):
                    self._put(segment)
                with code.when(mode.equals(Mode.SUMS)):
                    self._add_sums(segment)
                with code.when(mode.equals(Mode.PRODUCTS)):
                    self._add_products(segment)

    def _record(self, index: Value, field: int) -> Value:
        return self.segments.at(index * len(_Segment._fields) + field, INT)

    def _length(self, sample: Value) -> Value:
        """The number of points in a sample, less any of weight 0 at its end."""
        code, last = self.code, Array(self.columns[self.columns.length - 1])
        length, weights = code.counter(last.length(1)), last.at(sample)

        def is_padding() -> Value:
            weight = weights.at(length.get() - 1, DOUBLE).load(DOUBLE)
            return (length.get() > 1) & weight.equals(0)

        weighted = (self.plan.mode > Mode.POINTS) & (length.get() > 0)
        with code.when(weighted), code.as_long_as(is_padding):
            length.set(length.get() - 1)
        return length.get()

    def _fill(self, segment: _Segment, sample: Value, padded: Value) -> None:
        """Lanes past the end have weight 0 and repeat a real point, which no loop finds hard."""
        code, mode, count = self.code, self.plan.mode, self.columns.length
        tile = self.tile.at(segment.offset, DOUBLE)
        with (
            code.loop(0, count) as index,
            code.when((self.plan.unread >> index.least(63) & 1).equals(0)),
        ):
            source = Array(self.columns[index]).at(sample).at(segment.first, DOUBLE)
            is_weight = (mode > Mode.POINTS) & index.equals(count - 1)
            filler = is_weight.select(0, source.load(DOUBLE))
            copy_in(source, _place(tile, index), segment.size, padded, filler)
        with code.when(mode.equals(Mode.PRODUCTS)):
            basis, coefficients, loads = (Array(self.design[i]) for i in range(3))
            factors = self.basis.at(segment.offset, DOUBLE)
            with code.loop(0, basis.length(0)) as index:
                source = basis.at(index).at(segment.first, DOUBLE)
                copy_in(source, _place(factors, index), segment.size, padded, source.load(DOUBLE))
            with code.loop(0, loads.length(0)) as index:
                coefficient = coefficients.at(segment.row, index).load(DOUBLE).spread()
                column, factor = _place(tile, loads.at(index).load(INT)), _place(factors, index + 1)
                with code.loop(0, padded, code.lanes) as lane:
                    total = column.at(lane, DOUBLE)
                    total.store(
                        factor.at(lane, DOUBLE).load().times_plus(coefficient, total.load())
                    )

    def _put(self, segment: _Segment) -> None:
        out, outputs = Array(self.results[0]), self.outputs.at(segment.offset, DOUBLE)
        start, stride = out.at(self.code.integer(0), segment.row), out.stride(0)
        with self.code.loop(0, self.plan.outputs) as index:
            target = start.at(index * stride, "i8").at(segment.first, DOUBLE)
            copy(_place(outputs, index), target, segment.size)

    def _add_sums(self, segment: _Segment) -> None:
        tile = self.tile.at(segment.offset, DOUBLE)
        weights, outputs = _place(tile, self.plan.columns), self.outputs.at(segment.offset, DOUBLE)
        totals, across = self._totals(segment)
        with self.code.loop(0, self.plan.outputs) as index:
            partial, values = self.basis.at(index), _place(outputs, index)
            with self.code.fold(segment.size, self._so_far(segment, partial)) as (lane, total):
                weight = weights.at(lane, DOUBLE).load()
                value = weight.differs(0).select(values.at(lane, DOUBLE).load(), 0)
                total[0] = value.times_plus(weight, total[0])
            self._keep(segment, total[0], partial, totals.at(index * across, "i8"))

    def _add_products(self, segment: _Segment) -> None:
        basis, products = Array(self.design[0]), Array(self.design[3])
        outputs, factors = (tile.at(segment.offset, DOUBLE) for tile in (self.outputs, self.basis))
        partials, (totals, across) = _place(self.basis, basis.length(0)), self._totals(segment)
        entries = products.at()
        with self.code.loop(0, products.length(0)) as index:
            partial, entry = partials.at(index), entries.at(index * 3, INT)
            places = [
                _place(tile, entry.at(i, INT).load(INT))
                for i, tile in enumerate((outputs, factors, factors))
            ]
            with self.code.fold(segment.size, self._so_far(segment, partial)) as (lane, total):
                value, left, right = (place.at(lane, DOUBLE).load() for place in places)
                total[0] = (value * left).times_plus(right, total[0])
            self._keep(segment, total[0], partial, totals.at(index * across, "i8"))

    def _totals(self, segment: _Segment) -> tuple[Value, Value]:
        """The address of a row's first total, and the bytes to the next."""
        totals = Array(self.results[0])
        return totals.at(segment.row), totals.stride(1)

    def _so_far(self, segment: _Segment, partial: Value) -> Value:
        return (segment.first & _RUN - 1).equals(0).select(0, partial.load())

    def _keep(self, segment: _Segment, lanes: Value, partial: Value, total: Value) -> None:
        partial.store(lanes)
        with self.code.when(segment.closes.differs(0)):
            total.store(total.load(DOUBLE) + lanes.total())


def _place(tile: Value, index: Value) -> Value:
    return tile.at(index * SPAN, DOUBLE)
