"""Sampling weights, clusters, background hazards, residuals and (start, stop] rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from tests import cases

BC, KIDNEY = cases.table("bc"), cases.table("kidney")
TIMES = np.array([12, 19, 27, 33, 41, 48, 60, 74, 95, 130.0])
PRIORS = {"scale": ld.priors.gamma(1, 1)}


def test_clusters_have_survregs_robust_errors():
    data = ld.Lifetimes(KIDNEY.time, KIDNEY.status, cluster=KIDNEY.id)
    reg = ld.regress("weibull", data, KIDNEY, formula="age + female")
    assert_allclose([reg.se["age"], reg.se["female"]], [0.00977692491, 0.531218627], rtol=1e-6)
    assert reg.se["c"] / reg.params["c"] == pytest.approx(0.0788498088, rel=1e-6)
    assert ld.interval(reg, "female")[1:] == ld.confint(reg, method="wald")["female"]


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_weights_have_survregs_estimates_and_errors_in_any_unit(unit, tmp_path):
    data = ld.Lifetimes(BC.recyrs, BC.censrec, weights=unit * BC.recyrs)
    ld.save(ld.regress("weibull", data, BC, formula="group"), tmp_path / "reg.json")
    reg = ld.load(tmp_path / "reg.json")
    assert reg.loglik == pytest.approx(-2136.44125 * unit)
    assert_allclose(list(reg.coef.values()), [-0.435271775, -0.886313903], rtol=1e-6)
    assert_allclose([reg.se[name] for name in reg.coef], [0.116149465, 0.121007669], rtol=1e-6)
    assert ld.bootstrap(reg, n_boot=400, rng=1).se == pytest.approx(reg.se, rel=0.15)
    assert np.isnan(reg.aic)


def test_copies_in_one_cluster_add_nothing():
    once = ld.fit("weibull", ld.Lifetimes(TIMES, cluster=range(10)))
    thrice = ld.fit("weibull", ld.Lifetimes(TIMES.repeat(3), cluster=np.arange(30) // 3))
    assert thrice.se == pytest.approx(once.se, rel=1e-5)
    assert_allclose(
        *(ld.bootstrap(res, n_boot=50, rng=1).estimates for res in (once, thrice)), rtol=1e-6
    )


def test_a_background_hazard_gives_flexsurvs_excess(tmp_path):
    data = ld.Lifetimes(BC.recyrs, BC.censrec, background=BC.bh)
    ld.save(ld.regress("weibull", data, BC, formula="group", effect="ph"), tmp_path / "reg.json")
    reg = ld.load(tmp_path / "reg.json")
    assert reg.loglik == pytest.approx(-792.00921)
    assert_allclose(list(reg.coef.values()), [0.934375587, 1.79919925], rtol=1e-4)
    assert_allclose([reg.se[name] for name in reg.coef], [0.195538395, 0.186668726], rtol=1e-3)
    hours = ld.Lifetimes(8766 * BC.recyrs, BC.censrec, background=BC.bh / 8766)
    table = ld.compare(hours, ["weibull", "lognormal"])
    assert table["weibull_min"].params["c"] == pytest.approx(ld.fit("weibull", data).params["c"])


@pytest.mark.parametrize("column", [{"weights": TIMES}, {"cluster": TIMES // 30}])
@pytest.mark.parametrize(
    "call",
    [
        lambda res: ld.confint(res, method="profile"),
        lambda res: ld.confint(res, method="studentized"),
        lambda res: ld.profile(res, "scale"),
        lambda res: ld.gof(res),
        lambda res: ld.log_cumulant_test(res),
        lambda res: ld.lr_test(ld.fit("weibull", res.data), res),
        lambda res: ld.vuong(ld.fit("lognormal", res.data), res),
        lambda res: ld.compare(res.data),
        lambda res: ld.mcmc("expon", res.data, PRIORS),
        lambda res: ld.lindley("expon", res.data, PRIORS),
        lambda res: ld.weibayes(res.data, 2),
    ],
)
def test_nothing_takes_the_likelihood_for_a_true_one(column, call):
    with pytest.raises(ValueError, match=r"sampling weights|clusters"):
        call(ld.fit("expon", ld.Lifetimes(TIMES, **column)))


def test_other_estimators_honour_weights_or_refuse():
    data = ld.Lifetimes(TIMES, weights=TIMES)
    many = ld.fit_many("expon", [data, TIMES[:4]])
    assert_allclose(many.params["scale"], [np.average(TIMES, weights=TIMES), TIMES[:4].mean()])
    assert many.objective[0] == pytest.approx(ld.fit("expon", data).objective)
    with pytest.raises(ValueError, match="sampling weights"):
        ld.fit("weibull", data, method="ls")


def test_residuals_have_their_textbook_forms():
    reg = ld.regress("weibull", ld.Lifetimes(KIDNEY.time, KIDNEY.status), KIDNEY, formula="female")
    spent, failed = -reg.at(female=KIDNEY.female).logsf(KIDNEY.time), KIDNEY.status.to_numpy()
    martingale = failed - spent
    deviance = np.sign(martingale) * np.sqrt(-2 * (martingale + failed * np.log(spent)))
    assert_allclose(reg.residuals("martingale"), martingale, atol=1e-12)
    assert_allclose(reg.residuals(kind="deviance"), deviance)
    assert_allclose(reg.residuals("quantile"), stats.norm.isf(np.exp(-spent) / (2 - failed)))


@pytest.mark.parametrize("effect", ["aft", "ph", "po"])
def test_splitting_a_unit_into_start_stop_rows_changes_nothing(effect):
    x, whole = np.arange(10) % 2, ld.Lifetimes(TIMES, TIMES < 100)
    split = ld.Lifetimes(
        np.r_[TIMES / 3, TIMES], np.r_[0 * x, TIMES < 100], entry=np.r_[0 * x, TIMES / 3]
    )
    one, two = (
        ld.regress("lognormal", data, {"x": own}, effect=effect)
        for data, own in [(whole, x), (split, np.r_[x, x])]
    )
    assert (two.loglik, two.coef["x"]) == pytest.approx((one.loglik, one.coef["x"]), rel=1e-6)
    assert_allclose(
        two.residuals("martingale").reshape(2, -1).sum(axis=0),
        one.residuals("martingale"),
        atol=1e-6,
    )
