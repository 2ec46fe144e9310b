"""The named models as SciPy distributions, each of its own class."""

from typing import Any

from scipy import stats

from lifedists._distributions.base import Distribution
from lifedists._distributions.docstrings import model_docstring
from lifedists._models.named import MODELS

# The plain laws that a flexible model has to beat.
PLAIN: dict[str, Any] = {
    name: getattr(stats, name)
    for name in ("expon", "weibull_min", "gamma", "lognorm", "fisk", "gompertz")
}


def _named(name: str) -> Distribution:
    model, class_name = MODELS[name], f"{name}_gen"
    members = {"_class_model": model, "__doc__": model_docstring(model), "__module__": __name__}
    # Pickle looks the class up in this module by its name.
    globals()[class_name] = type(class_name, (Distribution,), members)
    dist: Distribution = globals()[class_name]()
    return dist


NAMED = {name: _named(name) for name in MODELS}
globals().update(NAMED)


def __getattr__(name: str) -> Distribution:
    # Type checkers read the type of the names above from this signature.
    raise AttributeError(f"There is no model named {name!r}.")
