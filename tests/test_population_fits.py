"""Fitting several populations. The reference optima come from independent multi-start searches."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import lifedists as ld
from benchmarks.mixtures import corpus, long_search, proper_loglik

MIXTURE, RISKS, CURE = (
    "mixture(weibull, weibull)",
    "competing_risks(weibull, weibull)",
    "cure(weibull)",
)
AARSET = ld.datasets.aarset()
# Days to relapse or death after a bone marrow transplant (Klein and Moeschberger, 1997).
_FAILED = """1 2 10 16 32 35 47 47 48 48 53 55 63 64 74 74 76 79 80 80 84 86 93 100 104 105 105 107
109 110 113 115 120 122 122 129 157 162 164 168 172 183 192 194 211 219 230 242 248 268 272 273 276
288 318 332 363 381 383 390 390 414 418 421 422 456 466 467 481 486 487 526 606 609 625 641 662 677
704 748 1063 1074 2204"""
_WELL = """226 530 845 847 848 860 932 957 996 1030 1111 1136 1167 1182 1199 1238 1258 1324 1330
1345 1363 1377 1384 1433 1447 1462 1470 1496 1527 1535 1562 1568 1602 1631 1674 1709 1799 1829 1843
1850 1857 1870 2024 2081 2133 2140 2218 2246 2252 2409 2430 2506 2569 2640"""
MARROW = ld.Lifetimes(np.array(f"{_FAILED} {_WELL}".split(), float), event=np.arange(137) < 83)


def quantiles(c, scale, n):
    """A sample that is as like its Weibull as can be."""
    return stats.weibull_min.ppf((np.arange(n) + 0.5) / n, c, scale=scale)


TWO = np.concatenate([quantiles(6, 10, 45), quantiles(6, 100, 55)])


@pytest.mark.parametrize(
    ("model", "data", "loglik", "values", "errors"),
    [
        (
            MIXTURE,
            AARSET,
            -212.932284494,
            [0.828698592, 29.8922544, 77.4371577, 84.835997, 0.742281113],
            [0.11779703, 6.32742766, 22.3307911, 0.353543578, 0.0650179007],
        ),
        (
            RISKS,
            AARSET,
            -206.096276778,
            [0.702493174, 61.6627388, 82.3349992, 84.907766],
            [0.105037467, 14.5834659, 22.8278375, 0.330816646],
        ),
        (  # a component on the last failure alone reaches −639.45
            MIXTURE,
            MARROW,
            -640.602378872,
            [1.1640376, 270.037912, 0.492359592, 61412.3104, 0.542778157],
            [0.165061875, 35.6633333, 0.260547914, 133701.116, 0.0757661531],
        ),
        (
            CURE,
            MARROW,
            -642.859467534,
            [0.978183833, 0.380365384, 303.696315],
            [0.0883418448, 0.0429002581, 38.6401032],
        ),
    ],
)
def test_reference_optima(model, data, loglik, values, errors):
    res = ld.fit(model, data)
    assert res.status == "converged"
    assert res.loglik == pytest.approx(loglik, abs=1e-6)
    assert list(res.params.values()) == pytest.approx(values, rel=1e-5)
    assert list(res.se.values()) == pytest.approx(errors, rel=1e-4)


def test_a_batch_matches_a_longer_search_on_censored_and_tied_samples():
    samples = [sample for sample in corpus(16, seed=1) if len(sample[0]) <= 100]
    many = ld.fit_many(MIXTURE, [ld.Lifetimes(time, event=event) for time, event in samples])
    assert (many.status == "converged").sum() >= 5
    for (time, event), values, status, objective in zip(
        samples, np.transpose([*many.params.values()]), many.status, many.objective, strict=True
    ):
        assert -objective > long_search(time, event, 60) - 1e-6
        if status == "converged":
            assert proper_loglik(values, time, event) == pytest.approx(-objective)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_makes_no_difference(unit):
    res = ld.fit(MIXTURE, AARSET * unit)
    assert res.loglik + 50 * np.log(unit) == pytest.approx(-212.932284494)


@pytest.mark.parametrize(("model", "words"), [(MIXTURE, "is 0"), (RISKS, "causes no failures")])
@pytest.mark.parametrize("data", [quantiles(2, 1, 60), [1, 2, 3, 5, 8, 9], [1.0, 2.0] * 6])
def test_one_population_may_be_enough(model, words, data):
    with pytest.warns(ld.FitWarning, match=f"One population is enough.*{words}"):
        res = ld.fit(model, data)
    single = ld.fit("weibull", data)
    assert res.status == "unidentified"
    assert res.loglik == pytest.approx(single.loglik, abs=1e-6)
    assert ld.lr_test(res, single).pvalue == 1


def test_an_improper_fit_is_flagged_when_nothing_else_will_do():
    with pytest.warns(ld.FitWarning, match="degenerate: .* 1 accounts for only 3 of the"):
        res = ld.fit(MIXTURE, np.concatenate([quantiles(5, 1, 3), quantiles(5, 100, 40)]))
    assert res.status == "diverged"
    assert res.params["weight1"] == pytest.approx(3 / 43, rel=1e-3)


def test_a_start_is_followed_and_then_sorted():
    start = {"c1": 11, "scale1": 81, "c2": 0.8, "scale2": 19, "weight1": 0.4}
    res = ld.fit(MIXTURE, AARSET, start=start)
    assert res.loglik == pytest.approx(-217.515432851)
    assert res.params["weight1"] == pytest.approx(0.563218876)


def test_a_fixed_shape_names_its_component():
    late, early = (ld.fit(MIXTURE, AARSET, fixed={"c1": c}) for c in (80, 0.8))
    assert late.params["scale1"] > late.params["scale2"]
    assert early.params["scale1"] < early.params["scale2"]
    assert min(late.loglik, early.loglik) > -213


def test_profiles_do_not_swap_the_labels():
    # The populations are far apart, so the weight's interval is the binomial one.
    def excess(p):
        return stats.binom.logpmf(45, 100, 0.45) - stats.binom.logpmf(45, 100, p) - 1.920729

    expected = [optimize.brentq(excess, *ends) for ends in ((0.1, 0.45), (0.45, 0.9))]
    assert ld.confint(ld.fit(MIXTURE, TWO))["weight1"] == pytest.approx(expected, rel=1e-4)


def test_a_posterior_keeps_its_order():
    shape, scale = stats.gamma(4), stats.lognorm(2, scale=30)
    priors = {
        "c1": shape,
        "scale1": scale,
        "c2": shape,
        "scale2": scale,
        "weight1": stats.uniform(),
    }
    post = ld.mcmc(MIXTURE, TWO, priors, draws=800, rng=1)
    assert (post.draws["scale1"] < post.draws["scale2"]).all()
    assert post.estimate()["weight1"] == pytest.approx(46 / 102, abs=0.01)


def test_three_components_and_two_of_three():
    three = ld.mixture("expon", "expon", "expon")
    parts = [quantiles(1, 1e8, 20), quantiles(1, 1, 50), quantiles(1, 1e4, 30)]
    res = ld.fit(three, np.concatenate(parts))
    assert list(res.params.values()) == pytest.approx([1, 1e4, 1e8, 0.5, 0.3], rel=0.02)
    assert res.se["weight2"] == pytest.approx(np.sqrt(0.3 * 0.7 / 100), rel=0.02)
    with pytest.warns(ld.FitWarning, match="2 populations are enough"):
        fewer = ld.fit(three, TWO**4)
    assert fewer.loglik == pytest.approx(ld.fit("mixture(expon, expon)", TWO**4).loglik)


def test_components_on_the_whole_line_keep_their_loc():
    z = stats.norm.ppf((np.arange(40) + 0.5) / 40)
    res = ld.fit("mixture(norm, norm)", np.concatenate([30 + 2 * z, z - 5]))
    assert list(res.params.values()) == pytest.approx([-5, z.std(), 30, 2 * z.std(), 0.5], rel=1e-6)


def test_no_cure_is_an_edge():
    res = ld.fit(CURE, AARSET)
    assert (res.status, res.params["cure"]) == ("boundary", 0)
    test = ld.lr_test(ld.fit(CURE, MARROW), ld.fit("weibull", MARROW))
    assert test.weights == {0: 0.5, 1: 0.5}
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1) / 2)
    assert ld.lr_test(ld.fit(CURE, MARROW), ld.fit("cure(expon)", MARROW)).weights == {1: 1.0}


def test_the_number_of_components_is_bootstrapped():
    def tested(data):
        return ld.lr_test(ld.fit(MIXTURE, data), ld.fit("weibull", data), n_boot=39, rng=1)

    assert (tested(AARSET).pvalue, tested(AARSET).weights) == (1 / 40, {})
    chance = tested(np.random.default_rng(3).weibull(2, 100))
    assert chance.pvalue > 2 * stats.chi2.sf(chance.statistic, 3)
    with pytest.raises(ValueError, match="not a special case"):
        ld.lr_test(ld.fit(MIXTURE, AARSET), ld.fit("lognorm", AARSET))


ROWS = ld.Lifetimes.intervals([84, 50, 20], [84, np.inf, 85])


def test_membership_of_a_mixture_is_bayes_rule():
    res = ld.fit(MIXTURE, AARSET)
    c1, scale1, c2, scale2, weight = res.params.values()
    laws = stats.weibull_min([c1, c2], scale=[scale1, scale2])
    joint = np.array([laws.pdf(84), laws.sf(50), laws.cdf(85) - laws.cdf(20)]) * [
        weight,
        1 - weight,
    ]
    assert ld.membership(res, ROWS) == pytest.approx(joint / joint.sum(axis=1, keepdims=True))
    assert ld.membership(res).sum(axis=0) == pytest.approx([37.1140557, 12.8859443])


def test_membership_of_competing_risks_is_the_chance_of_each_cause():
    res = ld.fit(RISKS, AARSET)
    c1, scale1, c2, scale2 = res.params.values()

    def by_first(t):
        return stats.weibull_min.pdf(t, c1, scale=scale1) * stats.weibull_min.sf(
            t, c2, scale=scale2
        )

    first = [by_first(84) / res.dist.pdf(84)] + [
        integrate.quad(by_first, a, b, points=[84])[0] / (res.dist.sf(a) - res.dist.sf(b))
        for a, b in ((50, 100), (20, 85))
    ]
    assert ld.membership(res, ROWS)[:, 0] == pytest.approx(first)
    assert ld.membership(res, ld.Lifetimes([300], event=[0]))[0] == pytest.approx([0, 1])


def test_membership_of_a_cure_model():
    res = ld.fit(CURE, MARROW)
    assert ld.membership(res, ROWS)[:, 1] == pytest.approx(
        [0, res.params["cure"] / res.dist.sf(50), 0]
    )
    with pytest.raises(ValueError, match="no component can have"):
        ld.membership(ld.fit(MIXTURE, AARSET), [-1.0])
    with pytest.raises(ValueError, match="one population"):
        ld.membership(ld.fit("weibull", AARSET))


@pytest.mark.parametrize("model", [MIXTURE, RISKS, CURE])
def test_membership_after_a_regression_is_at_each_rows_covariates(model):
    time, event = np.minimum(AARSET, 85.5), AARSET < 85.5
    data = ld.Lifetimes(np.r_[time, 2 * time], np.tile(event, 2))
    reg = ld.regress(model, data, {"doubled": np.repeat([0.0, 1.0], 50)})
    alone = ld.membership(ld.fit(model, ld.Lifetimes(time, event)))
    assert ld.membership(reg) == pytest.approx(np.tile(alone, (2, 1)), abs=1e-5)
    with pytest.raises(ValueError, match="no covariates for other data"):
        ld.membership(reg, ROWS)


def test_failures_that_were_all_cut_off_say_nothing_of_a_cure():
    data = ld.Lifetimes(quantiles(2, 10, 30), cutoff=25)
    with pytest.warns(ld.FitWarning, match="nothing of the cured fraction"):
        res = ld.fit(CURE, data)
    assert res.status == "unidentified"
    assert ld.fit(CURE, data, fixed={"cure": 0.7}).loglik == pytest.approx(res.loglik)


def test_a_regression_on_a_mixture():
    doubled = np.arange(200) >= 100
    reg = ld.regress(MIXTURE, np.concatenate([TWO, 2 * TWO]), {"doubled": doubled.astype(float)})
    assert reg.coef["doubled"] == pytest.approx(np.log(2))
    assert reg.params == pytest.approx(ld.fit(MIXTURE, TWO).params, rel=1e-5)
    low, high = ld.confint(reg)["weight1"]
    assert (low, high) == pytest.approx(
        0.45 + np.array([-1.96, 1.96]) * np.sqrt(0.2475 / 200), abs=2e-3
    )


def test_the_ranking_takes_populations_as_an_option():
    def names(data):
        return [result.name for result in ld.compare(data, ["weibull"], populations=True)]

    assert [name.partition("(")[0] for name in names(AARSET)] == [
        "competing_risks",
        "mixture",
        "weibull_min",
    ]
    assert "cure(weibull_min)" in names(MARROW)


def test_a_quantile_limit_does_not_climb_a_spike():
    time = np.concatenate([[0.3, 0.9, 2.0, 3.1, 4.4, 6.2, 9.5], quantiles(1.9, 46, 33)])
    _, low, high = ld.quantile_interval(ld.fit(MIXTURE, time), 0.1)
    assert 0.3 < low < np.quantile(time, 0.1) < high < np.quantile(time, 0.35)


def test_a_black_box_component():
    res = ld.fit("mixture(invgauss, weibull)", TWO)
    assert res.status == "converged"
    assert res.loglik == pytest.approx(res.dist.logpdf(TWO).sum())
    assert res.loglik > ld.fit("mixture(lognorm, weibull)", TWO).loglik - 1
