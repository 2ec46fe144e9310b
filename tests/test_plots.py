import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import lifedists as ld
from lifedists._models.papers import PAPERS

pytestmark = pytest.mark.filterwarnings("ignore::lifedists.FitWarning")
INF = np.inf
LAW = stats.weibull_min(1.5, scale=3)
X = np.sort(LAW.rvs(40, random_state=1))
SAMPLES = {
    "censored": ld.Lifetimes(np.minimum(X, 3), X < 3),
    "truncated": ld.Lifetimes(X[X > 1], entry=1),
    "inspected": ld.Lifetimes.intervals([-INF, 1, 2, 4], [1, 2, 4, INF], counts=[3, 9, 12, 5]),
    "overlapping": ld.Lifetimes.intervals(X * 0.7, X * 1.2),
    "field": ld.Lifetimes([1, 2, 3, 5, 9], [1, 1, 1, 0, 1], counts=[1, 2, 1, 1e9, 0]),
    "cut off": ld.Lifetimes(X, cutoff=X + 2),
    "single": [2.0],
    "zero": [0, 0, 1, 2],
    "negative": X - 3,
}


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def res():
    return ld.fit(ld.transmuted_inverse_weibull, ld.datasets.bladder())


def series(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return line.get_xydata().T


@pytest.mark.parametrize(
    "name", ["density", "cdf", "survival", "hazard", "pp", "qq", "weibull", "ttt"]
)
def test_a_plot_labels_and_returns_the_given_axes(name, res, ax):
    assert getattr(ld.plot, name)(res, ax=ax) is ax
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert res.name in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("kind", SAMPLES)
def test_diagnostics_take_every_kind_of_data(kind):
    fig = ld.plot.diagnostics(LAW, Figure(), data=SAMPLES[kind])
    assert len(fig.axes) == (4 if kind == "negative" else 6)
    axes = [*fig.axes, ld.plot.probability(LAW, data=SAMPLES[kind], ax=Figure().add_subplot())]
    assert np.isfinite([ax.axis() for ax in axes]).all()


def test_the_histogram_of_complete_data_is_numpys(ax):
    edges = np.linspace(X[0], X[-1], 7)
    bars = ld.plot.density([], ax, data=X, bins=edges).patches
    assert_allclose([bar.get_height() for bar in bars], np.histogram(X, edges, density=True)[0])


def test_the_histogram_leaves_out_the_censored_mass(ax):
    bars = ld.plot.density(LAW, ax, data=SAMPLES["censored"]).patches
    assert_allclose(sum(bar.get_height() * bar.get_width() for bar in bars), np.mean(X < 3))


def test_the_observed_hazard_of_censored_exponential_data_is_flat(ax):
    life, limit = np.random.default_rng(0).exponential(0.5, (2, 100_000))
    data = ld.Lifetimes(np.minimum(life, limit), life < limit)
    assert_allclose(ld.plot.hazard([], ax, data=data).patches[0].get_data().values, 2, rtol=0.15)


def test_curves_are_conditional_on_the_first_entry(ax):
    x, y = series(ld.plot.survival(LAW, ax, data=SAMPLES["truncated"]), "weibull_min")
    assert_allclose(y, LAW.sf(x) / LAW.sf(1))
    assert ax.get_ylabel() == "Survival, given survival to 1"


@pytest.mark.parametrize("plot", ["pp", "qq"])
def test_a_perfect_censored_sample_lies_on_the_diagonal(plot, ax):
    x = LAW.ppf((np.arange(50) + 0.5) / 50)
    data = ld.Lifetimes(np.minimum(x, 4), x < 4)
    assert_allclose(*series(getattr(ld.plot, plot)(LAW, ax, data=data), "weibull_min"))


def test_a_weibull_law_is_straight_on_its_paper(ax):
    x, y = series(ld.plot.weibull(LAW, ax, data=X), "weibull_min")
    assert_allclose(y, 1.5 * np.log(x / 3), atol=1e-9)


def test_total_time_on_test_is_the_textbooks(ax):
    ld.plot.ttt(stats.expon(scale=2), ax, data=X)
    total = np.cumsum(X) + X * np.arange(len(X))[::-1]
    assert_allclose(series(ax, "Data")[1, 1:], total / X.sum())
    assert_allclose(*series(ax, "expon"), atol=1e-5)


@pytest.mark.parametrize("plot", ["density", "survival", "hazard", "qq", "weibull"])
def test_an_outlier_is_owned_up_to_and_does_not_set_the_limits(plot, ax):
    getattr(ld.plot, plot)(LAW, ax, data=[*X, 1e9])
    assert ax.get_xlim()[1] < 3 * X[-1]
    assert "beyond the axes" in ax.texts[0].get_text()


def test_labels_tell_fits_apart_and_stay_text(ax):
    fits = [ld.fit(ld.inverse_rayleigh, X, method=method) for method in ("mle", "cvm")]
    labels = [line.get_label() for line in ld.plot.density(fits, ax).lines]
    assert labels == ["inverse_rayleigh (mle)", "inverse_rayleigh (cvm)"]
    ld.plot.density({r"$\cost$": LAW}, ax).figure.draw_without_rendering()


def test_a_comparison_shows_its_best_four(ax):
    table = ld.compare(X, ["expon", "weibull_min", "lognorm", "fisk", "inverse_rayleigh"])
    labels = [line.get_label() for line in ld.plot.density(table, ax).lines]
    assert labels == [fit.name for fit in table][:4]


def test_the_profile_passes_through_the_published_local_optimum(res, ax):
    ld.plot.profile(res, "lam", ax)
    assert_allclose(series(ax, "Estimate").ravel(), [1, -431.19], atol=0.01)
    lam, loglik = series(ax, "Other local optima")
    assert np.abs(loglik + 436.68).min() < 0.01
    assert_allclose(np.interp(lam, *series(ax, "Profile")), loglik, atol=1e-3)


def test_the_diagram_puts_the_sample_and_the_family_in_place(ax):
    test = ld.log_cumulant_test(LAW, X, n_boot=30, rng=0)
    ld.plot.log_cumulant_diagram(test, ax, families=[stats.weibull_min])
    assert_allclose(series(ax, "Sample").ravel(), stats.moment(np.log(X), [3, 2]))
    assert series(ax, "Resamples").shape == (2, 30)
    k3, k2 = series(ax, "weibull_min")
    assert_allclose(k3 / k2**1.5, special.polygamma(2, 1) / special.polygamma(1, 1) ** 1.5, 1e-3)


def test_traces_and_marginals_show_the_draws():
    post = ld.mcmc(ld.inverse_rayleigh, X, {"gamma": ld.priors.gamma(2, 1)}, draws=800, rng=0)
    left, right = ld.plot.posterior(post, Figure()).axes
    assert_allclose(series(left, "Chain 2")[1], post.draws["gamma"][1])
    heights, edges, _ = right.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1, abs=0.005)


