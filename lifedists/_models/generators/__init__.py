"""The generators: each declares its shapes and gives its links, in the order that they act."""

from lifedists._models.generators.hazards import gompertz_g, tlmo_gompertz_g
from lifedists._models.generators.odds import marshall_olkin, odd_burr3, tpmo, weibull_g
from lifedists._models.generators.probabilities import exponentiated, topp_leone, transmuted
from lifedists._models.generators.registry import GENERATORS

__all__ = [
    "GENERATORS",
    "exponentiated",
    "gompertz_g",
    "marshall_olkin",
    "odd_burr3",
    "tlmo_gompertz_g",
    "topp_leone",
    "tpmo",
    "transmuted",
    "weibull_g",
]
