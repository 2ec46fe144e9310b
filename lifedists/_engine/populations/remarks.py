"""What to say of a fit of several populations, where the usual message would not do."""

import numpy as np

from lifedists._display.tables import listed
from lifedists._engine.objectives.sums import Sum
from lifedists._engine.populations.propriety import NARROWEST, Census, census
from lifedists._engine.populations.starts import Leaf, leaves_of
from lifedists._engine.problem import Problem
from lifedists._engine.solutions import Solutions
from lifedists._engine.verdicts.cliffs import FEWEST
from lifedists._engine.verdicts.messages import message_for

_NOTABLE = 3.0  # the log-likelihood by which a fit that was set aside must lead, to be mentioned
_SLIGHT = 0.1  # the same, where the fit that stands leaves a component out
_ALIKE = 1e-3  # the relative difference of components that coincide


def remark(problem: Problem, likelihood: Sum, found: Solutions) -> str:
    """The message for a fit to one sample, or nothing if the usual one will do."""
    best, optima, leaves = found[0], found.optima, list(leaves_of(problem.model))
    if best.status == "failed" or not optima:
        return found.note
    with np.errstate(all="ignore"):
        each = list(map(Census, *(a[0] for a in census(problem, likelihood, optima.values))))
    own = each[0]
    if best.spike and own.improper():
        return no_proper_optimum(own, leaves) + _hint(problem, likelihood, own)
    leads = best.objective - optima.objective[0]
    reduced = own.absent.any() and best.status == "unidentified"
    # Nothing better may go unmentioned where the fit does without a component.
    notable = optima.spike[0] & (leads > (_SLIGHT if reduced else _NOTABLE))
    aside = [i for i in np.flatnonzero(notable) if each[i].improper() and not each[i].unbounded()]
    if reduced:
        message = _fewer(own, leaves, rivalled=bool(aside))
    elif best.status == "unidentified" and np.ptp(own.spreads) < _ALIKE * own.spreads.max():
        message = "The components coincide, so one population is enough. Fit it alone."
    else:
        message = message_for(problem, best, kinked=bool(np.isnan(best.se).all()))
        message += f" But {_fault(own, leaves)}." if own.improper() else ""
    if not aside:
        return message
    other, values = each[aside[0]], optima.values[0, aside[0]]
    start = ", ".join(f"{n!r}: {v:.4g}" for n, v in zip(problem.names, values, strict=True))
    message += f" A fit better by {leads[aside[0]]:.3g} was set aside: {_fault(other, leaves)}."
    return f"{message} To have it, give start={{{start}}}.{_hint(problem, likelihood, other)}"


def no_proper_optimum(counted: Census, leaves: list[Leaf]) -> str:
    """Explain an improper fit that had no proper rival."""
    return (
        f"Every optimum found is degenerate: in the best, {_fault(counted, leaves)}. The values "
        "are that fit's. Fix a shape, or use fewer components."
    )


def _hint(problem: Problem, likelihood: Sum, counted: Census) -> str:
    """A component with survivors and no failures stands in for a cure."""
    survivors = any(getattr(term.formula, "kind", "") == "right" for term in likelihood.terms)
    idle = counted.failures.min() < 1.5 and not counted.narrow() and not problem.model.has_cure
    return " If some units never fail, use cure." if survivors and idle else ""


def _label(leaf: Leaf) -> str:
    return f"component {leaf.suffix}"


def _fault(counted: Census, leaves: list[Leaf]) -> str:
    if counted.narrow():
        label = _label(leaves[counted.spreads.argmin()])
        return f"{label} has collapsed to under {NARROWEST} of the spread of another"
    label, least = _label(leaves[counted.failures.argmin()]), counted.failures.min()
    share = np.floor(10 * least + 1e-3) / 10
    return f"{label} accounts for only {share:g} of the failures, and at least {FEWEST} are needed"


def _fewer(counted: Census, leaves: list[Leaf], *, rivalled: bool) -> str:
    absent = [leaf for leaf, flag in zip(leaves, counted.absent, strict=True) if flag]
    left = len(leaves) - len(absent)
    enough = "One population is" if left == 1 else f"{left} populations are"
    causes = [
        f"{_label(leaf)} causes no failures"
        if leaf.competes
        else f"the weight of {_label(leaf)} is 0"
        for leaf in absent
    ]
    if rivalled:
        return f"{enough} enough for a proper fit, where {listed(causes)}: ignore its parameters."
    return (
        f"{enough} enough: {listed(causes)}, so its parameters mean nothing. No better optimum "
        f"gives each component at least {FEWEST} failures. Use fewer components."
    )
