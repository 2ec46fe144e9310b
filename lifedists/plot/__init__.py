"""Plots of fits, regressions, posteriors, forecasts, plans, studies and families, on matplotlib.

A single plot takes ``ax=`` and returns the axes; a figure of several takes ``fig=`` and returns
the figure. None calls ``show``.
"""

from lifedists.plot._chains import marginal, posterior, trace
from lifedists.plot._checks import diagnostics, pp, qq, ttt
from lifedists.plot._curves import cdf, density, hazard, survival
from lifedists.plot._families import kurtosis, log_cumulant_diagram, skewness
from lifedists.plot._field import forecast, incidence
from lifedists.plot._paper import probability, weibull
from lifedists.plot._plans import precision
from lifedists.plot._profiles import profile, profiles
from lifedists.plot._regression import life_stress, residuals
from lifedists.plot._studies import bias, errors, rmse

__all__ = [
    "bias",
    "cdf",
    "density",
    "diagnostics",
    "errors",
    "forecast",
    "hazard",
    "incidence",
    "kurtosis",
    "life_stress",
    "log_cumulant_diagram",
    "marginal",
    "posterior",
    "pp",
    "precision",
    "probability",
    "profile",
    "profiles",
    "qq",
    "residuals",
    "rmse",
    "skewness",
    "survival",
    "trace",
    "ttt",
    "weibull",
]
