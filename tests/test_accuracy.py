"""Log-density, log-probabilities and quantiles against mpmath, far into both tails."""

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from tests import shapes as ordinary_shapes
from tests import textbook
from tests.shapes import NAMED, NON_NEGATIVE, ON_THE_LINE, SIGNED
from tests.textbook import mp

GENERATORS = ordinary_shapes.GENERATORS | ordinary_shapes.FURTHER_GENERATORS
BASELINES = ordinary_shapes.BASELINES | ordinary_shapes.FURTHER_BASELINES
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


@pytest.mark.parametrize(
    ("name", "baseline"),
    [(name, "weibull_min") for name in GENERATORS if name != "mcdonald_g"]
    + [(name, "invweibull") for name in GENERATORS if not name.endswith(("gamma_g", "beta_g"))],
)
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
    def law(x, df, lam):
        return textbook.transmuted(*textbook.gamma(x / 2, df / 2), lam)

    check(ld.transmuted(stats.chi2), law, [(6, 0.4), (6, 1), (4, -1)])


def test_a_log_slow_tail_on_a_gamma_whose_odds_overflow():
    check(*generated("loglogistic_x", "gamma"), [(2.4, 0.9)])


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        *ON_THE_LINE.items(),
        *(("genextreme", (c,)) for c in (0, 1e-300, -1e-9, 1e-4, 0.01, -0.9)),
        *(("genpareto", (c,)) for c in (0, -1e-9, -1e-4, -0.01)),
    ],
    ids=str,
)
def test_native_baseline_off_the_half_line(name, shapes):
    def law(x):
        return textbook.marshall_olkin(*getattr(textbook, name)(x, *map(mp.mpf, shapes)), 2.5)

    d = ld.marshall_olkin(getattr(stats, name))(*shapes, 2.5)
    for x, p in zip([*d.ppf(TAILS), *d.isf(TAILS)], [*TAILS, *TAILS], strict=True):
        true = truth(law, mp.mpf(x))
        found = [d.logcdf(x), d.logsf(x), d.logpdf(x), np.log(p)]
        exact = [true["logcdf"], true["logsf"], true["logpdf"], min(true["logcdf"], true["logsf"])]
        np.testing.assert_allclose(found, np.array(exact, float), rtol=TOLERANCE)


INF = np.inf
# Each is E X^r's range of r, by hand: a Lomax with c = 3 has (1, 3), and a Weibull (c, inf).
INDICES = [
    ("beta_g", "lomax", (3, 2, 0.5), (2, 1.5)),
    ("mcdonald_g", "lomax", (3, 2, 0.5, 4), (8, 1.5)),
    ("gamma_g", "lomax", (3, 2), (2, 3)),
    ("ristic_gamma_g", "lomax", (3, 2), (1, 6)),
    ("odd_gamma_g", "lomax", (3, 2), (2, INF)),
    ("exponentiated_generalized", "lomax", (3, 2, 5), (5, 6)),
    ("alpha_power", "lomax", (3, 2), (1, 3)),
    ("dus", "lomax", (3,), (1, 3)),
    ("kavya_manoharan", "lomax", (3,), (1, 3)),
    ("weibull_x", "lomax", (3, 1, 2), (1, 1.5)),
    ("weibull_x", "lomax", (3, 1.1, 2), (1.1, INF)),
    ("weibull_x", "lomax", (3, 0.9, 2), (0.9, 0)),
    ("weibull_x", "weibull_min", (2, 0.3, 2), (0.6, INF)),
    ("weibull_x", "lognorm", (1, 0.4, 2), (INF, 0)),
    ("weibull_x", "lognorm", (1, 0.6, 2), (INF, INF)),
    ("loglogistic_x", "weibull_min", (2, 3), (6, 6)),
    ("loglogistic_x", "gamma", (2, 3), (6, 3)),
    ("loglogistic_x", "gompertz", (2, 3), (3, INF)),
    ("loglogistic_x", "lognorm", (2, 3), (INF, 0)),
    ("lomax_g", "weibull_min", (2, 3, 5), (2, 6)),
    ("lomax_g", "invgauss", (2, 3, 5), (INF, 3)),
    ("lomax_g", "lomax", (2, 3, 5), (1, 0)),
    ("kies_g", "lomax", (3, 2), (2, INF)),
    ("odd_burr12", "lomax", (3, 2, 4), (2, 24)),
    ("odd_frechet", "lomax", (3, 2), (INF, 6)),
    ("odd_lindley", "lomax", (3, 2), (1, INF)),
    ("half_logistic_g", "lomax", (3, 2), (1, 6)),
    ("harris", "lomax", (3, 2, 4), (1, 3)),
    ("cubic_transmuted", "lomax", (3, -1), (1, 3)),
    ("cubic_transmuted", "lomax", (3, 1), (2, 6)),
    ("sine_g", "lomax", (3,), (1, 6)),
    ("cosine_g", "lomax", (3,), (2, 3)),
    ("tangent_g", "lomax", (3,), (1, 3)),
    ("dus", "gengamma", (2, 3), (6, INF)),
    ("dus", "gengamma", (2, -3), (INF, 6)),
    ("dus", "invgamma", (2,), (INF, 2)),
    ("dus", "burr", (2, 3), (6, 2)),
    ("dus", "genpareto", (0.25,), (1, 4)),
]


@pytest.mark.parametrize(("generator", "baseline", "shapes", "indices"), INDICES, ids=str)
def test_tail_indices(generator, baseline, shapes, indices):
    model = getattr(ld, generator)(getattr(stats, baseline))._model
    np.testing.assert_allclose(model.tail_indices(*shapes), indices, rtol=TOLERANCE)


def test_the_moment_at_a_probed_index_diverges():
    assert ld.lomax_g(stats.expon).stats(2, 3) == (pytest.approx(3), np.inf)
