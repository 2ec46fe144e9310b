"""What a user asked to regress on, checked and turned into the engine's problem."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from lifedists._data.alignment import require_aligned
from lifedists._data.identifiers import is_named_identifier
from lifedists._data.lifetimes import Lifetimes, as_lifetimes, rebuilt
from lifedists._display.tables import listed
from lifedists._distributions.lookup import model_of
from lifedists._engine.problem import Problem
from lifedists._engine.regression.design import MAIN, Design
from lifedists._engine.regression.effects import EFFECTS
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._estimators.setup import problem_of
from lifedists._models.model import Model
from lifedists._numerics.arrays import Floats
from lifedists._numerics.scalars import as_number
from lifedists._regression.covariates import Table
from lifedists._regression.syntax import MOST_TERMS
from lifedists._regression.terms import Terms, parsed


@dataclass(frozen=True, eq=False)
class Request:
    """The data, the formulas as given, and their terms. It holds for any law."""

    data: Lifetimes
    formula: str | None
    effect: str
    shapes: dict[str, str]
    offered: tuple[str, ...]  # every column of the user's table
    terms: dict[str, Terms]  # by target
    design: Design
    dropped: int = 0  # rows that lacked a covariate
    by_rows: bool = False  # whether transforms ignore counts, as in the files of version 0.2

    @property
    def columns(self) -> dict[str, Any]:
        """The raw columns that the terms use."""
        return {n: c.values for terms in self.terms.values() for n, c in terms.columns.items()}

    @property
    def levels(self) -> dict[str, tuple[Any, ...]]:
        """The levels of each categorical column, the base first."""
        return {name: v for terms in self.terms.values() for name, v in terms.levels.items()}

    def moves_a_shape(self, term: str) -> bool:
        """Whether a main term's column is in a shape's formula too."""
        main, *others = self.terms.values()
        return any(main.sources[term] & each.columns.keys() for each in others)

    def lacks_ratio(self, term: str) -> str:
        """Why the exponential of a main term's coefficient compares no two units, or else ""."""
        if self.moves_a_shape(term):
            return "its column changes a shape too, so its effect differs with age"
        if re.search(r"\b(poly|bs|cr)\(", term):
            return "it is one piece of a curve"
        if re.search(r"\barrhenius\(", term):
            return "an acceleration factor depends on both of its temperatures"
        return ""

    def notes(self) -> list[str]:
        """Sentences on what was left out, and on the ratios that do not exist."""
        notes = []
        if self.formula is None and (idle := [n for n in self.offered if n not in self.columns]):
            notes.append(f"Left out, as only labelling the rows: {listed(idle)}.")
        if self.dropped:
            notes.append(f"Rows left out for a missing covariate: {self.dropped}.")
        reasons = {name: self.lacks_ratio(name) for name in self.terms[MAIN].names}
        for reason in filter(None, dict.fromkeys(reasons.values())):
            terms = listed([name for name in reasons if reasons[name] == reason], "or")
            notes.append(f"No ratio is given for {terms}, as {reason}.")
        return notes

    def rows_at(self, values: Any, /, **changes: Any) -> tuple[Floats, tuple[int, ...]]:
        """The design's rows at raw covariates that broadcast together, and their common shape."""
        if hasattr(values, "iloc"):  # A table, or one of its rows, may hold anything else too.
            values = {str(k): cells for k, cells in values.items() if str(k) in self.columns}
        if not isinstance(values, Mapping):
            raise TypeError(f"at is a {type(values).__name__}; give a dict of covariates by name.")
        values, needed = {**values, **changes}, list(self.columns)
        if unknown := [name for name in values if name not in self.offered]:
            raise ValueError(f"There is no covariate {unknown[0]!r}; give {listed(needed)}.")
        if missing := [name for name in needed if name not in values]:
            raise ValueError(f"A value is needed for {listed(missing)}, as the law depends on it.")
        arrays = np.broadcast_arrays(*(np.asarray(values[name], dtype=object) for name in needed))
        shape = arrays[0].shape if arrays else ()
        cells = {name: array.ravel() for name, array in zip(needed, arrays, strict=True)}
        table = Table(cells, int(np.prod(shape)), "at")
        columns = [column for terms in self.terms.values() for column in terms.at(table)]
        return _matrix(columns, table.rows), shape

    def problem(
        self, dist: Any, fixed: Any = None, free: tuple[str, ...] = ()
    ) -> RegressionProblem:
        """The problem of fitting `dist`. `fixed` may hold coefficients too."""
        design, model = self.design, model_of(dist)
        own = [*(parameter.name for parameter in model.parameters), "loc", "scale"]
        if clash := next((name for name in design.names if name in own), None):
            raise ValueError(
                f"The covariate {clash!r} has the name of a parameter of {model.name}; rename the "
                f"column, or write I({clash}) in a formula."
            )
        held, asked = {}, isinstance(fixed, Mapping) and "scale" in fixed
        if isinstance(fixed, Mapping):
            held = {n: as_number(v, f"fixed[{n!r}]") for n, v in fixed.items() if n in design.names}
            fixed = {name: value for name, value in fixed.items() if name not in held}
        for name in self.shapes:
            if name not in own[:-2] and name not in own[-2:] * model.has_scale:
                shapes = listed(own[:-2], "or") or "none"
                raise ValueError(
                    f"shapes names {name!r}, but {model.name} has the shapes {shapes}."
                )
        if (
            (stretched := self.effect == "aft" and MAIN in design.targets)
            and isinstance(fixed or {}, Mapping)
            and lacks_scale(model, fixed or {})
        ):
            free = (*(name for name in free if name != "scale"), "scale")
        law = problem_of(dist, fixed, free, self.data)
        if stretched and model.ends == (0, 1) and "scale" not in law.names and not asked:
            raise ValueError(
                f"{model.name} lies on (0, 1), and effect='aft' would move that end with the "
                "covariates. Use effect='ph' or 'po', or formula='1' with shapes=."
            )
        self._check_shapes(law)
        for columns in design.predictors.values():
            design.check_independent(columns[[design.names[i] not in held for i in columns]])
        times = np.abs(self.data.upper[:: len(self.data) // 1000 + 1])
        typical = float(times[times < np.inf].max(initial=0.0)) / 4 or 1.0
        return RegressionProblem(law, design, self.effect, typical, held)

    def _check_shapes(self, law: Problem) -> None:
        if "loc" in self.shapes and not law.two_sided:
            raise ValueError(f"loc is a threshold of {law.model.name}, and cannot have covariates.")
        if (
            "scale" in self.shapes
            and self.effect == "aft"
            and not law.two_sided
            and MAIN in self.design.targets
        ):
            raise ValueError(
                "Under effect='aft' the formula already acts on scale; add the terms there."
            )


def lacks_scale(model: Model, fixed: Mapping[str, Any], *, any_unit: bool = False) -> bool:
    """Whether `model` may be given a scale, as none of its parameters has a unit.

    A scale would undo a fixed value that has a unit. So such a model gets one only if it must be
    able to take `any_unit`.
    """
    carriers = [parameter.name for parameter in model.parameters if parameter.unit]
    pinned = any(map(fixed.get, carriers))
    carried = not any_unit if pinned else any(name not in fixed for name in carriers)
    return not (carried or model.has_scale or model.is_anchored or "scale" in fixed)


def _matrix(columns: list[Floats], rows: int) -> Floats:
    return np.array(columns, dtype=float).reshape(len(columns), rows).T


def request_of(
    data: Any,
    covariates: Any,
    formula: Any,
    effect: Any,
    shapes: Any = None,
    missing: str = "raise",
) -> Request:
    """Check the arguments of `regress` that do not concern the law, and warn of likely slips."""
    if isinstance(data, stats.CensoredData):
        raise TypeError(
            "CensoredData sorts its rows by kind, so they no longer match the covariates; give "
            "Lifetimes(time, event) or Lifetimes.intervals(lower, upper)."
        )
    if not isinstance(shapes, Mapping | None):
        raise TypeError("shapes must be a dict of formulas by shape, as in {'c': 'temp'}.")
    if missing not in ("raise", "drop"):
        raise ValueError(f"missing is {missing!r}; choose 'raise' or 'drop'.")
    sample, shapes = as_lifetimes(data), dict(shapes or {})
    table = Table(sample.columns if covariates is None else covariates, len(sample))
    require_aligned(data=data, covariates=covariates)
    offered, labels = tuple(table.names), table.identifiers() if formula is None else []
    names = [name for name in offered if name not in labels]
    if not names and formula != "1":
        cause = f", as {listed(labels)} only labels the rows (formula= can name it)" * bool(labels)
        raise ValueError(f"There are no covariates{cause}; give some columns, or use fit.")
    cautions = [
        f"{name} is left out, as it seems to number the rows; name the terms with formula=."
        for name in labels
        if not is_named_identifier(name)
    ]
    kept = np.ones(len(sample), dtype=bool)
    if missing == "drop":
        wanted = [parsed(text, names).columns for text in (formula, *filter(None, shapes.values()))]
        names = list(dict.fromkeys(name for columns in wanted for name in columns))
        kept = table.complete(names)
        if not sample.counts[kept].any():
            raise ValueError(f"Every row lacks a value of {listed(names, 'or')}.")
        sample, table = rebuilt(sample, kept), table.only(names, kept)
    elif labels:
        table = table.only(names, kept)
    request = encoded(sample, table, formula, effect, shapes)
    cautions += [caution for terms in request.terms.values() for caution in terms.cautions()]
    for caution in dict.fromkeys(cautions):
        warnings.warn(caution, UserWarning, stacklevel=3)
    return replace(request, offered=offered, dropped=int((~kept).sum()))


def optional_request(data: Any, covariates: Any, formula: Any, effect: Any) -> Request | None:
    """The request of a function that is a regression only if it is given any of these."""
    if covariates is None and formula is None and effect is None:
        return None
    return request_of(data, covariates, formula, "aft" if effect is None else effect)


def encoded(
    sample: Lifetimes,
    table: Table,
    formula: str | None,
    effect: str,
    shapes: dict[str, Any],
    *,
    by_rows: bool = False,
) -> Request:
    """The request for exactly these rows and columns."""
    if not isinstance(effect, str) or effect not in EFFECTS:
        raise ValueError(f"effect is {effect!r}; choose {listed(list(map(repr, EFFECTS)), 'or')}.")
    counts = np.where(sample.counts > 0, 1.0, 0.0) if by_rows else sample.counts
    formulas = {MAIN: formula} | {name: text or "1" for name, text in shapes.items()}
    terms = {target: Terms(text, table, counts) for target, text in formulas.items()}
    named = [(target, name) for target, each in terms.items() for name in each.names]
    if len(named) > MOST_TERMS:
        raise ValueError(f"There are {len(named)} coefficients; the most is {MOST_TERMS}.")
    design = Design(
        _matrix(
            [column for each in terms.values() for column in vars(each).pop("encoded")], len(sample)
        ),
        tuple(f"{target}~{name}" if target else name for target, name in named),
        tuple(target for target, _ in named),
        sample.counts,
    )
    return Request(sample, formula, effect, shapes, tuple(table.names), terms, design, 0, by_rows)
