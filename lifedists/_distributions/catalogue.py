"""The named models as SciPy distributions, each of its own class."""

from typing import Any

from scipy import stats

from lifedists._distributions.base import Distribution
from lifedists._distributions.docstrings import model_docstring
from lifedists._models.medical import MEDICAL
from lifedists._models.model import Model
from lifedists._models.named import MODELS

# The plain laws that a flexible model has to beat.
PLAIN: dict[str, Any] = {
    name: getattr(stats, name)
    for name in ("expon", "weibull_min", "gamma", "lognorm", "fisk", "gompertz")
}


def _named(model: Model) -> Distribution:
    class_name = f"{model.name}_gen"
    members = {"_class_model": model, "__doc__": model_docstring(model), "__module__": __name__}
    # Pickle looks the class up in this module by its name.
    globals()[class_name] = type(class_name, (Distribution,), members)
    dist: Distribution = globals()[class_name]()
    return dist


# The papers' models, which `compare` ranks by default, and then every model that has a name.
NAMED = {name: _named(model) for name, model in MODELS.items()}
CATALOGUE = NAMED | {model.name: _named(model) for model in MEDICAL}
globals().update(CATALOGUE)


def __getattr__(name: str) -> Distribution:
    # Type checkers read the type of the names above from this signature.
    raise AttributeError(f"There is no model named {name!r}.")
