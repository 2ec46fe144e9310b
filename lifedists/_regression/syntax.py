"""What a formula may hold. formulaic evaluates Python, so nothing reaches it unchecked."""

import ast
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lifedists._display.extras import optional
from lifedists._display.tables import listed
from lifedists._regression.temperature import arrhenius
from lifedists._regression.transforms import LEARNED

MOST_CHARACTERS, MOST_NESTING, MOST_TERMS = 2000, 20, 200
_LARGEST_OPTION = 100  # such as a polynomial's degree
_OF_NUMPY = ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos")
CONTEXT = {"arrhenius": arrhenius} | {name: getattr(np, name) for name in _OF_NUMPY}
TRANSFORMS = (*CONTEXT, "I", "C", "Treatment", *LEARNED)
# What R and patsy call things.
_INSTEAD = {
    "offset": "leave the term in without offset(), and hold its coefficient at 1 with fixed=",
    "strata": "make the column a term, and give it to shapes= too, as in shapes={'c': 'site'}",
    "cluster": "give the column as cluster= to Lifetimes or to read",
    "Q": "put the name between backticks, as in `load (kN)`",
    "ln": "write log(x)",
    "relevel": "write C(x, Treatment('base'))",
    "interaction": "write a:b",
    **dict.fromkeys(("factor", "as.factor", "as_factor"), "write C(x)"),
    **dict.fromkeys(("ns", "rcs", "pspline", "s"), "write cr(x, df=4), a natural cubic spline"),
}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)
_COMPARISONS = (ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq)


@dataclass
class Checked:
    """A formula that is safe to evaluate, and how it uses each column."""

    formula: Any = None
    columns: dict[str, None] = field(default_factory=dict)
    categorical: set[str] = field(default_factory=set)  # those in C(...)
    numeric: set[str] = field(default_factory=set)  # those in arithmetic
    celsius: set[str] = field(default_factory=set)  # those in arrhenius, with no unit
    factors: dict[str, set[str]] = field(default_factory=dict)  # the columns of each
    learns: bool = False  # whether a term depends on the other rows


def checked(text: str) -> Checked:
    """Parse a right-hand side, or raise a ValueError that says what is not allowed in it."""
    formulaic = optional("formulaic", "formulas")
    depths = np.cumsum([(c in "([{") - (c in ")]}") for c in text])
    if len(text) > MOST_CHARACTERS or depths.max(initial=0) > MOST_NESTING:
        raise ValueError(
            f"A formula may have {MOST_CHARACTERS} characters, and brackets {MOST_NESTING} deep."
        )
    found = Checked()
    for name in re.findall(r"([\w.]+)\s*\(", re.sub("`[^`]*`", "", text)):
        if name in _INSTEAD:
            raise ValueError(f"A formula here has no {name}(); {_INSTEAD[name]}.")
    try:
        tree = optional("formulaic.parser", "formulas").DefaultFormulaParser().get_ast(text)
        if _most_terms(tree) > MOST_TERMS:
            raise ValueError(f"The formula expands to more than {MOST_TERMS} terms.")
        _refuse_arithmetic(tree)
        found.formula = formulaic.Formula(text)
    except (formulaic.errors.FormulaicError, SyntaxError, RecursionError) as error:
        cause = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).partition("\n")[0]
        raise ValueError(f"The formula {text!r:.80} cannot be read: {cause}") from None
    if "1" not in list(map(str, found.formula)):
        raise ValueError(
            "The formula removes the intercept, but the law's own parameters take its place. "
            "Leave out the 0 or the -1; fixed= holds a parameter."
        )
    for factor in (factor for term in found.formula for factor in term.factors):
        if factor.eval_method.value == "lookup":
            found.columns[factor.expr] = None
            found.factors[factor.expr] = {factor.expr}
        elif factor.eval_method.value == "python":
            _Python(factor.expr, found).check()
    return found


