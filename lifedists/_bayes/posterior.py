"""What the results of `lindley` and `mcmc` share."""

import inspect
import warnings
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from lifedists._bayes.marginals import applies, as_loss, estimates
from lifedists._bayes.rules import SQUARED, Loss, Marginals
from lifedists._bayes.target import Target
from lifedists._display.tables import Tabular, listed
from lifedists._engine.warning import FitWarning
from lifedists._numerics.arrays import Floats, Mask


class Posterior(Tabular):
    """A posterior distribution of a model's free parameters.

    It keeps no prior, so it pickles even if a prior was a lambda.
    """

    _DOUBT: str  # The warning for an expectation that cannot be trusted; {} is its subject.

    def __init__(self, target: Target, message: str) -> None:
        self._problem, self._low, self._high = target.problem, target.low, target.high
        self.name: str = target.problem.model.name
        self.free: tuple[str, ...] = tuple(target.problem.names)
        self.message = message
        self.reliable = not message

    @abstractmethod
    def _marginals(self) -> Marginals: ...

    def estimate(self, loss: Loss | None = None) -> dict[str, float]:
        """Return the Bayes estimate of each free parameter.

        Parameters
        ----------
        loss : optional
            A loss from `lifedists.losses`; squared error by default.

        Returns
        -------
        dict
            NaN where the estimate is out of range, or the loss needs θ > 0 and the parameter
            can be negative.

        Warns
        -----
        FitWarning
            If the loss does not apply to a parameter, or if the posterior is reliable but the
            expectation that this loss needs is not.
        """
        loss = SQUARED if loss is None else as_loss(loss)
        marginals = self._marginals()
        values = estimates(loss, marginals, self._low, self._high)[0]
        usable = applies(loss, self._low)
        if not usable.all():
            warn(
                f"{loss!r} needs a positive parameter, and {self._names(~usable)} can be negative, "
                "so its estimate is NaN. Use squared() or linex(c) there."
            )
        doubtful = usable & (marginals.doubtful()[0] | np.isnan(values))
        if self.reliable and doubtful.any():
            warn(self._DOUBT.format(f"the {loss!r} estimate of {self._names(doubtful)}"))
        return self._by_name(values)

    def _means(self) -> Floats:
        means: Floats = estimates(SQUARED, self._marginals(), self._low, self._high)[0]
        return means

    def _names(self, chosen: Mask) -> str:
        return listed([self.free[i] for i in np.flatnonzero(chosen)])

    def _by_name(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.free, values.tolist(), strict=True))

    def _header(self, method: str) -> dict[str, Any]:
        return {
            "name": self.name,
            "method": method,
            "fixed": self._problem.fixed,
            "reliable": self.reliable,
            "message": self.message,
            "mean": self._by_name(self._means()),
        }

    def _caller(self, u: Callable[..., Any]) -> Callable[[Any], Any]:
        """`u` as a function of the free parameters' values; it gets the keywords it names."""
        if not callable(u):
            raise TypeError(f"u is {u!r}; give a function of {listed(self.free)} by keyword.")
        known = self._problem.params(np.ones(len(self.free)))
        wanted = inspect.signature(u).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in wanted.values()):
            for name, each in wanted.items():
                if name not in known and each.default is each.empty:
                    raise TypeError(f"u takes {name!r}; the parameters are {listed(list(known))}.")
            known = {name: value for name, value in known.items() if name in wanted}

        def call(values: Any) -> Any:
            given = dict(zip(self.free, values, strict=True))
            return u(**{name: given.get(name, value) for name, value in known.items()})

        return call


def warn(message: str) -> None:
    """Give a FitWarning that points at the user's call of a public function or method."""
    warnings.warn(message, FitWarning, stacklevel=3)
