"""What the results of `lindley` and `mcmc` share."""

import inspect
import warnings
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np
from scipy import linalg

from lifedists._bayes.marginals import as_loss
from lifedists._bayes.rules import SQUARED, Loss, Marginals
from lifedists._bayes.target import Target
from lifedists._display.tables import Tabular, listed
from lifedists._engine.problem import Problem
from lifedists._engine.warning import FitWarning
from lifedists._numerics.arrays import Floats, Mask
from lifedists._quantities.question import Named, OfValues, Question


class Posterior(Tabular):
    """A posterior distribution of a model's free parameters."""

    _DOUBT: str  # The warning for an expectation that cannot be trusted; {} is its subject.
    _NOT_FINITE = "u is not finite and smooth around the point of expansion. Use mcmc."
    _spoils_means = True  # whether what makes it unreliable bears repeating with each mean

    def __init__(self, target: Target, message: str) -> None:
        self._problem, self._low, self._high = target.problem, target.low, target.high
        self._data, self._request, self._family = target.data, target.request, target.family
        self.name: str = target.problem.law.model.name
        self.free: tuple[str, ...] = tuple(target.problem.names)
        self.message = message
        self.reliable = not message

    @property
    @abstractmethod
    def _typical(self) -> Floats:
        """Free values at the centre of the posterior."""

    @classmethod
    @abstractmethod
    def _marginals_of(cls, parts: Sequence[Self], question: Question) -> Marginals:
        """The expectations of a question about the product of some posteriors."""

    @staticmethod
    def _block_diagonal(blocks: Sequence[Floats]) -> Floats:
        return np.asarray(linalg.block_diag(*(block[0] for block in blocks)))[None]

    @property
    def _parameters(self) -> Named:
        return parameters_of(self._problem, self._low, self._high)

    @property
    def _notes(self) -> list[str]:
        return list(filter(None, [self.message, self._data._note]))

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
        values, doubt = self._estimates(self._parameters, loss)
        if doubt and (self.reliable or "positive" in doubt):
            warn(doubt)
        return self._by_name(values)

    def expect(self, u: Callable[..., Any]) -> Any:
        """Return the posterior mean of a function of the parameters.

        Parameters
        ----------
        u : callable
            Takes any of the parameters by keyword, and returns a number or an array. For an
            approximation it must be smooth. For a function of the law, use `estimate`.

        Returns
        -------
        float or ndarray

        Warns
        -----
        FitWarning
            If the mean is not to be trusted. The range of `u` is unknown, so the value is
            returned as the method gives it.
        """
        with np.errstate(all="ignore"):
            question = OfValues(self._problem, self._caller(u), self._typical)
            marginals = self._marginals_of([self], question)
            mean = marginals.mean()[0]
        if self._spoils_means and not self.reliable:
            warn(self.message)
        elif not np.isfinite(mean).all():
            warn(self._NOT_FINITE)
        elif marginals.doubtful().any():
            warn(self._DOUBT.format("the mean of u"))
        return question.shaped(mean)

    def _estimates(self, question: Question, loss: Loss | None) -> tuple[Floats, str]:
        return bayes_estimates(self._marginals_of([self], question), question, loss, self._DOUBT)

    def _means(self) -> Floats:
        return self._estimates(self._parameters, None)[0]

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


def parameters_of(problem: Problem, low: Floats, high: Floats) -> Named:
    """The free parameters, each within the range that its prior allows."""
    question = Named(problem, problem.names)
    question.ranges = np.column_stack([low, high])
    return question


@np.errstate(all="ignore")
def estimates_of(marginals: Marginals, question: Question, loss: Loss) -> tuple[Floats, Mask]:
    """The estimates (S, m), NaN if out of range, and where the loss applies."""
    (low, high), values = question.shown_ranges.T, loss._minimise(marginals)
    positive = (low >= 0) | (marginals.is_positive() if question.cases else False)
    usable = np.broadcast_to(positive | (not loss.needs_positive), values.shape)
    valid = np.isfinite(values) & (values >= low) & (values <= high) & usable
    return np.where(valid, values, np.nan), usable


def bayes_estimates(
    marginals: Marginals, question: Question, loss: Any, doubt: str
) -> tuple[Floats, str]:
    """The estimates of one sample under `loss`, and any caveat; `doubt` is the method's own."""
    loss, labels = SQUARED if loss is None else as_loss(loss), np.array(question.labels)
    (values,), (usable,) = estimates_of(marginals, question, loss)
    if not usable.all():
        return values, (
            f"{loss!r} needs a positive {'quantity' if question.cases else 'parameter'}, and "
            f"{listed(labels[~usable].tolist())} can be negative, "
            "so its estimate is NaN. Use squared() or linex(c) there."
        )
    doubtful = labels[marginals.doubtful()[0] | np.isnan(values)].tolist()
    return values, doubt.format(f"the {loss!r} estimate of {listed(doubtful)}") if doubtful else ""


def warn(message: str) -> None:
    """Give a FitWarning that points at the user's call of a public function or method."""
    warnings.warn(message, FitWarning, stacklevel=3)