def _most_terms(node: Any) -> float:
    """A bound on the terms that a parsed formula expands to, without expanding it."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [min(_most_terms(arg), 1e6) for arg in node.args]
    if symbol in ("~", "|", "."):
        raise ValueError(
            f"The formula holds {symbol!r}; give only a right-hand side that names its columns, "
            "as in 'log(volts) + supplier'."
        )
    if symbol in ("**", "^"):
        power = getattr(node.args[1], "token", "")
        return float(sizes[0] ** int(power)) if power.isdigit() and int(power) < 9 else math.inf
    if symbol in ("+", "-"):
        return sum(sizes)
    return math.prod(sizes) + (0 if symbol == ":" else sum(sizes))


def _refuse_arithmetic(node: Any) -> None:
    """Refuse operators that look like arithmetic, since formulaic reads 1/x and x**2 as x."""
    if not hasattr(node, "operator"):
        return
    symbol, first, last = node.operator.symbol, node.args[0], node.args[-1]
    is_lone = not hasattr(first, "operator")
    # Only an interaction can be meant to go from an expansion, as in a*b*c - a:b:c.
    is_difference = symbol == "-" and not hasattr(last, "operator")
    is_number = any(str(getattr(arg, "token", "")).isdigit() for arg in node.args)
    if (
        symbol == "/"
        or (symbol in ("**", "^") and is_lone)
        or (symbol == "*" and is_number)
        or (is_difference and last.token not in ("0", "1"))
    ):
        example = {"/": "1 / x", "-": "x - y", "*": "2 * x"}.get(symbol, "x**2")
        raise ValueError(
            f"In a formula, {symbol!r} joins terms and does no arithmetic; write I({example})"
            + (", or a + a:b to nest b in a." if symbol == "/" else ".")
        )
    for arg in node.args:
        _refuse_arithmetic(arg)


class _Python:
    """The check of one factor that is Python code."""

    def __init__(self, code: str, found: Checked) -> None:
        self.code, self.found = code, found
        self.quoted = {
            f"_quoted_{i}_": name for i, name in enumerate(re.findall("`([^`]*)`", code))
        }

    def check(self) -> None:
        # With both kinds of quote, formulaic might see a column where Python sees a string.
        # A quoted word, such as a unit, can hide nothing.
        if self.quoted and re.search("[\"'#\\\\]", re.sub(r"([\"'])\w+\1", "", self.code)):
            raise self._refusal("backticks together with quotes")
        aliases = iter(self.quoted)
        try:
            tree = ast.parse(
                re.sub("`[^`]*`", lambda _: next(aliases), self.code).strip(), mode="eval"
            )
        except (SyntaxError, ValueError, RecursionError):
            raise self._refusal("something that is no expression") from None
        self._value(tree.body, arithmetic=False)

    def _refusal(self, what: str) -> ValueError:
        return ValueError(
            f"The formula's term {self.code!r:.80} holds {what}. A formula may hold only column "
            f"names, numbers, arithmetic and the transforms {listed(TRANSFORMS)}; put anything "
            "else in a column of its own."
        )

    def _value(self, node: ast.expr, *, arithmetic: bool) -> bool:
        """Check an expression, and say whether it involves a column."""
        match node:
            case ast.Name(id=name):
                self.found.columns[name := self.quoted.get(name, name)] = None
                self.found.factors.setdefault(self.code, set()).add(name)
                self.found.numeric.update([name] * arithmetic)
                return True
            case ast.Constant(value=int() | float()):
                return False
            case ast.UnaryOp(op=op, operand=operand) if isinstance(op, _ARITHMETIC):
                return self._value(operand, arithmetic=True)
            case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _ARITHMETIC):
                varies = [self._value(side, arithmetic=True) for side in (left, right)]
                # Python would work out a tower of whole numbers exactly, however long it took.
                small = isinstance(left, ast.Constant) and _is_option(right)
                if isinstance(op, ast.Pow) and not (any(varies) or small):
                    raise self._refusal("too large a power")
                return any(varies)
            case ast.Compare(left=left, ops=[op], comparators=[right]) if isinstance(
                op, _COMPARISONS
            ):
                sides = [side for side in (left, right) if not isinstance(side, ast.Constant)]
                return True in [self._value(side, arithmetic=False) for side in sides]
            case ast.Call():
                return self._call(node)
        raise self._refusal(repr(ast.unparse(node))[:60])

    def _call(self, node: ast.Call) -> bool:
        name = ast.unparse(node.func)
        if name not in (*TRANSFORMS, *(f"np.{each}" for each in _OF_NUMPY)) or not node.args:
            raise self._refusal(f"a call of {name[:40]}")
        first, *options = *node.args, *(keyword.value for keyword in node.keywords)
        if name == "C" and isinstance(first, ast.Name):
            self.found.categorical.add(self.quoted.get(first.id, first.id))
        elif name in ("C", "Treatment"):
            raise self._refusal("a category that is no plain column, as in C(temp, Treatment(150))")
        if name == "arrhenius" and isinstance(first, ast.Name) and not options:
            self.found.celsius.add(self.quoted.get(first.id, first.id))
        self.found.learns |= name in LEARNED
        for option in options:
            match option:
                case ast.Call(func=ast.Name(id="Treatment"), args=[ast.Constant()], keywords=[]):
                    allowed = name == "C"
                case ast.Constant(value=str()):
                    allowed = name in ("arrhenius", "cr")
                case _:
                    allowed = name in LEARNED and _is_option(option)
            if not allowed or any(k.arg is None or k.arg.startswith("_") for k in node.keywords):
                raise self._refusal(f"the option {ast.unparse(option)[:40]}")
        return self._value(first, arithmetic=name not in ("C", "I"))


def _is_option(node: ast.expr) -> bool:
    node = node.operand if isinstance(node, ast.UnaryOp) else node
    value = node.value if isinstance(node, ast.Constant) else None
    return isinstance(value, int | float) and value <= _LARGEST_OPTION