def test_errors_are_those_of_the_estimates():
    study = ld.simulate(ld.inverse_rayleigh, {"gamma": 2}, sizes=[30, 9], replicates=20, rng=0)
    top, bottom = ld.plot.errors(study, Figure()).axes
    errors = np.array([study.estimates[n, "mle"][:, 0] - 2 for n in (9, 30)])
    assert_allclose(top.lines[0].get_ydata().astype(float), errors.mean(1))
    assert_allclose(bottom.lines[0].get_ydata().astype(float), np.sqrt(np.mean(errors**2, 1)))


def test_moments_that_do_not_exist_are_hatched(ax):
    params = {"beta": [2, 5, 6, 7], "lam": [-1, 0, 0.5], "eta": 1}
    ld.plot.kurtosis(ld.transmuted_inverse_weibull, params, ax)
    assert ax.get_legend_handles_labels()[1] == ["Does not exist"]
    solid = Figure().add_subplot(projection="3d")
    assert ld.plot.skewness(ld.transmuted_inverse_weibull, params, solid).get_zlabel() == "Skewness"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: ld.plot.density(X), "Data go to data="),
        (lambda res: ld.plot.density(ld.inverse_weibull), "frozen"),
        (lambda res: ld.plot.density([]), "nothing to plot"),
        (lambda res: ld.plot.density(res, bins=0), "bins is 0"),
        (lambda res: ld.plot.density(res, bins=[3]), "increasing edges"),
        (lambda res: ld.plot.density(stats.weibull_min([1, 2])), "single, valid"),
        (lambda res: ld.plot.density(stats.weibull_min(-1)), "single, valid"),
        (lambda res: ld.plot.density("weibull", params=[{"k": 1}]), "give a dict of c"),
        (lambda res: ld.plot.density("weibull", [{"c": 1}]), "params="),
        (lambda res: ld.plot.probability(res, paper="graph"), "choose weibull"),
        (lambda res: ld.plot.survival({"a": LAW}, data={"b": X}), "no group 'a'"),
        (lambda res: ld.plot.qq(LAW), "needs data"),
        (lambda res: ld.plot.pp(LAW, data=ld.Lifetimes([1], [0])), "needs a failure"),
        (lambda res: ld.plot.ttt(LAW, data=[-1, 2]), "positive times"),
        (lambda res: ld.plot.cdf(res, level=95), "between 0 and 1"),
        (lambda res: ld.plot.cdf([res, ld.fit(stats.expon, X)]), "different data"),
        (lambda res: ld.plot.profile(res), "choose beta, eta or lam"),
        (lambda res: ld.plot.trace(res), "result of mcmc"),
        (lambda res: ld.plot.bias(res), "result of simulate"),
        (lambda res: ld.plot.skewness(ld.inverse_weibull, {"beta": [4, 5]}), "needs beta and eta"),
        (lambda res: ld.plot.skewness(ld.inverse_weibull, {"beta": [4, 5], "eta": 1}), "two"),
        (
            lambda res: ld.plot.skewness(ld.inverse_weibull, {"beta": [1, 2], "eta": [1, 2]}),
            "exist",
        ),
    ],
)
def test_bad_input_is_named(call, message, res):
    with pytest.raises((ValueError, TypeError), match=message):
        call(res)


