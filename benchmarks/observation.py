"""The size of gof, and the coverage of `empirical`, on rounded, inspected and truncated data."""

import warnings

import numpy as np
from scipy import stats

import lifedists as ld

LAW = stats.weibull_min(1.5, scale=10)
N = 100


def rounded(step):
    def draw(rng):
        return np.maximum(np.round(LAW.rvs(N, random_state=rng) / step), 1) * step

    return draw


def inspected(visits, rng):
    ages = np.column_stack([np.zeros(N), visits, np.full(N, np.inf)])
    life, units = LAW.rvs(N, random_state=rng), np.arange(N)
    after = (ages < life[:, None]).sum(axis=1)
    return ld.Lifetimes.intervals(ages[units, after - 1], ages[units, after])


def truncated(rng):
    life, cutoff = LAW.rvs(10 * N, random_state=rng), rng.uniform(0, 50, 10 * N)
    seen = np.flatnonzero(life < cutoff)[:N]
    return ld.Lifetimes(life[seen], cutoff=cutoff[seen])


INCOMPLETE = {
    "six shared inspections": lambda rng: inspected(np.tile(np.arange(3, 19, 3), (N, 1)), rng),
    "six random inspections each": lambda rng: inspected(rng.uniform(1, 5, (N, 6)).cumsum(1), rng),
    "one random inspection each": lambda rng: inspected(rng.uniform(0, 20, N), rng),
    "right-truncated": truncated,
}
ROUNDED = {
    "rounded to 1, no resolution": (rounded(1), None),
    "rounded to 1": (rounded(1), 1),
    "rounded to 3": (rounded(3), 3),
}


def row(work, peer, note):
    return {"work": f"{work}, n = {N}", "peer": peer, "ratio": None, "target": None, "note": note}


def size(design, draw, resolution, samples):
    rng, found = np.random.default_rng(0), []
    for _ in range(samples):
        # With 19 resamples, p <= 0.05 has probability 0.05 exactly if the test is calibrated.
        test = ld.gof(ld.fit(LAW.dist, draw(rng)), n_boot=19, resolution=resolution, rng=rng)
        found.append([test.pvalues[name] <= 0.05 for name in ("ks", "cvm", "ad")])
    shares = ", ".join(f"{share:.3f}" for share in np.mean(found, axis=0))
    return row(f"gof under the null, {design}", "5%", f"ks, cvm, ad reject {shares} of {samples}")


def coverage(design, draw, samples):
    rng, ages = np.random.default_rng(0), np.array([3, 9, 15])
    _, low, high = np.stack([ld.empirical(draw(rng)).interval(ages) for _ in range(samples)], 1)
    held = (low <= LAW.sf(ages)) & (LAW.sf(ages) <= high)
    shares = ", ".join(f"{share:.3f}" for share in held.mean(axis=0))
    return row(f"empirical, {design}", "95%", f"S(3), S(9), S(15) covered in {shares} of {samples}")


def run(quick: bool = False) -> list[dict]:
    samples = 5 if quick else 400
    designs = ROUNDED | {design: (draw, None) for design, draw in INCOMPLETE.items()}
    with warnings.catch_warnings(action="ignore"):
        sizes = [size(design, *how, samples) for design, how in designs.items()]
        return sizes + [coverage(design, draw, samples) for design, draw in INCOMPLETE.items()]


if __name__ == "__main__":
    for each in run():
        print(each)
