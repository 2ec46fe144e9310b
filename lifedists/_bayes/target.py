"""The posterior of a batch of samples, as a density in unconstrained coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from lifedists._bayes.kernels import Flat, Function, Gamma, Law, Prior
from lifedists._data.lifetimes import Lifetimes, as_lifetimes
from lifedists._data.samples import Samples, joined
from lifedists._data.sampling_design import require_independent
from lifedists._display.tables import listed
from lifedists._distributions.lookup import distribution_of
from lifedists._engine.checks import check_data
from lifedists._engine.objectives.likelihood import LogLikelihood
from lifedists._engine.populations.order import out_of_order
from lifedists._engine.problem import Problem
from lifedists._estimators.setup import problem_of
from lifedists._models.parameters import Parameter
from lifedists._numerics.arrays import Floats, Ints, Mask
from lifedists._numerics.coordinates import Coordinate
from lifedists._regression.request import Request, optional_request

# Where a prior is tried for mass, in unconstrained coordinates.
_PROBES = np.sinh(np.linspace(-4.5, 4.5, 1001))


class Target:
    """A problem, its priors and its samples. Points are (samples, parameters, count) arrays."""

    def __init__(self, problem: Problem, samples: Samples, priors: Mapping[str, Any]) -> None:
        _check_names(problem, priors)
        self.problem, self.samples = problem, samples
        self.likelihood = LogLikelihood(problem, samples)
        self.priors = [_as_prior(priors[name], name) for name in problem.names]
        self.coordinates = list(map(_coordinate, problem.parameters, self.priors))
        self.low = np.array([coordinate.low for coordinate in self.coordinates])
        self.high = np.array([coordinate.high for coordinate in self.coordinates])

    # What a user gave, where there is one sample.
    data: Lifetimes
    request: Request | None = None
    family: Any = None

    @classmethod
    def of(
        cls,
        dist: Any,
        data: Any,
        priors: Any,
        fixed: Any,
        free: Any,
        terms: tuple[Any, Any, Any],
        need_failures: bool = False,
    ) -> "Target":
        """Pose what a user gave, where `terms` are the covariates, formula and effect."""
        request, sample = optional_request(data, *terms), as_lifetimes(data)
        require_independent(sample, "A posterior", "use fit, whose errors allow for them.")
        dist, free = (
            distribution_of(dist, sample),
            (free,) if isinstance(free, str) else tuple(free or ()),
        )
        problem = (
            request.problem(dist, fixed, free) if request else problem_of(dist, fixed, free, sample)
        )
        check_data(problem, sample, "mle", need_failures=need_failures)
        target = cls(problem, Samples.of([sample]), priors)
        target.data, target.request, target.family = sample, request, dist
        return target

    @classmethod
    def joined(cls, parts: Sequence["Target"], problem: Problem) -> "Target":
        """The product of independent posteriors, whose problems are the parts of `problem`."""
        priors = dict(
            zip(problem.names, (each for part in parts for each in part.priors), strict=True)
        )
        return cls(problem, joined([part.samples for part in parts]), priors)

    def natural(self, z: Floats) -> Floats:
        """The parameters at `z`, whose second axis runs over them."""
        with np.errstate(all="ignore"):
            return np.stack([c.natural(z[:, i]) for i, c in enumerate(self.coordinates)], axis=1)

    def unconstrained(self, values: Floats) -> Floats:
        """The inverse of `natural`."""
        with np.errstate(all="ignore"):
            columns = [c.unconstrained(values[:, i]) for i, c in enumerate(self.coordinates)]
        return np.stack(columns, axis=1)

    def log_slope(self, z: Floats) -> Floats:
        """The log of the Jacobian of `natural`."""
        return np.asarray(sum(c.log_slope(z[:, i]) for i, c in enumerate(self.coordinates)))

    def log_density(self, z: Floats, rows: Ints) -> Floats:
        """The log-posterior of samples `rows` at their points `z`, with its Jacobian."""
        values = self.natural(z)
        with np.errstate(all="ignore"):
            total = self.log_slope(z)
            for i, prior in enumerate(self.priors):
                total += prior(values[:, i])
            flat = values.swapaxes(1, 2).reshape(-1, z.shape[1])
            sample = np.repeat(rows, z.shape[2]) if len(self.samples) > 1 else None
            total += self.likelihood(flat, sample).reshape(total.shape)
            for part, own in zip(
                self.problem.parts, self.problem.split(values.swapaxes(1, 2)), strict=True
            ):
                # A component whose own shape has covariates is like no other.
                if part.law.model.has_components and not part.varying:
                    total[out_of_order(part.law, own[..., : len(part.law.names)])] = -np.inf
        return np.where(np.isfinite(total), total, -np.inf)

    def typical(self) -> Floats:
        """An unconstrained point where each prior has mass: its centre, or the nearest to 0."""
        point = self.unconstrained(np.array([[prior.centre() for prior in self.priors]]))[0]
        for i in np.flatnonzero(~np.isfinite(point)):
            allowed = _PROBES[_has_mass(self.priors[i], self.coordinates[i])]
            point[i] = min(allowed, key=abs, default=0.0)
        return np.asarray(point)

    def is_proper(self) -> bool:
        """Whether every prior is known to be proper, so that the posterior is."""
        return all(
            prior.is_proper() or (isinstance(prior, Flat) and coordinate.ends == 2)
            for prior, coordinate in zip(self.priors, self.coordinates, strict=True)
        )


def _check_names(problem: Problem, priors: Any) -> None:
    names = problem.names
    if not isinstance(priors, Mapping):
        raise TypeError(f"priors is {priors!r}; give a dict with a prior for {listed(names)}.")
    for name in priors:
        if name not in names:
            why = "is fixed" if name in problem.fixed else "is not a free parameter"
            raise ValueError(f"priors has {name!r}, which {why}; give priors for {listed(names)}.")
    if missing := [name for name in names if name not in priors]:
        raise ValueError(
            f"priors has no prior for {listed(missing)}. Give one for each free parameter, such as "
            "ld.priors.gamma(shape, rate) or ld.priors.flat(), or hold the parameter with fixed=."
        )


def _as_prior(given: Any, name: str) -> Prior:
    if isinstance(given, Prior):
        return given
    if isinstance(given, stats.rv_continuous | stats.rv_discrete):
        raise TypeError(
            f"The prior for {name} is the family {given.name}; freeze a continuous distribution "
            "by calling it with its parameters, as in stats.gamma(4, scale=0.5)."
        )
    family = getattr(given, "dist", None)
    if hasattr(given, "logpdf") and hasattr(given, "support"):
        ends = np.asarray(given.support())
        if ends.shape != (2,) or np.isnan(ends).any():
            raise ValueError(f"The prior for {name} needs one valid value for each parameter.")
        if type(family) is type(stats.gamma) and ends[0] == 0:
            mean, variance = map(float, given.stats())
            return Gamma(mean**2 / variance, mean / variance)
        if not isinstance(family, stats.rv_discrete):
            return Law(given)
    if not callable(given):
        raise TypeError(
            f"The prior for {name} is {given!r}; give a frozen continuous SciPy distribution, a "
            "log-density function, or one from ld.priors such as gamma(shape, rate)."
        )
    return Function(given)


def _has_mass(prior: Prior, coordinate: Coordinate) -> Mask:
    with np.errstate(all="ignore"):
        return np.isfinite(prior(coordinate.natural(_PROBES)))


def _coordinate(parameter: Parameter, prior: Prior) -> Coordinate:
    """The part of the parameter's range where the prior has mass."""
    low, high = prior.support()
    coordinate = Coordinate(max(low, parameter.low), min(high, parameter.high))
    if coordinate.low < coordinate.high:
        if not isinstance(prior, Function):
            return coordinate
        try:
            if _has_mass(prior, coordinate).any():
                return coordinate
        except TypeError as error:
            raise TypeError(
                f"The prior for {parameter.name} must take one number and return its log-density, "
                f"but it raised: {error}. Call those of ld.priors, as in ld.priors.flat()."
            ) from error
    raise ValueError(
        f"The prior for {parameter.name} has no mass in its range: {parameter.name} must be "
        f"{parameter.describe()}. Give a prior that covers some of that range."
    )
