"""The objectives that score every fitter's estimate. Nothing here uses lifedists."""

import numpy as np
from scipy.special import exprel

TOLERANCE = 0.002  # in the log-likelihood


def _finite(value) -> float:
    return float(value) if np.isfinite(value) else np.inf


@np.errstate(all="ignore")
def tlmo_objective(params, x) -> float:
    """−log-likelihood of `tlmo_gompertz_weibull`, in logs so that it holds far along a ridge."""
    delta, b, gamma, lam = params
    if not (min(delta, b, lam) > 0 and gamma >= 0):
        return np.inf
    log_z = lam * np.log(x)
    growth = gamma * np.exp(log_z)
    log_cumulative = log_z + np.log(exprel(growth))
    cumulative = np.exp(log_cumulative)
    log_lower, log_upper = log_cumulative + np.log(exprel(-cumulative)), np.log(delta) - cumulative
    log_denominator = np.logaddexp(log_lower, log_upper)
    log_tail = log_upper - log_denominator
    tail = np.exp(log_tail)
    # log(1 − tail²), from whichever side does not cancel.
    log_base = np.where(
        tail < 0.5, np.log1p(-(tail**2)), log_lower - log_denominator + np.log1p(tail)
    )
    log_hazard = np.log(lam / x) + log_z + growth
    log_pdf = np.log(2 * b) + 2 * log_tail + log_hazard - log_denominator + (b - 1) * log_base
    return _finite(-log_pdf.sum())


@np.errstate(all="ignore")
def weibull_objective(params, time, event) -> float:
    """−log-likelihood of a Weibull (shape, scale) on right-censored times."""
    shape, scale = params
    log_z = shape * np.log(time / scale)
    return _finite(np.exp(log_z).sum() - (np.log(shape / time) + log_z)[event].sum())


def row(work, peer, ratio, target, note) -> dict:
    """One line of a benchmark's table. It meets its target if ``ratio >= target``."""
    return {"work": work, "peer": peer, "ratio": float(ratio), "target": target, "note": note}
