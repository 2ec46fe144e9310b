"""Independent fits as one, whose likelihood is the product of theirs."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from lifedists._display.layout import listed
from lifedists._engine.joint.problem import JointProblem
from lifedists._engine.solutions import STATUSES
from lifedists._estimators.results import FitResult, Optimum


@dataclass(frozen=True, repr=False, eq=False)
class JointFit(FitResult):
    """What the interval routines read of a fit. Each part has its own data."""

    _fits: tuple[FitResult, ...] = field(kw_only=True)

    @property
    def _parts(self) -> Sequence[FitResult]:
        return self._fits


def joint_fit(fits: Sequence[FitResult], problem: JointProblem) -> JointFit:
    """The fits as one fit of `problem`, whose parts are theirs."""
    if len(methods := {fit.method for fit in fits}) > 1:
        raise ValueError(f"The fits are by {listed(sorted(methods))}; use one method for them all.")
    values, objective = [fit._values for fit in fits], sum(fit.objective for fit in fits)
    worst = max(fits, key=lambda fit: STATUSES.index(fit.status))
    optima = [Optimum(problem.params(np.concatenate(values)), objective, worst.status)]
    for place, fit in enumerate(fits):
        for other in fit.optima[1:]:
            own = [other.params[name] for name in fit.free]
            params = problem.params(np.concatenate([*values[:place], own, *values[place + 1 :]]))
            optima.append(
                Optimum(params, objective + other.objective - fit.objective, other.status)
            )
    errors = [fit.se[name] for fit in fits for name in fit.free]
    return JointFit(
        name=listed(list(dict.fromkeys(fit.name for fit in fits))),
        method=worst.method,
        params=optima[0].params,
        free=problem.names,
        objective=objective,
        loglik=sum(fit.loglik for fit in fits),
        se=dict(zip(problem.names, errors, strict=True)),
        cov=linalg.block_diag(*(fit.cov for fit in fits)),
        optima=tuple(sorted(optima, key=lambda optimum: optimum.objective)),
        status=worst.status,
        message=worst.message,
        data=fits[0].data,
        _problem=problem,
        _family=None,
        _spike=any(fit._spike for fit in fits),
        _fits=tuple(fits),
    )
