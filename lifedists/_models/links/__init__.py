"""The maps from one distribution function to another, of which all generators are chains."""

from lifedists._models.links.base import Indices, Link, Mirrored
from lifedists._models.links.hazards import (
    Gompertz,
    HazardAsOdds,
    HazardPower,
    Lindley,
    OddsAsHazard,
    SurvivalPower,
)
from lifedists._models.links.incomplete import Beta, Gamma
from lifedists._models.links.odds import (
    CubicTransmutation,
    OddsPower,
    OddsShift,
    Sine,
    SurvivalSquare,
    Tangent,
    Tilt,
    Transmutation,
    Untilt,
)

__all__ = [
    "Beta",
    "CubicTransmutation",
    "Gamma",
    "Gompertz",
    "HazardAsOdds",
    "HazardPower",
    "Indices",
    "Lindley",
    "Link",
    "Mirrored",
    "OddsAsHazard",
    "OddsPower",
    "OddsShift",
    "Sine",
    "SurvivalPower",
    "SurvivalSquare",
    "Tangent",
    "Tilt",
    "Transmutation",
    "Untilt",
]
