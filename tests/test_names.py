"""Distributions by name."""

import numpy as np
import pytest
from scipy import stats

import lifedists as ld
from lifedists._distributions.catalogue import NAMED
from lifedists._distributions.lookup import distribution_of, model_of
from lifedists._models.generators import GENERATORS


def test_every_name_parses_back_to_its_model():
    scipys = [d for d in vars(stats).values() if isinstance(d, stats.rv_continuous)]
    generated = [getattr(ld, name)(ld.transmuted(stats.gamma)) for name in GENERATORS]
    for dist in [*NAMED.values(), *scipys, *generated]:
        assert model_of(model_of(dist).name) == model_of(dist)


def test_aliases_case_and_spaces():
    assert distribution_of("Log-Logistic") is stats.fisk
    assert distribution_of(" Transmuted ( weibull ) ").name == "transmuted(weibull_min)"
    assert ld.transmuted("weibull").shapes == "c, lam"


@pytest.mark.parametrize(
    ("name", "complaint"),
    [
        ("", "stops where a model's name"),
        ("weibul", "did you mean 'weibull'"),
        ("poisson", "no model named"),
        ("weibull(2)", "without parameters"),
        ("transmuted", "needs a baseline"),
        ("transmuted()", "has '\\)' where a model's name"),
        ("transmuted(gamma", "closing bracket"),
        ("transmuted(gamma))", "where the end"),
        ("transmuted(gamma, gamma)", "one baseline"),
        ("transmute(gamma)", "did you mean 'transmuted'"),
        ("stats.gamma", "no model named 'stats'"),
        ("transmuted(" * 9 + "gamma" + ")" * 9, "8 deep"),
        ("a" * 501, "500 characters"),
    ],
)
def test_a_bad_name_is_explained(name, complaint):
    with pytest.raises(ValueError, match=complaint):
        distribution_of(name)


def test_variates_take_the_sources_that_scipy_takes():
    state = np.random.get_state()  # noqa: NPY002
    drawn = ld.inverse_weibull.rvs(2, 1, size=2, random_state=np.random)
    np.random.set_state(state)  # noqa: NPY002
    assert drawn == pytest.approx(ld.inverse_weibull.rvs(2, 1, size=2))
    with pytest.raises(ValueError, match="cannot be used to seed"):
        ld.inverse_weibull.rvs(2, 1, size=2, random_state="seven")


def test_scipys_newer_classes_stand_for_their_classic_laws():
    assert distribution_of(stats.Normal) is stats.norm
    assert distribution_of(stats.make_distribution(stats.gamma)) is stats.gamma
    with pytest.raises(TypeError, match=r"scipy\.stats\.norm"):
        distribution_of(stats.Normal())
