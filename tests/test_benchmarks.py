"""The benchmarks compare like with like: the baseline and the scorers describe our models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifedists as ld
from benchmarks.__main__ import table
from benchmarks.functions import per_point_calls
from benchmarks.peers import PLAIN_START, plain_tlmo
from benchmarks.scoring import row, tlmo_objective, weibull_objective
from lifedists._numerics.backends.kernel import Elementwise
from lifedists._numerics.graph import functions as fn

ORDINARY = [PLAIN_START, (2.0, 1.5, 0.5, 1.2), (0.3, 0.7, 2.0, 3.0), (97.49, 3.266, 0.3274, 0.5504)]
EXTREME = [(1e9, 0.2, 3.0, 0.02), (1e-6, 1e6, 1e-9, 0.3), (2.0, 0.01, 0.0, 40.0)]
Q = np.linspace(0.01, 0.99, 25)


@pytest.mark.parametrize("shapes", ORDINARY)
@pytest.mark.parametrize("function", ["pdf", "logpdf", "cdf", "ppf"])
def test_the_plain_baseline_is_our_model(function, shapes):
    ours, plain = ld.tlmo_gompertz_weibull(*shapes), plain_tlmo(*shapes)
    at = Q if function == "ppf" else ours.ppf(Q)
    assert_allclose(getattr(plain, function)(at), getattr(ours, function)(at), rtol=1e-9)


@pytest.mark.parametrize("shapes", ORDINARY + EXTREME)
def test_the_tlmo_score_holds_along_the_ridges(shapes):
    law = ld.tlmo_gompertz_weibull(*shapes)
    x = law.ppf(Q)
    assert_allclose(tlmo_objective(shapes, x), -law.logpdf(x).sum(), rtol=1e-9)


def test_the_weibull_score_is_scipys_likelihood():
    law, event = stats.weibull_min(1.5, scale=0.7), np.arange(len(Q)) % 3 > 0
    expected = -law.logpdf(Q[event]).sum() - law.logsf(Q[~event]).sum()
    assert_allclose(weibull_objective((1.5, 0.7), Q, event), expected)


@pytest.mark.parametrize("bad", [np.nan, -1.0])
def test_an_invalid_estimate_scores_worst(bad):
    assert tlmo_objective((1, 1, bad, 1), Q) == weibull_objective((bad, 1), Q, Q > 0) == np.inf


def test_calls_on_parameters_alone_are_not_counted_per_point():
    kernel = Elementwise(lambda x, a: [fn.log1p(fn.exp(x) * fn.log(a))]).kernel((True, False))
    assert per_point_calls(kernel) == {np.exp: 1, np.multiply: 1, np.log1p: 1}


def test_the_table_says_which_targets_are_met():
    lines = table([row("work", "peer", 3, target, "") for target in (2, 4, None)]).splitlines()
    assert [line.split("|")[5].strip() for line in lines[2:]] == ["yes", "no", ""]
