"""Generalised lifetime distributions for scipy.stats, with a fast global fitter."""

from lifedists import datasets
from lifedists._data.lifetimes import Lifetimes

__version__ = "0.1.0"
__all__ = ["Lifetimes", "datasets"]