def test_fits_to_one_sample_in_two_orders_share_a_plot(ax):
    ld.plot.density([ld.fit(stats.weibull_min, X), ld.fit(stats.expon, X[::-1])], ax)
    x, y = ax.lines[1].get_data()
    assert_allclose(y, stats.expon.pdf(x, scale=X.mean()), rtol=1e-6)


def test_a_profile_shades_what_the_search_cannot_reach(ax):
    # With a free threshold, the likelihood is unbounded for every shape below 1.
    res = ld.fit(stats.weibull_min, X, free=("loc",))
    ld.plot.profile(res, "c", ax, values=[0.2, 0.5, 0.8, 1.5, 2])
    (band,) = ax.collections
    assert set(band.get_paths()[0].vertices[:, 0]) == {0.2, 0.5, 0.8}
    assert np.isfinite(ax.get_ylim()).all()


def test_without_matplotlib_the_error_names_the_extra():
    code = (
        "import sys; sys.modules['matplotlib'] = None; import lifedists as ld;"
        "ld.plot.density(ld.inverse_rayleigh(1))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "lifedists[plot]" in run.stderr


@pytest.mark.parametrize(
    "law",
    [
        ld.transmuted_inverse_gompertz(0.5, 1, -0.5),
        stats.lognorm(2),
        stats.lomax(0.7),
        stats.weibull_min(3, loc=50),
    ],
)
def test_a_finite_peak_is_in_view(law, ax):
    peak = law.pdf(law.ppf(special.expit(np.linspace(-20, 5, 5000)))).max()
    assert ld.plot.density(law, ax).get_ylim()[1] == pytest.approx(1.1 * peak, rel=0.02)


def test_a_pole_does_not_flatten_the_other_curves(ax):
    ld.plot.density("weibull", ax, params=[{"c": 0.5}, {"c": 2, "scale": 0.5}])
    x, y = series(ax, "c = 2, scale = 0.5")
    assert_allclose(y, stats.weibull_min.pdf(x, 2, scale=0.5))
    assert y.max() < ax.get_ylim()[1] < 3 * y.max()


def test_sets_of_parameters_get_a_density_and_a_hazard():
    _, right = ld.plot.diagnostics("weibull", Figure(), params=[{"c": 1}, {"c": 2}]).axes
    x, y = series(right, "c = 2")
    assert_allclose(y, 2 * x)


@pytest.mark.parametrize("name", PAPERS)
def test_each_law_is_straight_on_its_own_paper(name, ax):
    paper = PAPERS[name]
    law = getattr(stats, paper.law)(*[1.5] * paper.logarithmic, scale=3)
    ld.plot.probability(law, data=X, paper=name, ax=ax)
    x, y = series(ax, paper.law)[:, 1:200]
    slopes = np.diff(y) / np.diff(np.log(x) if ax.get_xscale() == "log" else x)
    assert_allclose(slopes, slopes[0], rtol=1e-6)
    percents = [float(label.get_text()) for label in ax.get_yticklabels()]
    assert_allclose(100 * paper.fraction(ax.get_yticks()), percents)


def test_failures_stand_at_johnsons_ranks_by_benards_formula(ax):
    ld.plot.probability([], data=ld.Lifetimes([1, 2, 3, 4, 5], [1, 0, 1, 0, 1]), ax=ax)
    failed = -np.expm1(-np.exp(series(ax, "Data")[1]))
    assert_allclose(failed, (np.array([1, 2.25, 4.125]) - 0.3) / 5.4)


@pytest.mark.parametrize("plot", [ld.plot.probability, ld.plot.weibull])
def test_the_band_is_that_of_the_intervals(plot, ax):
    res = ld.fit(stats.weibull_min, SAMPLES["censored"])
    corners = plot(res, ax=ax, level=0.9).collections[0].get_paths()[0].vertices
    for time in corners[[40, 100, 190], 0]:
        heights = corners[corners[:, 0] == time, 1]
        _, low, high = ld.survival_interval(res, time, level=0.9)
        assert_allclose([heights.min(), heights.max()], np.log(-np.log([high, low])), atol=0.01)


def test_the_legend_gives_the_estimates_and_the_axis_the_unit(ax):
    data = ld.Lifetimes(1000 * X)
    data.unit = "cycles"
    ld.plot.probability(ld.fit(stats.expon, data), ax=ax)
    assert f"expon: scale = {1000 * X.mean():,.0f}" in ax.get_legend_handles_labels()[1]
    assert (ax.get_xlabel(), ax.get_xscale()) == ("Time (cycles)", "linear")


@pytest.fixture(scope="module")
def groups():
    return {"_a": ld.fit(stats.weibull_min, X), 150: ld.fit(stats.weibull_min, 5 * X[::2])}


@pytest.mark.parametrize(
    "name", ["density", "cdf", "survival", "hazard", "pp", "qq", "weibull", "ttt", "probability"]
)
def test_groups_differ_in_colour_and_marker(name, groups, ax):
    handles, labels = getattr(ld.plot, name)(groups, ax=ax).get_legend_handles_labels()
    (first,), (second,) = (
        [handle for handle, label in zip(handles, labels, strict=True) if key in label]
        for key in ("_a", "150")
    )
    assert first.get_color() != second.get_color()
    assert first.get_marker() != second.get_marker()


def test_each_group_is_drawn_against_its_own_data(groups, ax):
    assert_allclose(series(ld.plot.qq(groups, ax), "150")[0], 5 * X[::2])
    bare = ld.plot.weibull([], Figure().add_subplot(), data={"a": X, "b": 2 * X})
    assert_allclose(series(bare, "b")[0], 2 * X)


def test_right_truncated_data_meet_the_law_given_their_window(ax):
    first, last = LAW.cdf([1, 4])
    x = LAW.ppf(first + (last - first) * (np.arange(50) + 0.5) / 50)
    data = ld.Lifetimes(x, entry=1, cutoff=4)
    assert_allclose(*series(ld.plot.qq(LAW, ax, data=data), "weibull_min"))
    times, heights = series(ld.plot.probability(LAW, data=data), "Data")
    assert_allclose(heights, 1.5 * np.log(times / 3), atol=1e-9)
    curve = ld.plot.density(LAW, data=data)
    assert integrate.trapezoid(*series(curve, "weibull_min")[::-1]) == pytest.approx(1, abs=0.01)
    assert curve.get_ylabel() == "Density, given survival to 1 and failure by 4"


@pytest.fixture(scope="module")
def reg():
    motors = ld.datasets.motors()
    return ld.regress("lognormal", motors, motors.columns, formula="arrhenius(temp)")


def test_life_against_stress_reaches_the_use_level(reg, ax):
    x, y = series(ld.plot.life_stress(reg, ax=ax, at={"temp": 130}), "B10")
    assert_allclose([x[0], y[0]], [130, 21938], rtol=1e-4)
    # On the Arrhenius axis the line is straight, and its slope is the activation energy.
    along = ax.xaxis.get_transform().transform(x)
    assert_allclose(np.diff(np.log(y)) / np.diff(along), -0.8553 * 11604.518, rtol=1e-4)
    corners = ax.collections[0].get_paths()[0].vertices
    for temp in x[[0, 50]]:
        ends = corners[corners[:, 0] == temp, 1]
        exact = ld.quantile_interval(reg, 0.1, at={"temp": temp})[1:]
        assert_allclose([ends.min(), ends.max()], exact, rtol=0.01)


def test_each_stress_level_has_its_line_on_the_paper(reg, ax):
    ld.plot.probability(reg, at={"temp": 130}, ax=ax)
    for temp in (130, 150, 220):
        x, y = series(ax, f"temp = {temp}")[:, 5:100]
        law = reg.at(temp=temp)
        assert_allclose(y, np.log(x / law.median()) / reg.params["s"], atol=1e-6)
    assert len(ax.collections) == 1
    assert ax.get_xlim()[1] > reg.at(temp=130).median()


def test_the_residuals_of_a_right_model_follow_the_diagonal(ax):
    lot = np.repeat(["a", "b"], 200)
    x = np.tile(LAW.ppf((np.arange(200) + 0.5) / 200), 2) * np.where(lot == "a", 1, 5)
    reg = ld.regress("weibull", x, {"lot": lot})
    survivals = np.exp(-series(ld.plot.residuals(reg, ax=ax), "Failures"))
    assert_allclose(*survivals, atol=1 / 200)  # one step of a lot's curve
    medians = series(ld.plot.life_stress(reg, level=None), "Median")[1]
    assert_allclose(medians, LAW.median() * np.array([1, 5]), rtol=0.01)
    places, _ = series(ld.plot.residuals(reg, "lot"), "Failed")
    assert np.bincount(places.astype(int)).tolist() == [200, 200]


def test_what_a_regression_cannot_show_is_refused(reg, res):
    with pytest.raises(ValueError, match="life_stress"):
        ld.plot.survival(ld.regress("weibull", X, {"z": np.cos(np.arange(40))}))
    with pytest.raises(TypeError, match="many laws"):
        ld.plot.density([reg, res])
    with pytest.raises(TypeError, match="result of regress"):
        ld.plot.residuals(res)
    with pytest.raises(ValueError, match="no covariate 'volts'"):
        ld.plot.life_stress(reg, at={"volts": 1})


def test_wide_bounds_are_drawn_until_they_leave_the_view(ax):
    fits = {"a": ld.fit("weibull", [3, 6, 12]), "b": ld.fit("weibull", [70, 100, 150])}
    ld.plot.probability(fits, ax=ax)
    for band, time, fit in zip(ax.collections, ax.get_xlim()[::-1], fits.values(), strict=True):
        corners, (bottom, top) = band.get_paths()[0].vertices, ax.get_ylim()
        last = corners[np.argmin(np.abs(np.log(corners[:, 0] / time))), 0]
        heights = corners[corners[:, 0] == last, 1]
        assert last == pytest.approx(time) or heights.min() > top or heights.max() < bottom
        with np.errstate(divide="ignore"):
            exact = np.log(-np.log(ld.survival_interval(fit, last)[:0:-1]))
        drawn = [heights.min(), heights.max()]
        assert_allclose(np.clip(drawn, bottom, top), np.clip(exact, bottom, top), atol=1e-3)


def test_the_whole_kaplan_meier_band_is_in_view(ax):
    ld.plot.cdf([], ax, data=ld.Lifetimes([1, 2, 3], [1, 1, 0], counts=[1, 1, 98]))
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() < ax.get_ylim()[1] < 0.2


@pytest.mark.parametrize("cure", [0.3, 0.995])
def test_a_cure_is_drawn_over_the_lives_of_those_that_fail(cure, ax):
    ld.plot.survival(ld.cure("weibull")(c=2, cure=cure, scale=100), ax)
    assert ax.get_xlim()[1] == pytest.approx(100 * np.sqrt(-np.log(0.01)), rel=0.06)


@pytest.mark.parametrize("lots", [np.tile([1.0, 2.0], 20), np.tile(["a", "b"], 20)])
def test_an_infinite_life_is_named_and_its_open_bound_reaches_the_edge(lots, ax):
    failed = np.arange(40) % 5 < 2
    data = ld.Lifetimes(np.where(failed, X, 30), failed)
    reg = ld.regress("cure(weibull)", data, {"lot": lots})
    _, low, high = ld.quantile_interval(reg, 0.5, at={"lot": lots[0].item()})
    labels = ld.plot.life_stress(reg, ax=ax, lives=[50]).get_legend_handles_labels()[1]
    assert "Median (infinite), with 95% bounds" in labels
    corners = ax.collections[0].get_paths()[0].vertices
    heights = corners[corners[:, 0] == corners[:, 0].min(), 1]
    assert high == INF
    assert_allclose([heights.min(), heights.max()], [low, ax.get_ylim()[1]])


def test_families_may_be_named(ax):
    params = {"beta": [5, 6, 7], "lam": [-1, 0, 1], "eta": 1}
    assert ld.plot.kurtosis("transmuted_inverse_weibull", params, ax).get_xlabel() == "beta"
    diagram = ld.plot.log_cumulant_diagram(ax=Figure().add_subplot(), families=["lognormal"])
    third, second = series(diagram, "lognorm")
    assert_allclose(third / second**1.5, 0, atol=1e-9)


def test_a_sharp_pole_does_not_flatten_the_other_densities():
    shapes = [{"delta": 0.3, "b": 0.6, "c": 0.5}, {"delta": 2, "b": 2, "c": 2}]
    params = [each | {"gamma": 0.5} for each in shapes]
    peak = ld.tlmo_gompertz_loglogistic.pdf(np.linspace(0, 3, 200), **params[1]).max()
    assert peak < ld.plot.density(ld.tlmo_gompertz_loglogistic, params=params).get_ylim()[1] < 5


def test_a_profile_is_not_dwarfed_by_what_is_beyond_the_search():
    res = ld.fit(ld.tlmo_gompertz_weibull, ld.datasets.bladder())
    assert 1 < ld.plot.profile(res, "gamma").get_xlim()[1] / res.params["gamma"] < 3


def test_errors_too_large_for_an_axis_are_counted():
    methods = {"mle": "mle", "wild": lambda x: [1e305 * min(x[0], 1)]}
    study = ld.simulate(
        ld.inverse_rayleigh, {"gamma": 2}, sizes=[9], methods=methods, replicates=5, rng=0
    )
    figure = ld.plot.errors(study)
    figure.canvas.draw()
    assert [ax.texts[0].get_text() for ax in figure.axes] == ["1 point beyond the axes"] * 2
