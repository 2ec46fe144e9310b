"""The eigenvalues and eigenvectors of a small symmetric matrix in each lane, by Jacobi's method."""

from collections.abc import Iterator
from contextlib import contextmanager

from lifedists._numerics.backends.compiled.assembly import INT, POINTER, Function, Value

_MOST_SWEEPS = 30


def eigh(code: Function) -> None:
    """Make `matrix` diagonal, in ascending order, and turn the identity `axes` into its columns.

    A lane that has converged is turned by exactly no angle, so lanes do not affect one another.
    """
    matrix, axes, size = code.parameter(POINTER), code.parameter(POINTER), code.parameter(INT)

    def entry(table: Value, row: Value, column: Value) -> Value:
        return table.at(row * size + column)

    with code.repeat(_MOST_SWEEPS) as again, _pairs(code, size) as (p, q):
        first, second, across = (entry(matrix, *at).load() for at in ((p, p), (q, q), (p, q)))
        coupled = abs(across) > (abs(first) + abs(second)) * 1e-17
        with code.when(coupled.any()):
            again.store(code.constant("i1", 1))
            tangent = coupled.select(_tangent((second - first) / (across * 2)), 0)
            cosine = code.splat(1) / tangent.times_plus(tangent, 1).intrinsic("sqrt")
            sine = tangent * cosine
            with code.loop(0, size) as row:
                _rotate(entry(axes, row, p), entry(axes, row, q), cosine, sine)
                left, right = _rotate(entry(matrix, row, p), entry(matrix, row, q), cosine, sine)
                with code.when(row.differs(p) & row.differs(q)):
                    entry(matrix, p, row).store(left)
                    entry(matrix, q, row).store(right)
            entry(matrix, p, p).store(first - tangent * across)
            entry(matrix, q, q).store(second + tangent * across)
            entry(matrix, p, q).store(coupled.select(0, across))
            entry(matrix, q, p).store(coupled.select(0, across))
    with _pairs(code, size) as (p, q):
        first, second = entry(matrix, p, p).load(), entry(matrix, q, q).load()
        with code.loop(0, size) as row:
            _swap(entry(axes, row, p), entry(axes, row, q), first > second)
        _swap(entry(matrix, p, p), entry(matrix, q, q), first > second)


@contextmanager
def _pairs(code: Function, size: Value) -> Iterator[tuple[Value, Value]]:
    with code.loop(0, size) as p, code.loop(p + 1, size) as q:
        yield p, q


def _tangent(cotangent_of_double: Value) -> Value:
    """The smaller of the two angles that uncouple a pair."""
    size = abs(cotangent_of_double)
    root = size.times_plus(size, 1).intrinsic("sqrt")
    return (cotangent_of_double < 0).select(-1, 1) / (size + root)


def _rotate(left: Value, right: Value, cosine: Value, sine: Value) -> tuple[Value, Value]:
    a, b = left.load(), right.load()
    turned = cosine * a - sine * b, sine * a + cosine * b
    left.store(turned[0])
    right.store(turned[1])
    return turned


def _swap(left: Value, right: Value, mask: Value) -> None:
    a, b = left.load(), right.load()
    left.store(mask.select(b, a))
    right.store(mask.select(a, b))
