"""Lifetime properties of any frozen distribution."""

from lifedists._properties.order_statistic import order_statistic
from lifedists._properties.orderings import stochastic_order
from lifedists._properties.partial_means import lorenz, mean_residual_life
from lifedists._properties.rates import cumulative_hazard, hazard, odds, reversed_hazard
from lifedists._properties.transforms import mgf, renyi_entropy

__all__ = [
    "cumulative_hazard",
    "hazard",
    "lorenz",
    "mean_residual_life",
    "mgf",
    "odds",
    "order_statistic",
    "renyi_entropy",
    "reversed_hazard",
    "stochastic_order",
]
