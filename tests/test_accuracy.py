"""Log-density, log-probabilities and quantiles against mpmath, far into both tails."""

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from tests import textbook
from tests.shapes import BASELINES, GENERATORS, NAMED, NON_NEGATIVE, SIGNED
from tests.textbook import mp

TOLERANCE = 1e-10
ROUNDING = 8 * np.finfo(float).eps  # how far the inputs may be taken as off, if ill conditioned
TAILS = np.array([1e-250, 1e-30, 1e-6, 0.3])
SMALLEST, LARGEST = 1e-300, 1e300
STEP = mp.mpf(10) ** -25


def variations(name, ordinary):
    """Ordinary shapes, then each shape in turn at its singular and extreme values."""
    yield ordinary
    for shape in ordinary:
        if SIGNED.get(name) == shape:
            values = [-1, -1 + 1e-12, -1e-12, 0, 1e-300, 1 - 1e-12, 1]
        else:
            values = [1e-9, 1e9]
            values += [0, 1e-300, 1e-14] * (NON_NEGATIVE.get(name) == shape)
            values += [1 - 1e-12, 1, 1 + 1e-7] * (
                (name.startswith("tpmo") and shape == "a") or name == "alpha_power"
            )
        for value in values:
            yield {**ordinary, shape: value}


def extreme_mixtures(name, ordinary, size):
    rng = np.random.default_rng(list(name.encode()))
    for _ in range(size):
        yield {
            shape: rng.choice([-1.0, 1.0])
            if SIGNED.get(name) == shape
            else 10 ** rng.uniform(-9, 9)
            for shape in ordinary
        }


def log_odds(law, x, *shapes):
    cdf, sf = law(x, *shapes)
    return mp.log(cdf / sf)


def truth(law, x, *shapes):
    """The three logarithms, the log-odds, and the slope of the log-odds in log x."""
    cdf, sf = law(x, *shapes)
    log_cdf, log_sf = textbook.log(cdf, sf), textbook.log(sf, cdf)
    slope = (log_odds(law, x * (1 + STEP), *shapes) - (log_cdf - log_sf)) / STEP
    return {
        "logcdf": log_cdf,
        "logsf": log_sf,
        "logpdf": log_cdf + log_sf + mp.log(slope / x),
        "log_odds": log_cdf - log_sf,
        "slope": slope,
    }


def sensitivity(law, what, point):
    """The change in a value per relative change in its inputs. Singular shapes count as exact."""
    centre, total, nudge = truth(law, *point)[what], 0, mp.mpf(10) ** -18
    for i, value in enumerate(point):
        if i == 0 or abs(abs(value) - 1) > 1e-6:
            moved = [*point[:i], value * (1 + nudge), *point[i + 1 :]]
            total += abs(truth(law, *moved)[what] - centre) / nudge
    return total


def faults(dist, law, shapes):
    exact = [mp.mpf(float(shape)) for shape in shapes]
    x = np.concatenate([dist.ppf(TAILS, *shapes), dist.isf(TAILS, *shapes)])
    if np.isnan(x).any():
        yield f"{shapes}: quantiles {x}"
        return
    inside = np.clip(x, SMALLEST, LARGEST)
    found = {what: getattr(dist, what)(inside, *shapes) for what in ("logpdf", "logcdf", "logsf")}
    for i, p in enumerate(np.tile(TAILS, 2)):
        side, sign = ("ppf", 1) if i < len(TAILS) else ("isf", -1)
        target, point = sign * mp.log(p / (1 - mp.mpf(p))), [mp.mpf(inside[i]), *exact]
        if inside[i] != x[i]:
            if (log_odds(law, *point) - target) * (x[i] - inside[i]) > 0:
                yield f"{shapes}: {side}({p}) = {x[i]}, but a float can hold it"
            continue
        true = truth(law, *point)
        miss, allowed = abs(true["log_odds"] - target), TOLERANCE * true["slope"]
        if miss > allowed + ROUNDING * abs(target) and miss > allowed + ROUNDING * sensitivity(
            law, "log_odds", point
        ):
            yield f"{shapes}: {side}({p}) = {x[i]} is off by {mp.nstr(miss / true['slope'], 2)}"
        for what, values in found.items():
            # Near a density of 1 its logarithm has no relative accuracy to keep.
            allowed = TOLERANCE * max(abs(true[what]), 1 if what == "logpdf" else SMALLEST)
            miss = abs(values[i] - true[what])
            if not (miss <= allowed or miss <= allowed + ROUNDING * sensitivity(law, what, point)):
                yield f"{shapes}: {what}({x[i]}) = {values[i]}, not {mp.nstr(true[what], 17)}"


def check(dist, law, cases):
    found = [fault for shapes in cases for fault in faults(dist, law, tuple(map(float, shapes)))]
    assert not found, "\n".join([f"{len(found)} faults in {dist.name}", *found[:8]])


def generated(generator, baseline):
    own = len(BASELINES[baseline])

    def law(x, *shapes):
        pair = getattr(textbook, baseline)(x, *shapes[:own])
        return getattr(textbook, generator)(*pair, *shapes[own:])

    return getattr(ld, generator)(getattr(stats, baseline)), law


@pytest.mark.parametrize("name", NAMED)
def test_named_model(name):
    cases = [shapes.values() for shapes in variations(name, NAMED[name])]
    check(getattr(ld, name), getattr(textbook, name), cases)


@pytest.mark.parametrize("name", NAMED)
def test_named_model_with_every_shape_extreme(name):
    cases = [shapes.values() for shapes in extreme_mixtures(name, NAMED[name], 4)]
    check(getattr(ld, name), getattr(textbook, name), cases)


@pytest.mark.parametrize("baseline", ["weibull_min", "invweibull"])
@pytest.mark.parametrize("name", GENERATORS)
def test_generator(name, baseline):
    own = [*variations(name, GENERATORS[name]), *extreme_mixtures(name, GENERATORS[name], 2)]
    check(*generated(name, baseline), [(*BASELINES[baseline], *shapes.values()) for shapes in own])


@pytest.mark.parametrize("baseline", BASELINES)
def test_native_baseline(baseline):
    ordinary = dict(enumerate(BASELINES[baseline]))
    cases = [(*shapes.values(), 2.5) for shapes in variations(baseline, ordinary)]
    check(*generated("marshall_olkin", baseline), cases)


def test_nested_generators():
    def law(x, c, lam, a, b, alpha):
        pair = textbook.transmuted(*textbook.lomax(x, c), lam)
        return textbook.odd_loglogistic(*textbook.tpmo(*pair, a, b), alpha)

    dist = ld.odd_loglogistic(ld.tpmo(ld.transmuted(stats.lomax)))
    check(dist, law, [(3, 1, 0.2, 5, 0.3), (0.5, -1, 1, 2, 4), (40, 0.3, 1e6, 1e-4, 0.05)])


def test_foreign_baseline():
    def law(x, a, lam):
        pair = (mp.gammainc(a, *ends, regularized=True) for ends in [(0, x), (x, mp.inf)])
        return textbook.transmuted(*pair, lam)

    check(ld.transmuted(stats.gamma), law, [(3, 0.4), (3, 1), (2, -1)])
