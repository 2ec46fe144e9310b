"""The incomplete gamma and beta functions in log space, with their inverses and derivatives."""

from lifedists._numerics.graph.incomplete.beta import beta_log_odds, incomplete_beta
from lifedists._numerics.graph.incomplete.fisher import (
    standard_log_f,
    standard_log_f_quantile,
    tail_spreads,
)
from lifedists._numerics.graph.incomplete.gamma import (
    gamma_log_quantile,
    incomplete_gamma,
    standard_log_gamma,
    standard_log_gamma_quantile,
)
from lifedists._numerics.graph.incomplete.tails import Tails

__all__ = [
    "Tails",
    "beta_log_odds",
    "gamma_log_quantile",
    "incomplete_beta",
    "incomplete_gamma",
    "standard_log_f",
    "standard_log_f_quantile",
    "standard_log_gamma",
    "standard_log_gamma_quantile",
    "tail_spreads",
]
