"""A user's function as plain data, recorded by calling it once on symbols."""

from __future__ import annotations

import inspect
import math
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np
from scipy import special

LONGEST = 1000  # operations in a formula


class Step(NamedTuple):
    """An operation on the results of earlier steps, or else an "input" or a "number"."""

    operation: str
    operands: tuple[int, ...] = ()
    number: float = 0.0  # the number, or the input's position


@dataclass(frozen=True)
class Formula:
    """Steps in order, and the one that holds the result. It pickles and compares by value."""

    steps: tuple[Step, ...]
    result: int

    def varying(self) -> list[bool]:
        """Which steps depend on the variable, the first input."""
        varies: list[bool] = []
        for operation, operands, number in self.steps:
            varies.append(any(varies[i] for i in operands) or (operation, number) == ("input", 0))
        return varies


class UntraceableError(TypeError):
    """A formula did something to a symbol that only a number allows."""


def _method(name: str, *, reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        return call(name, *(operands[::-1] if reflected else operands))

    return method


def _refusal(advice: str) -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise UntraceableError(advice)

    return refuse


class Symbol:
    """Stands for an argument, or for a value made from arguments."""

    def __init__(self, steps: dict[Step, int], step: Step) -> None:
        self.steps, self.step, self.position = steps, step, steps.setdefault(step, len(steps))
        if len(steps) > LONGEST:
            raise UntraceableError(f"A formula has at most {LONGEST} operations.")

    @property
    def real(self) -> Symbol:
        """Itself: every value is real, though SciPy's `lambertw` gives a complex one."""
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            raise UntraceableError(f"Call {ufunc.__name__} plainly, with no options.")
        return call(ufunc.__name__, *args)

    def __array_function__(self, function: Any, _: Any, args: Any, options: Any) -> Any:
        return call(function.__name__, *args, **options)

    __add__, __radd__ = _method("add"), _method("add", reflected=True)
    __sub__, __rsub__ = _method("subtract"), _method("subtract", reflected=True)
    __mul__, __rmul__ = _method("multiply"), _method("multiply", reflected=True)
    __truediv__, __rtruediv__ = _method("divide"), _method("divide", reflected=True)
    __pow__, __rpow__ = _method("power"), _method("power", reflected=True)
    __neg__, __pos__, __abs__ = _method("negative"), _method("positive"), _method("absolute")
    __lt__, __le__ = _method("less"), _method("less_equal")
    __gt__, __ge__ = _method("greater"), _method("greater_equal")
    __eq__, __ne__ = _method("equal"), _method("not_equal")
    __and__ = __rand__ = _method("logical_and")
    __or__ = __ror__ = _method("logical_or")
    __invert__ = _method("logical_not")
    __hash__ = None  # type: ignore[assignment]
    __bool__ = _refusal(
        "An `if`, `and`, `or`, `min` or `max` needs a value. Write np.where(condition, a, b), "
        "join conditions with & and |, and use np.minimum and np.maximum."
    )
    __float__ = __int__ = __index__ = _refusal(
        "This needs a plain number. Write np.exp for math.exp, scipy.special.gamma for "
        "math.gamma and so on, and give a loop a fixed length."
    )
    __array__ = __len__ = __getitem__ = __setitem__ = _refusal(
        "This needs an array. Use the arguments as they come, with NumPy's elementwise functions "
        "and scipy.special: ndtr for stats.norm.cdf, gammainc for stats.gamma.cdf, and "
        "np.where(condition, a, b) for a mask."
    )
    __xor__ = __rxor__ = _refusal("Write ** for a power; ^ is Python's exclusive or.")


def _select(conditions: Sequence[Any], choices: Sequence[Any], default: Any = 0) -> Any:
    pairs = reversed(list(zip(conditions, choices, strict=True)))
    return reduce(lambda rest, pair: call("where", *pair, rest), pairs, default)


def _clip(a: Symbol, low: Any = None, high: Any = None) -> Any:
    a = a if low is None else call("maximum", a, low)
    return a if high is None else call("minimum", a, high)


def _log_beta(a: Any, b: Any) -> Any:
    return call("gammaln", a) + call("gammaln", b) - call("gammaln", a + b)


def _lambertw(z: Symbol, branch: Symbol, _: Symbol) -> Any:
    if branch.step.operation != "number" or branch.step.number not in (0, -1):
        raise UntraceableError("lambertw is real only on the branches k=0 and k=-1.")
    return call("lambertw", z, branch)


# What the algebra knows. All else is spelt in these.
PRIMITIVES = frozenset(
    "add multiply power exp log greater where sin cos tan arcsin arctan "  # noqa: SIM905
    "ndtr ndtri erf gammaln gammainc betainc stdtr exp1 owens_t lambertw".split()
)
VARIABLE_FIRST = ("owens_t", "lambertw")  # in the others, only the last argument may vary
_SPELLINGS: dict[str, Callable[..., Any]] = {
    "positive": lambda a: a,
    "negative": lambda a: -1 * a,
    "subtract": lambda a, b: a + -1 * b,
    "divide": lambda a, b: a * b**-1,
    "reciprocal": lambda a: a**-1,
    "float_power": lambda a, b: a**b,
    "square": lambda a: a**2,
    "sqrt": lambda a: a**0.5,
    "cbrt": lambda a: np.sign(a) * abs(a) ** (1 / 3),
    "hypot": lambda a, b: (a**2 + b**2) ** 0.5,
    "expm1": lambda a: np.exp(a) - 1,
    "exp2": lambda a: 2**a,
    "exprel": lambda a: np.expm1(a) / a,
    "log1p": lambda a: np.log(1 + a),
    "log2": lambda a: np.log(a) / math.log(2),
    "log10": lambda a: np.log(a) / math.log(10),
    "logaddexp": lambda a, b: np.log(np.exp(a) + np.exp(b)),
    "xlogy": lambda a, b: a * np.log(b),
    "expit": lambda a: 1 / (1 + np.exp(-a)),
    "logit": lambda a: np.log(a / (1 - a)),
    "sinh": lambda a: (np.exp(a) - np.exp(-a)) / 2,
    "cosh": lambda a: 1 + 2 * np.sinh(a / 2) ** 2,
    "tanh": lambda a: (1 - np.exp(-2 * a)) / (1 + np.exp(-2 * a)),
    "arcsinh": lambda a: np.where(a < 0, -np.log(np.hypot(1, a) - a), np.log(np.hypot(1, a) + a)),
    "arccosh": lambda a: np.log(a + np.sqrt((a - 1) * (a + 1))),
    "arctanh": lambda a: np.log((1 + a) / (1 - a)) / 2,
    "arccos": lambda a: math.pi / 2 - np.arcsin(a),
    "erfc": lambda a: 1 - call("erf", a),
    "log_ndtr": lambda a: np.log(call("ndtr", a)),
    "gamma": lambda a: np.exp(call("gammaln", a)),
    "loggamma": lambda a: call("gammaln", a),
    "betaln": _log_beta,
    "beta": lambda a, b: np.exp(_log_beta(a, b)),
    "gammaincc": lambda a, z: 1 - call("gammainc", a, z),
    "betaincc": lambda a, b, z: 1 - call("betainc", a, b, z),
    "less": lambda a, b: call("greater", b, a),
    "less_equal": lambda a, b: ~call("greater", a, b),
    "greater_equal": lambda a, b: ~call("greater", b, a),
    "not_equal": lambda a, b: call("greater", a, b) | call("greater", b, a),
    "equal": lambda a, b: ~call("not_equal", a, b),
    "logical_not": lambda a: call("where", a, 0, 1),
    "logical_and": lambda a, b: call("where", a, b, 0),
    "logical_or": lambda a, b: call("where", a, 1, b),
    "absolute": lambda a: np.where(a < 0, -a, a),
    "sign": lambda a: np.where(a < 0, -1, 1),
    "maximum": lambda a, b: np.where(a > b, a, b),
    "minimum": lambda a, b: np.where(a > b, b, a),
    "_lambertw": _lambertw,
    "real": lambda a: a,
    "clip": _clip,
    "select": _select,
    "zeros_like": lambda a: 0 * a,
    "ones_like": lambda a: 0 * a + 1,
}


def on_numbers(primitive: str) -> Callable[..., Any]:
    """One of `PRIMITIVES` as a function of arrays."""
    if primitive == "lambertw":
        return lambda z, branch: special.lambertw(z, int(branch)).real
    function: Callable[..., Any] = getattr(np, primitive, None) or getattr(special, primitive)
    return function


def call(name: str, /, *args: Any, **options: Any) -> Any:
    """Record a function of symbols and numbers, by its name in NumPy or SciPy."""
    symbol = next((arg for arg in args if isinstance(arg, Symbol)), None)
    if symbol is not None and name not in ("clip", "select"):
        args = tuple(_lift(symbol.steps, arg) for arg in args)
    if name in _SPELLINGS:
        return _SPELLINGS[name](*args, **options)
    if name not in PRIMITIVES:
        raise UntraceableError(
            f"{name} is not among the functions that a formula may use: arithmetic, powers, exp, "
            "log, the circular and hyperbolic functions, where, and SciPy's erf, ndtr, ndtri, "
            "gamma, gammaln, beta, gammainc, betainc, stdtr, owens_t, exp1 and lambertw. Write it "
            "in terms of those."
        )
    if symbol is None:
        return np.asarray(on_numbers(name)(*args))[()]
    return Symbol(symbol.steps, Step(name, tuple(arg.position for arg in args)))


def _lift(steps: dict[Step, int], value: Any) -> Symbol:
    if isinstance(value, Symbol):
        return value
    number = value[()] if isinstance(value, np.ndarray) else value
    if not isinstance(number, Real | np.bool_) or math.isnan(number):
        raise UntraceableError(f"A formula's constants are single real numbers, not {value!r:.40}.")
    return Symbol(steps, Step("number", (), float(number)))


def record(function: Callable[..., Any], arguments: Sequence[inspect.Parameter]) -> Formula:
    """Call `function` on a symbol for each of its `arguments`."""
    steps: dict[Step, int] = {}
    symbols = {p: Symbol(steps, Step("input", (), i)) for i, p in enumerate(arguments)}
    by_name = {p.name: symbol for p, symbol in symbols.items() if p.kind is p.KEYWORD_ONLY}
    try:
        result = function(*(s for p, s in symbols.items() if p.name not in by_name), **by_name)
    except (TypeError, AttributeError) as error:
        advice = f"{error}. Use arithmetic and NumPy's elementwise functions."
        advice = str(error) if isinstance(error, UntraceableError) else advice
        raise TypeError(f"The formula cannot be traced{_place(error)}\n{advice}") from None
    if not isinstance(result, Symbol):
        raise TypeError(
            f"The formula returned {result!r:.40}; it must return one value of its arguments."
        )
    return Formula(tuple(steps), result.position)


def _place(error: Exception) -> str:
    """The user's own line at which `error` arose."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package not in ("lifedists", "numpy", "scipy"):
            where = traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name)
            return f" at line {line} of {where.filename}:\n    {where.line or where.name}"
    return "."
