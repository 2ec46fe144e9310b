"""The compiled form of `backends.iteration`: run calls in rounds until every row has stopped."""

from lifedists._numerics.backends.compiled.assembly import DOUBLE, INT, POINTER, Function, Value
from lifedists._numerics.backends.compiled.memory import Array, Items


def write_rounds(code: Function) -> None:
    """Write the function of the arrays that `iteration` lays out, the rows, and the driver."""
    given, rows = Items(code.parameter(POINTER)), code.counter(code.parameter(INT))
    driver, calls = code.parameter(POINTER), Items(given[0])
    table, found, verdicts, sample, origins, results, dropped, groups = (
        Array(given[i]) for i in range(1, 9)
    )

    def verdict(row: Value, field: int) -> Value:
        return verdicts.item(row, field)

    def group(row: Value) -> tuple[Value, Value]:
        """The addresses of its sample's lowest value, and of the count of its moving rows."""
        start = groups.item(sample.item(row).load(INT))
        return start, start.at(1, INT)

    with code.as_long_as(lambda: rows.get() > 0):
        count = rows.get()
        with code.loop(0, found.length(1)) as column:
            numbers = found.item(0, column)
            with code.loop(0, count) as row:
                numbers.at(row, DOUBLE).store(code.constant(DOUBLE, 0))
        with code.loop(0, calls.length) as index:
            code.call("void", driver, calls[index], count)
        with code.loop(0, count) as row:
            (lowest, moving), value = group(row), verdict(row, 1).load(DOUBLE)
            lowest.store((value < lowest.load(DOUBLE)).select(value, lowest.load(DOUBLE)))
            moving.store(code.integer(0))
        with code.loop(0, count) as row:
            lowest, moving = group(row)
            losing = verdict(row, 2).load(DOUBLE) > lowest.load(DOUBLE)
            dropped.item(origins.item(row).load(INT)).store(losing.cast("zext", "i8"))
            done = losing | verdict(row, 0).load(DOUBLE).differs(0)
            verdict(row, 0).store(done.cast("uitofp", DOUBLE))
            moving.store(moving.load(INT) + 1 - done.cast("zext", INT))
        # From the end, so that the row which fills a gap has been looked at already.
        with code.loop(0, count) as back:
            row = count - back - 1
            moving = group(row)[1].load(INT).cast("uitofp", DOUBLE)
            few = moving.compare("ole", "", verdict(row, 3).load(DOUBLE))
            with code.when(few | verdict(row, 0).load(DOUBLE).differs(0)):
                rows.set(last := rows.get() - 1)
                result, across = results.item(origins.item(row).load(INT)), table.stride(1)
                gap, filler = table.item(row), table.item(last)
                with code.loop(0, table.length(1)) as column:
                    place = gap.at(column * across, "i8")
                    result.at(column, DOUBLE).store(place.load(DOUBLE))
                    place.store(filler.at(column * across, "i8").load(DOUBLE))
                for labels in (sample, origins):
                    labels.item(row).store(labels.item(last).load(INT))
