"""Published data that several test files share; reference/README.md has the credits."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import lifedists as ld

REFERENCE = Path(__file__).with_name("reference")
_ENGINEERING = json.loads((REFERENCE / "engineering.json").read_text())


def table(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def _counted(name):
    columns = _ENGINEERING[name]
    return ld.Lifetimes(columns["hours"], columns["failed"], counts=columns["count"])


def bearing_cage():
    return _counted("bearing_cage")


@cache
def device_a():
    stress = {"celsius": _ENGINEERING["device_a"]["celsius"]}
    return ld.regress("lognormal", _counted("device_a"), stress, formula="arrhenius(celsius)")


def device_g():
    time, mode = (np.array(column) for column in _ENGINEERING["device_g"].values())
    return ld.Lifetimes(time, mode > 0, mode=np.array(["", "Surge", "Wearout"])[mode])


@ld.distribution
def chen(x, lam, beta):
    return 1 - np.exp(-lam * (np.exp(x**beta) - 1))


def insulating_fluid():
    """Viveros and Balakrishnan's progressive sample."""
    failures = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
    return ld.censoring.progressive([0, 0, 3, 0, 3, 0, 0, 5]).data(failures)
