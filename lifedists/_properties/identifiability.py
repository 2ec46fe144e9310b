"""Whether every parameter of a model matters."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from lifedists._distributions.lookup import model_of
from lifedists._engine.problem import Problem
from lifedists._engine.verdicts.redundancy import redundancy
from lifedists._estimators.setup import problem_of


class Identifiability(NamedTuple):
    """How many parameters matter, and the names of those that trade off against each other."""

    rank: int
    involved: tuple[str, ...]


def identifiability(
    dist: Any, *, fixed: Mapping[str, float] | None = None, free: Iterable[str] = ()
) -> Identifiability:
    """Find whether some of a model's parameters can be changed with no change in its distribution.

    It needs no data. The rank is that of the map from the parameters to the quantiles, at ordinary
    values, so it does not see a loss at special ones or a symmetry such as two labels exchanged.

    Parameters
    ----------
    dist : rv_continuous or str
        An unfrozen distribution, or its name.
    fixed, free
        As in `fit`. The parameters counted are those that the fit would estimate.

    Returns
    -------
    rank : int
        How many parameters matter.
    involved : tuple of str
        Those that trade off; empty if all matter. Fix one of them for each that is too many.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.identifiability(ld.tl_odd_burr3_loglogistic)
    Identifiability(rank=3, involved=('alpha', 'lam'))
    >>> ld.identifiability("exponentiated(weibull)")
    Identifiability(rank=3, involved=())
    """
    if not (fixed or free or Problem(model_of(dist)).names):
        return Identifiability(0, ())
    return Identifiability(*redundancy(problem_of(dist, fixed, free)))
