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

    with code.repeat(_MOST_SWEEPS) as again, _disjoint_pairs(code, size) as (p, q):
        first, second, across = (entry(matrix, *at).load() for at in ((p, p), (q, q), (p, q)))
        coupled = abs(across) > (abs(first) + abs(second)) * 1e-17
        with code.when(coupled.any()):
            again.store(code.constant("i1", 1))
            tangent, cosine = _angle((second - first) / (across + across))
            tangent, cosine = coupled.select(tangent, 0), coupled.select(cosine, 1)
            sine, shift = tangent * cosine, tangent * across
            with code.loop(0, size) as row:
                _rotate(entry(axes, row, p), entry(axes, row, q), cosine, sine)
                with code.when(row.differs(p) & row.differs(q)):
                    left, right = _rotate(
                        entry(matrix, p, row), entry(matrix, q, row), cosine, sine
                    )
                    entry(matrix, row, p).store(left)
                    entry(matrix, row, q).store(right)
            entry(matrix, p, p).store(first - shift)
            entry(matrix, q, q).store(second + shift)
            entry(matrix, p, q).store(coupled.select(0, across))
            entry(matrix, q, p).store(coupled.select(0, across))
    with _pairs(code, size) as (p, q):
        first, second = entry(matrix, p, p).load(), entry(matrix, q, q).load()
        with code.when((first > second).any()):
            with code.loop(0, size) as row:
                _swap(entry(axes, row, p), entry(axes, row, q), first > second)
            _swap(entry(matrix, p, p), entry(matrix, q, q), first > second)


@contextmanager
def _pairs(code: Function, size: Value) -> Iterator[tuple[Value, Value]]:
    with code.loop(0, size) as p, code.loop(p + 1, size) as q:
        yield p, q


@contextmanager
def _disjoint_pairs(code: Function, size: Value) -> Iterator[tuple[Value, Value]]:
    """All pairs, in runs of one sum modulo `size`, whose angles need not wait for one another."""
    with code.loop(0, size) as total, code.loop(0, size) as p:
        q = (p > total).select(total + size, total) - p
        with code.when(p < q):
            yield p, q


def _angle(cotangent_of_double: Value) -> tuple[Value, Value]:
    """The tangent and cosine of the smaller of the two angles that uncouple a pair."""
    size = abs(cotangent_of_double)
    root = size.times_plus(size, 1).intrinsic("sqrt")
    tangent = (cotangent_of_double < 0).select(-1, 1) / (size + root)
    return tangent, ((size + root) / (root + root)).intrinsic("sqrt")


def _rotate(left: Value, right: Value, cosine: Value, sine: Value) -> tuple[Value, Value]:
    a, b = left.load(), right.load()
    turned = cosine.times_plus(a, -(sine * b)), cosine.times_plus(b, sine * a)
    left.store(turned[0])
    right.store(turned[1])
    return turned


def _swap(left: Value, right: Value, mask: Value) -> None:
    a, b = left.load(), right.load()
    left.store(mask.select(b, a))
    right.store(mask.select(a, b))
