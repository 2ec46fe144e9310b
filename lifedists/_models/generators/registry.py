"""The table of generators."""

from collections.abc import Callable, Sequence

from lifedists._models.links import Link
from lifedists._models.model import Generator
from lifedists._models.parameters import Parameter

GENERATORS: dict[str, Generator] = {}
Links = Callable[..., Sequence[Link]]


def generator(*shapes: Parameter | str, spikes: bool = False) -> Callable[[Links], Links]:
    """Register a generator under its function's name. A bare name is a positive shape."""

    def register(function: Links) -> Links:
        parameters = tuple(Parameter(s) if isinstance(s, str) else s for s in shapes)
        GENERATORS[function.__name__] = Generator(function.__name__, parameters, function, spikes)
        return function

    return register
