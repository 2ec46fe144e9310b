"""Published data sets, one function each."""

from importlib import resources

import numpy as np
from scipy import stats

from lifedists._data.lifetimes import Lifetimes
from lifedists._numerics.arrays import Floats

__all__ = [
    "aarset",
    "bladder",
    "bladder_censored",
    "colon",
    "conductors",
    "glass",
    "motors",
    "pumps",
    "software",
]


def _load(name: str) -> Floats:
    text = resources.files("lifedists._data").joinpath("sets", f"{name}.csv").read_text("ascii")
    return np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, unpack=True)


def glass() -> Floats:
    """Strength of aircraft window glass (n = 31).

    Source: Fuller, Freiman, Quinn, Quinn and Carter (1994).

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.datasets.glass())
    31
    """
    return _load("glass")


def software() -> Floats:
    """Failure times of a software release, in thousands of hours (n = 16).

    Source: Tarami, Sanjari Farsipour and Moradi.

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.datasets.software())
    16
    """
    return _load("software")


def pumps() -> Floats:
    """Times between failures of reactor pumps, in thousands of hours (n = 23).

    Source: Suprawhardana and Prayoto (1999).

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.datasets.pumps())
    23
    """
    return _load("pumps")


def aarset() -> Floats:
    """Failure times of devices with a bathtub-shaped hazard (n = 50).

    Source: Aarset (1987).

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.datasets.aarset())
    50
    """
    return _load("aarset")


def bladder() -> Floats:
    """Remission times in bladder cancer, in months (n = 128).

    Source: Lee and Wang (2003).

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.datasets.bladder())
    128
    """
    return _load("bladder")


def conductors() -> Floats:
    """Electromigration failures in an accelerated test, in hours (n = 59).

    Source: as analysed by Adewara et al. (2021).

    Examples
    --------
    >>> import lifedists as ld
    >>> len(ld.datasets.conductors())
    59
    """
    return _load("conductors")


def bladder_censored() -> stats.CensoredData:
    """The `bladder` remission times with 9 more patients, who are right-censored (n = 137).

    Source: Lee and Wang (2003).

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.datasets.bladder_censored().num_censored()
    9
    """
    time, event = _load("bladder_censored")
    return stats.CensoredData.right_censored(time, event == 0)


def motors() -> Lifetimes:
    """Motorette insulation in an accelerated test at four temperatures, in hours (n = 40).

    The temperature in °C is ``columns["temp"]``. Source: Nelson and Hahn (1972), by way of
    Kalbfleisch and Prentice (1980) and the data set ``motors`` of R's MASS (Venables and Ripley).

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.datasets.motors()
    Lifetimes(40 units: 17 failed, 23 right-censored)
    """
    time, event, temp = _load("motors")
    data = Lifetimes(time, event)
    data.columns, data.unit = {"temp": temp}, "hours"
    return data


def colon() -> Lifetimes:
    """Years to the recurrence of colon cancer after surgery, in two arms of a trial (n = 619).

    In ``columns``, ``trt`` is 1 for levamisole with fluorouracil and 0 for observation, ``age`` is
    in years, and ``node4`` is 1 for more than four positive lymph nodes. A death before recurrence
    is censored. Source: Moertel et al. (1990), by way of the data set ``colon`` of R's survival
    (Therneau).

    Examples
    --------
    >>> import lifedists as ld
    >>> ld.datasets.colon()
    Lifetimes(619 units: 296 failed, 323 right-censored)
    """
    days, event, trt, age, node4 = _load("colon")
    data = Lifetimes(days / 365.25, event)
    data.columns, data.unit = {"trt": trt, "age": age, "node4": node4}, "years"
    return data
