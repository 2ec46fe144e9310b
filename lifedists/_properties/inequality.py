"""The Lorenz curve."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from lifedists._distributions.frozen import Frozen
from lifedists._models.integrals.moments import power_mean
from lifedists._models.integrals.variable import FAR, log_weight, over_log_odds
from lifedists._numerics.arrays import Floats, Ints, as_floats


@np.errstate(all="ignore")
def lorenz(d: Any, p: ArrayLike) -> Floats:
    """Return the Lorenz curve: the share of the total that the smallest fraction `p` holds.

    The Bonferroni curve is ``lorenz(d, p) / p``.

    Parameters
    ----------
    d : frozen distribution
        Of a variable that is not negative and has a mean.
    p : array_like
        From 0 to 1, broadcast against the parameters of `d`.

    Returns
    -------
    ndarray or float

    Examples
    --------
    >>> import lifedists as ld
    >>> from scipy import stats
    >>> ld.lorenz(stats.uniform(), [0, 0.5, 0.9, 1]).round(9)
    array([0.  , 0.25, 0.81, 1.  ])
    """
    law = Frozen(d).law
    levels, rows, shape = law.against(as_floats(p, "p"))
    if (outside := ~((levels >= 0) & (levels <= 1))).any():
        raise ValueError(f"p holds {levels[outside][0]:g}; it must be from 0 to 1.")
    if (law.ends[:, 0] < 0).any():
        raise ValueError(
            f"A Lorenz curve needs a variable that is never negative; d is {d.dist.name}."
        )
    if law.diverges(1.0, law.rows).any():
        raise ValueError(f"A Lorenz curve needs a finite mean, and this {d.dist.name} has none.")

    def integrand(z: Floats, i: Ints) -> tuple[Floats, float]:
        return law.point(z, rows[i]).log_size() + log_weight(z), 1.0

    below = over_log_odds(integrand, len(levels), high=np.maximum(logit(levels), -FAR)).log_size()
    share = np.exp(below - power_mean(law, np.ones(len(law.rows)), law.rows).log_size()[rows])
    return np.where(levels == 1, 1.0, np.minimum(share, levels)).reshape(shape)[()]
