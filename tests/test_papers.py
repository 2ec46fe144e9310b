import itertools

import mpmath as mp
import numpy as np
import pytest
from matplotlib.image import imread
from scipy import integrate

import lifedists as ld
from benchmarks.papers import adegoke, chinofunga, common, orozco, tarami

PAPERS = {"adegoke": adegoke, "chinofunga": chinofunga, "orozco": orozco, "tarami": tarami}


def pick(rows, **cells):
    (row,) = (row for row in rows if cells.items() <= row.items())
    return row


def run(name, *arguments):
    paper = PAPERS[name]
    common.command(name, paper.analyses, paper.figures, paper.studies, ["--quick", *arguments])


def test_adegoke():
    table_9, table_10, _ = adegoke.analyses(quick=True).values()
    for dist, _, _ in adegoke.TABLE_9:
        printed = pick(table_9, model=dist.name, at="printed figures")
        n = 27 if dist is adegoke.MODEL else 31
        ours = pick(table_9, model=dist.name, at="printed estimate", n=n)
        assert ours["-loglik"] == pytest.approx(printed["-loglik"], abs=1e-3)
        if dist is not adegoke.MODEL:
            ours = pick(table_9, model=dist.name, at="maximum", n=27)
        assert (ours["cvm"], ours["ad"]) == pytest.approx((printed["cvm"], printed["ad"]), abs=2e-3)
    best = pick(table_9, model=adegoke.MODEL.name, at="maximum", n=31)
    assert best["-loglik"] == pytest.approx(106.1007, abs=1e-3)
    assert pick(table_10, source="local, converged")["-loglik"] == pytest.approx(94.5072, abs=1e-4)
    assert "ks" in pick(table_10, estimator="squared", source="lindley")
    entropy = pick(table_10, estimator="general_entropy(1)", source="lindley, warns")
    assert "lam=nan" in entropy["estimate"]


def test_adegokes_estimator_is_the_expansion_about_their_local_maximum():
    data = adegoke.printed_glass()

    def loglik(gamma, theta, lam):
        total = 0
        for x in map(mp.mpf, data):
            g = mp.exp(-gamma / theta * mp.expm1(theta / x))
            total += mp.log(gamma / x**2 * g * (1 + lam - 2 * lam * g)) + theta / x
        return total

    def derivatives(order):
        indices = itertools.product(range(3), repeat=order)
        values = [mp.diff(loglik, peak, list(map(each.count, range(3)))) for each in indices]
        return np.array(values, dtype=float).reshape([3] * order)

    params = ld.fit(adegoke.MODEL, data, start=adegoke.ESTIMATE).params
    peak = [params[name] for name in adegoke.NAMES]
    sigma, rho = np.linalg.inv(-derivatives(2)), [-1 / peak[0], -0.001, 0]
    expected = peak + sigma @ (rho + np.einsum("ijk,ij", derivatives(3), sigma) / 2)
    post = ld.lindley(adegoke.MODEL, data, adegoke.PRIORS, start=adegoke.ESTIMATE)
    assert post.reliable
    assert list(post.estimate().values()) == pytest.approx(expected, rel=1e-8)


def test_chinofunga():
    (printed, _), (full, nested), errors, *_ = chinofunga.analyses(quick=True).values()
    assert printed["-2loglik"] == pytest.approx(printed["printed"], abs=1e-3)
    assert full["-2loglik"] == pytest.approx(222.4515, abs=1e-3)
    assert nested["lr"] == pytest.approx(226.7159 - 222.4515, abs=0.01)
    assert errors[0]["se"] == pytest.approx(174.51, rel=5e-4)  # by an mpmath Hessian


def test_chinofungas_last_rival_has_its_printed_statistics_once_corrected():
    row = chinofunga.recomputed(chinofunga.published("bladder")[-1], ld.datasets.bladder())
    for name in ("w_star", "a_star", "ks"):
        assert row[name] == pytest.approx(row[f"printed {name}"], abs=5e-4)


def test_chinofungas_series_gives_the_mean():
    def survival(x, delta, b, gamma, lam):
        s = np.exp(-np.expm1(gamma * x**lam) / gamma)
        return 1 - (1 - (delta * s / (1 - (1 - delta) * s)) ** 2) ** b

    mean, _ = integrate.quad(lambda x: survival(x, **chinofunga.CONVERGENT), 0, 12)
    row = chinofunga.expansion(**chinofunga.CONVERGENT)
    assert row["mean by 400 terms"] == pytest.approx(mean, rel=2e-5)


def test_orozco():
    table_1, _, table_3, printed, refitted, _ = orozco.analyses(quick=True).values()
    assert [row["ours"] for row in table_1] == pytest.approx([row["formula"] for row in table_1])
    for theirs, ours in zip(table_3[::2], table_3[1::2], strict=True):
        for name in set(orozco.DESCRIPTIVE) - {"mode"}:
            assert ours[name] == pytest.approx(theirs[name], abs=0.0051)
    assert pick(printed, data="bladder", method="mle")["T2"] == pytest.approx(8.998003)
    for row in printed:
        assert row["F tail"] == pytest.approx(row["printed p"], abs=0.002)
    maxima = [row["-loglik"] for row in refitted if row["method"] == "mle"]
    assert maxima == pytest.approx([436.6781, 431.1912])
    assert pick(refitted, method="logcumulants")["status"] == "no_solution"


def test_tarami():
    printed, ours, _ = tarami.analyses(quick=True).values()
    for row in printed:
        assert row["-loglik"] == pytest.approx(row["printed"], abs=0.5)
    about_mode = pick(ours, source="lindley mode", loss="squared")
    assert "a=2.84" in about_mode["estimate"]
    assert about_mode["aic"] == pytest.approx(2 * about_mode["-loglik"] + 6)


@pytest.mark.parametrize(
    ("typed", "named"),
    [
        (tarami.EXPONENTIAL, ld.tpmo_exponential),
        (tarami.MODIFIED_WEIBULL, ld.tpmo_modified_weibull),
        (tarami.GOMPERTZ, ld.tpmo_gompertz),
    ],
)
def test_taramis_general_family_gives_the_named_models(typed, named):
    params = dict(zip(named.shapes.split(", "), [0.4, 2.5, 0.7, 0.3, 1.6], strict=False))
    x = ld.datasets.pumps()
    assert typed.logpdf(x, **params) == pytest.approx(named.logpdf(x, **params), rel=1e-10)


@pytest.mark.parametrize("name", PAPERS)
def test_figures_are_drawn_into_the_folder(name, tmp_path):
    run(name, "--only", "figures", "--figures", str(tmp_path / "new"))
    assert imread(tmp_path / "new" / f"{name}-figure-1.png").std() > 0.05


@pytest.mark.parametrize("name", PAPERS)
def test_simulations_run_from_the_command_line(name, capsys):
    run(name, "--only", "simulations")
    assert "Partial and overall ranks" in capsys.readouterr().out
