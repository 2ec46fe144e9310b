"""The named models as SciPy distributions, each of its own class."""

from typing import Any

from scipy import stats

from lifedists._distributions.base import Distribution
from lifedists._distributions.docstrings import model_docstring
from lifedists._models.named import MODELS

NAMED: dict[str, Distribution] = {}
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
    NAMED[name] = globals()[class_name]()
    return NAMED[name]


inverse_exponential = _named("inverse_exponential")
inverse_rayleigh = _named("inverse_rayleigh")
inverse_gompertz = _named("inverse_gompertz")
transmuted_inverse_gompertz = _named("transmuted_inverse_gompertz")
inverse_weibull = _named("inverse_weibull")
transmuted_inverse_weibull = _named("transmuted_inverse_weibull")
modified_weibull = _named("modified_weibull")
tlmo_gompertz_weibull = _named("tlmo_gompertz_weibull")
tlmo_gompertz_pareto = _named("tlmo_gompertz_pareto")
tlmo_gompertz_loglogistic = _named("tlmo_gompertz_loglogistic")
tpmo_exponential = _named("tpmo_exponential")
tpmo_modified_weibull = _named("tpmo_modified_weibull")
tpmo_gompertz = _named("tpmo_gompertz")
tl_odd_burr3_loglogistic = _named("tl_odd_burr3_loglogistic")
exp_lindley_weibull = _named("exp_lindley_weibull")
exp_weibull_exponential = _named("exp_weibull_exponential")
mo_extended_weibull = _named("mo_extended_weibull")
mo_gompertz_weibull = _named("mo_gompertz_weibull")
odd_exp_half_logistic_burr12 = _named("odd_exp_half_logistic_burr12")
