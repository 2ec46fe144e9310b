"""Whether one regression's terms lie within another's."""

import numpy as np

from lifedists._data.lifetimes import COLUMNS
from lifedists._engine.problem import Problem
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._estimators.results import FitResult
from lifedists._numerics.arrays import Floats
from lifedists._regression.results import RegressionResult


def nested_laws(full: FitResult, nested: FitResult) -> tuple[FitResult, FitResult]:
    """The two fits without their coefficients, once their terms are found to be nested."""
    larger, smaller = full._problem, nested._problem
    if isinstance(smaller, RegressionProblem) and smaller.design.names:
        if not isinstance(larger, RegressionProblem):
            raise ValueError("The nested fit has covariates and the full one has none; swap them.")
        if not all(np.array_equal(*(getattr(r.data, c) for r in (full, nested))) for c in COLUMNS):
            raise ValueError("The two regressions have their rows in different orders.")
        if MAIN in smaller.design.targets and larger.effect != smaller.effect:
            raise ValueError(
                f"The effects {larger.effect!r} and {smaller.effect!r} are not nested; compare "
                "the fits by their aic."
            )
    if isinstance(larger, RegressionProblem):
        targets = smaller.design.targets if isinstance(smaller, RegressionProblem) else ()
        for target in dict.fromkeys((*larger.design.targets, *targets)):
            _check_span(larger, smaller, target, len(full.data))
    return _law_of(full), _law_of(nested)


def _predictor(problem: Problem, target: str, rows: int) -> tuple[dict[str, Floats], Floats]:
    """The free terms of one predictor, and the offset that its held ones make."""
    terms, offset = {}, np.zeros(rows)
    if isinstance(problem, RegressionProblem):
        design = problem.design
        for column in design.predictors.get(target, ()):
            if (name := design.names[column]) in problem.held:
                offset += problem.held[name] * design.matrix[:, column]
            else:
                terms[name] = design.matrix[:, column]
    return terms, offset


def _check_span(larger: RegressionProblem, smaller: Problem, target: str, rows: int) -> None:
    (ours, our_offset), (theirs, offset) = (_predictor(p, target, rows) for p in (larger, smaller))
    wanted, used = theirs | {"its fixed terms": offset - our_offset}, larger.design.counts > 0
    basis, others = (np.reshape([*t.values()], (len(t), rows)).T[used] for t in (ours, wanted))
    if target in larger.centring.centred:
        basis, others = basis - basis.mean(axis=0), others - others.mean(axis=0)
    axes = np.linalg.qr(basis)[0]
    left = np.linalg.norm(others - axes @ (axes.T @ others), axis=0)
    for name, rest, size in zip(wanted, left, np.linalg.norm(others, axis=0), strict=True):
        if rest > 1e-7 * size:
            raise ValueError(
                f"The fits are not nested: the smaller one has {name}, which the terms of the "
                "larger cannot make. Compare them by their aic."
            )


def _law_of(res: FitResult) -> FitResult:
    return res._without_coefficients() if isinstance(res, RegressionResult) else res
