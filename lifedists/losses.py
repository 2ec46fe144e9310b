"""Loss functions: each turns a posterior into the estimate with the least expected loss.

Pass one to ``estimate`` on the result of `lindley` or `mcmc`.
"""

import math

from lifedists._bayes import rules
from lifedists._bayes.rules import Loss
from lifedists._numerics.scalars import as_number

__all__ = ["entropy", "general_entropy", "linex", "modified_linex", "squared", "squared_log"]


def squared() -> Loss:
    """Squared error. The estimate is the posterior mean, E θ.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.losses.squared()
    squared()
    """
    return rules.SQUARED


def linex(c: float) -> Loss:
    """LINEX loss. The estimate is ``-log(E exp(-c θ)) / c``.

    Parameters
    ----------
    c : float
        Not 0, and in units of 1/θ. Overestimates cost more when it is positive.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.losses.linex(1)
    linex(1)
    """
    return Loss("linex", rules.linex, (_asymmetry(c, "squared()"),), needs_positive=False)


def general_entropy(c: float) -> Loss:
    """General entropy loss, for θ > 0. The estimate is ``(E θ**-c) ** (-1 / c)``.

    Parameters
    ----------
    c : float
        Not 0. Overestimates cost more when it is positive, and -1 gives the posterior mean.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.losses.general_entropy(-0.5)
    general_entropy(-0.5)
    """
    return Loss("general_entropy", rules.general_entropy, (_asymmetry(c, "squared_log()"),))


def entropy() -> Loss:
    """Entropy loss, for θ > 0. The estimate is ``1 / E(1 / θ)``, as for ``general_entropy(1)``.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.losses.entropy()
    entropy()
    """
    return Loss("entropy", rules.general_entropy)


def squared_log() -> Loss:
    """Squared error in log θ, for θ > 0. The estimate is ``exp(E log θ)``.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.losses.squared_log()
    squared_log()
    """
    return Loss("squared_log", rules.squared_log)


def modified_linex(c: float) -> Loss:
    """LINEX loss in the relative error ``t / θ - 1``, for θ > 0.

    The estimate is the t that solves ``E[exp(c t / θ) / θ] = exp(c) E[1 / θ]``. For c > 0 it
    exists only if the posterior vanishes very fast at 0, which a gamma posterior does not.

    Parameters
    ----------
    c : float
        Not 0. Overestimates cost more when it is positive.

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.losses.modified_linex(-1)
    modified_linex(-1)
    """
    return Loss("modified_linex", rules.modified_linex, (_asymmetry(c, "a small c such as 1e-3"),))


def _asymmetry(c: float, limit: str) -> float:
    c = as_number(c, "c")
    if c == 0 or not math.isfinite(c):
        raise ValueError(f"c is {c:g}; it must be finite and not 0. For the limit use {limit}.")
    return c
