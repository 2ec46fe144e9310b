"""The law of a sum of binomial counts, mixed over draws of their chances."""

import numpy as np
from scipy import special

from lifedists._numerics.arrays import Floats

# Above this variance, Edgeworth's series errs by under 1e-4. One law alone can afford more.
_EXACT_VARIANCE, _EXACT_ALONE = 50.0, 1e4
_CELLS = 2_000_000


class Counts:
    """Each row of `risks` has the chance of a failure for a unit of each cohort of `units`."""

    def __init__(self, risks: Floats, units: Floats) -> None:
        spread = risks * (1 - risks)
        mean, variance = risks @ units, spread @ units
        exact = variance <= (_EXACT_VARIANCE if len(risks) > 1 else _EXACT_ALONE)
        self._total, self._rows = int(units.sum()), len(risks)
        self._cumulants = (
            mean[~exact],
            variance[~exact],
            (spread * (1 - 2 * risks))[~exact] @ units,
            (spread * (1 - 6 * spread))[~exact] @ units,
        )
        width = 2 * int(7 * np.sqrt(variance[exact].max(initial=0)) + 8)
        self._firsts = np.maximum(np.round(mean[exact]) - width // 2, 0)
        blocks = np.array_split(
            np.arange(exact.sum()), 1 + exact.sum() * len(units) * width // _CELLS
        )
        self._cdfs = np.concatenate(
            [_cdfs(risks[exact][b], units, self._firsts[b], width) for b in blocks]
        )

    def cdf(self, count: int) -> float:
        """The chance of at most `count` failures."""
        places = np.clip(count - self._firsts + 1, 0, self._cdfs.shape[1] - 1).astype(np.intp)
        exact = self._cdfs[np.arange(len(places)), places]
        mean, variance, third, fourth = self._cumulants
        variance = variance - 1 / 12  # Sheppard's correction, for a law on the whole numbers
        z, skew, excess = (
            (count + 0.5 - mean) / np.sqrt(variance),
            third / variance**1.5,
            fourth / variance**2,
        )
        terms = (
            skew / 6 * (z**2 - 1)
            + excess / 24 * (z**3 - 3 * z)
            + skew**2 / 72 * (z**5 - 10 * z**3 + 15 * z)
        )
        series = special.ndtr(z) - np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) * terms
        return float((exact.sum() + series.clip(0, 1).sum()) / self._rows)

    def quantile(self, p: float) -> int:
        """The least count whose cdf reaches `p`; for 1, every unit."""
        low, high = -1, self._total
        while high - low > 1 and p < 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.cdf(middle) >= p - 1e-12 else (middle, high)
        return high


def _cdfs(risks: Floats, units: Floats, firsts: Floats, width: int) -> Floats:
    """A 0, and then the cdf at `width` counts from each of `firsts`, by Fourier inversion."""
    angles = -2 * np.pi * np.arange(width // 2 + 1) / width
    real = 1 + risks[:, None] * (np.cos(angles) - 1)[:, None]
    imaginary = risks[:, None] * np.sin(angles)[:, None]
    sizes = np.log(np.maximum(real**2 + imaginary**2, 1e-300)) @ units / 2
    phases = np.arctan2(imaginary, real) @ units - firsts[:, None] * angles
    masses = np.fft.irfft(np.exp(sizes + 1j * phases), width)
    return np.hstack([np.zeros((len(risks), 1)), masses.cumsum(axis=1)])
