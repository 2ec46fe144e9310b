"""The expectations that losses need, from draws and from Lindley's expansion."""

import numpy as np

from lifedists._bayes.diagnostics import dominated
from lifedists._bayes.rules import Loss, Marginals
from lifedists._numerics.arrays import Floats, Mask


class Sampled(Marginals):
    """Averages over draws (S, k, N)."""

    def __init__(self, draws: Floats) -> None:
        self.draws = self._terms = draws

    def mean(self) -> Floats:
        return self._average(self.draws)

    def mean_log(self) -> Floats:
        return self._average(np.log(self.draws))

    def log_moment(
        self, power: float = 0.0, linear: float = 0.0, inverse: Floats | None = None
    ) -> Floats:
        exponent = exponent_of(
            self.draws, power, linear, None if inverse is None else inverse[..., None]
        )
        peak = exponent.max(axis=-1)
        return np.asarray(peak + np.log(self._average(np.exp(exponent - peak[..., None]))))

    def doubtful(self) -> Mask:
        return dominated(self._terms)

    def is_positive(self) -> Mask:
        return np.asarray((self.draws >= 0).all(axis=2))

    def _average(self, terms: Floats) -> Floats:
        self._terms = terms
        return np.asarray(terms.mean(axis=-1))


class Expanded(Marginals):
    """E u(θ) ≈ u + u' shift + u'' variance / 2 at the centre; all three are (S, k)."""

    def __init__(self, centre: Floats, shift: Floats, variance: Floats) -> None:
        self._centre, self._shift, self._variance = centre, shift, variance
        self._relative = np.zeros_like(centre)

    def mean(self) -> Floats:
        return self._centre + self._shift

    def mean_log(self) -> Floats:
        return np.log(self._centre) + self._correction(1 / self._centre, -(self._centre**-2))

    def log_moment(
        self, power: float = 0.0, linear: float = 0.0, inverse: Floats | None = None
    ) -> Floats:
        x = self._centre
        slope, bend = np.full_like(x, linear), np.zeros_like(x)
        if power:
            slope, bend = slope + power / x, bend - power / x**2
        if inverse is not None:
            slope, bend = slope - inverse / x**2, bend + 2 * inverse / x**3
        self._relative = self._correction(slope, bend + slope**2)
        return exponent_of(x, power, linear, inverse) + np.log1p(self._relative)

    def doubtful(self) -> Mask:
        # A series whose second term outweighs its first has not begun to converge.
        return np.abs(self._relative) > 1

    def is_positive(self) -> Mask:
        return np.asarray(self._centre > 0)

    def _correction(self, slope: Floats, bend: Floats) -> Floats:
        return slope * self._shift + bend * self._variance / 2


def exponent_of(x: Floats, power: float, linear: float, inverse: Floats | None) -> Floats:
    """The log of x^power exp(linear x + inverse / x)."""
    exponent = linear * x + power * np.log(x) if power else linear * x
    return exponent if inverse is None else exponent + inverse / x


def as_loss(loss: object) -> Loss:
    """`loss`, if it is one."""
    if not isinstance(loss, Loss):
        raise TypeError(
            f"loss is {loss!r}; call a function of ld.losses, as in ld.losses.linex(1)."
        )
    return loss
