"""The generators, as functions from one SciPy distribution to another."""

from collections.abc import Callable
from typing import Any

from lifedists._distributions.base import Distribution, Generated
from lifedists._distributions.docstrings import generated_docstring, generator_docstring
from lifedists._distributions.lookup import model_of
from lifedists._models.generators import GENERATORS


def _public(name: str) -> Callable[[Any], Distribution]:
    def generate(baseline: Any) -> Distribution:
        dist = Generated(GENERATORS[name](model_of(baseline)))
        dist.__doc__ = generated_docstring(GENERATORS[name], dist._model)
        return dist

    generate.__name__ = generate.__qualname__ = name
    generate.__doc__ = generator_docstring(GENERATORS[name])
    return generate


transmuted = _public("transmuted")
marshall_olkin = _public("marshall_olkin")
generalized_marshall_olkin = _public("generalized_marshall_olkin")
tpmo = _public("tpmo")
exponentiated = _public("exponentiated")
topp_leone = _public("topp_leone")
gompertz_g = _public("gompertz_g")
tlmo = _public("tlmo")
tlmo_gompertz_g = _public("tlmo_gompertz_g")
kumaraswamy_g = _public("kumaraswamy_g")
odd_loglogistic = _public("odd_loglogistic")
weibull_g = _public("weibull_g")
odd_burr3 = _public("odd_burr3")
