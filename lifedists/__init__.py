"""Generalised lifetime distributions for scipy.stats, with a fast global fitter."""

from lifedists._lazy import attach as _attach

__version__ = "0.3.0"
# The public names are listed once, in __init__.pyi, and each is imported at its first use.
__getattr__, __dir__, __all__ = _attach(globals())
