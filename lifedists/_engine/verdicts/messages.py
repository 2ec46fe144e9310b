"""Each status in words: which parameter, and what to do."""

import math

from lifedists._data.lifetimes import Lifetimes
from lifedists._display.tables import listed
from lifedists._engine.coordinates.placement import Placement
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.cliffs import FEWEST
from lifedists._models.parameters import Parameter
from lifedists._models.scipy_laws.hooks import has_density
from lifedists._models.scipy_laws.survey import overrides
from lifedists._models.splines import Basis

WARNED = ("diverged", "unidentified", "no_solution")
_MEETS = "brings an end of the support to the data"


def message_for(problem: Problem, found: Solutions, *, kinked: bool = False) -> str:
    """Explain the status of one solution."""
    blamed = [
        (problem.parameters[i], found.blame[i], found.values[i]) for i in found.blame.nonzero()[0]
    ]
    names = [parameter.name for parameter, _, _ in blamed] or list(problem.names)
    status = str(found.status)
    if status == "boundary":
        edges = "; ".join(_edge(*each) for each in blamed)
        return (
            f"The optimum is on the boundary of the range: {edges}. Use confint, as "
            f"{listed(names)} {'has' if len(names) == 1 else 'have'} no standard error there."
        )
    if status in WARNED and _has_level_spline(problem, found):
        return (
            "The search stopped where the hazard of some units touches 0 and would go negative, "
            "and this need not be the optimum. Use fewer knots, or covariates on gamma0 alone."
        )
    if status == "diverged" and found.spike and not blamed:
        return (
            "The likelihood is unbounded, and this fit is degenerate: its density piles up on "
            f"fewer than {FEWEST} observations. Fix a shape, or use a simpler model."
        )
    if status == "diverged" and not blamed:
        return (
            "The search stopped where an end of the support meets the data, and this need not be "
            "an optimum. Fix the shapes that set the support, or use method='mps'."
        )
    if status == "diverged":
        each = {parameter.name: _run(problem, parameter, sign) for parameter, sign, _ in blamed}
        if found.spike and (meeting := [name for name in names if _MEETS in each[name]]):
            return (
                "There is no finite optimum: the likelihood is unbounded, and the density piles "
                f"up on one observation as {listed([each[n] for n in meeting])}. The values are "
                f"where the search stopped. Use method='mps', or fix {listed(meeting, 'or')}."
            )
        runs = listed(list(each.values()))
        cause = "piles its density on one observation" if found.spike else "keeps improving"
        ends = (p.at_high if sign > 0 else p.at_low for p, sign, _ in blamed if not p.closed)
        limit = "".join(f" That limit is {end}." for end in ends if end)
        return (
            f"There is no finite optimum: the fit {cause} as {runs}.{limit} The values are where "
            f"the search stopped. Fix {listed(names, 'or')}, or use a simpler model."
        )
    if status == "unidentified":
        return (
            f"The data do not identify {listed(names)}: other values fit equally well. "
            f"Fix {'it' if len(names) == 1 else 'one of them'}, or use a simpler model."
        )
    if status == "no_solution":
        return (
            f"The equations have no root in {listed(names)}; this is the nearest point. "
            "Use method='mle', or another model."
        )
    if status == "failed":
        return (
            "No parameter values that a float can hold give a finite objective. "
            "Check that the data suit the support, change their unit, or give a start."
        )
    if kinked:
        return (
            "An interior optimum at a kink, where curvature gives no standard error; use confint."
        )
    return "An interior optimum with positive curvature."


def _has_level_spline(problem: Problem, found: Solutions) -> bool:
    basis = problem.model.domain
    return isinstance(basis, Basis) and basis.nearly_falls(
        *problem.laws_of(found.values).shapes[: basis.numargs]
    )


def beyond_floats(names: list[str], unit: float) -> str:
    """Explain an optimum that exists, but not in the data's unit."""
    return (
        f"In this unit the best {listed(names)} is beyond the range of a float. Divide the times "
        f"by {unit:g}, or fix scale at {unit:g}."
    )


def missing_hooks(problem: Problem, data: Lifetimes) -> str:
    """What to add to a SciPy subclass whose rounding may be why it has no standard errors."""
    foreign, censored = problem.model.foreign, (data.lower != data.upper).any()
    if foreign is None:
        return ""
    missing = [] if has_density(foreign) else ["_logpdf"]
    missing += ["_logsf"] if censored and not overrides(foreign, "_sf", "_logsf") else []
    if not missing:
        return ""
    return (
        f"Differences cannot resolve the standard errors, which are NaN. Add {listed(missing)} to "
        f"the class of {foreign.name}, or type its formula with ld.distribution."
    )


def _edge(parameter: Parameter, sign: float, value: float) -> str:
    simpler = parameter.at_high if sign > 0 else parameter.at_low
    if not (parameter.closed or simpler):
        simpler = "a support that ends at an observation"
    return f"{parameter.name} = {value:g}" + (f", which gives {simpler}" if simpler else "")


def _run(problem: Problem, parameter: Parameter, sign: float) -> str:
    placement = Placement(problem.ends, problem.parameters, problem.model)
    chart = placement.charts.get(parameter.name)
    # The coordinate of a gap is the distance from the data to an end of the support.
    if chart and chart.is_gap and sign < 0:
        return f"{parameter.name} {_MEETS}"
    if parameter.name == "loc":
        return "loc runs away from the data"
    if placement.levers and parameter.name in placement.levers.names:
        sign *= placement.levers.direction(parameter.name)
    elif chart and chart.is_gap:
        sign *= parameter.truncates or (-1 if problem.ends[0] > 0 else 1)
    end = parameter.high if sign > 0 else parameter.low
    if math.isinf(end):
        return f"{parameter.name} runs to {'infinity' if end > 0 else 'minus infinity'}"
    return f"{parameter.name} runs to {end:g}"
