"""The result of a regression."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from scipy import special

from lifedists._data.lifetimes import describe
from lifedists._data.sampling_design import is_independent
from lifedists._display.plain import plain
from lifedists._display.tables import Layout, listed
from lifedists._distributions.lookup import freeze
from lifedists._distributions.names import generated
from lifedists._engine.regression.design import MAIN
from lifedists._engine.regression.effects import EFFECTS
from lifedists._engine.regression.problem import RegressionProblem
from lifedists._engine.verdicts.redundancy import redundancy
from lifedists._estimators.results import FitResult, Optimum
from lifedists._numerics.arrays import Floats
from lifedists._numerics.caching import cached_property
from lifedists._numerics.coordinates import Coordinate
from lifedists._regression.request import Request
from lifedists._regression.residuals import residuals

EFFECT_NAMES = {
    "aft": ("accelerated failure time", "time ratio"),
    "ph": ("proportional hazards", "hazard ratio"),
    "po": ("proportional odds", "odds ratio"),
}
_Z = float(special.ndtri(0.975))


@dataclass(frozen=True, repr=False, eq=False)
class RegressionResult(FitResult):
    """A law fitted with covariates. It has the attributes of `FitResult` but for `dist`, and these.

    Attributes
    ----------
    coef : dict
        The coefficient of each term; a shape's terms are named as in ``"c~temp"``.
    params : dict
        The law's own parameters where every term is 0.
    free, se, cov
        Over the estimated parameters and then the coefficients.
    effect, formula : str
        As given to `regress`.
    """

    _problem: RegressionProblem = field(repr=False)
    coef: dict[str, float] = field(kw_only=True)
    _request: Request = field(repr=False, kw_only=True)

    @classmethod
    def _of(cls, fit: FitResult, request: Request) -> "RegressionResult":
        """The result, from a fit whose `params` hold the coefficients too."""
        coef = {name: fit.params[name] for name in request.design.names}
        given = {each.name: getattr(fit, each.name) for each in fields(FitResult)}
        given["params"] = {name: v for name, v in fit.params.items() if name not in coef}
        given["_request"] = request
        given["name"] = fit._problem.law.model.name
        return cls(**given, coef=coef)

    @property
    def effect(self) -> str:
        """How the terms act: "aft", "ph" or "po"."""
        return self._request.effect

    @property
    def formula(self) -> str | None:
        """The formula as given, or None where each column is a term."""
        return self._request.formula

    @property
    def _values(self) -> Floats:
        known = self.params | self.coef
        return np.array([known[name] for name in self.free])

    @cached_property
    def _rank(self) -> int:
        law = self._problem.law
        if np.isfinite(list(self.se.values())).all() or not law.names:
            return len(self.free)
        return len(self.free) - len(law.names) + redundancy(law).rank

    @property
    def dist(self) -> Any:
        """A regression has no one distribution, so this raises an AttributeError; use `at`."""
        example = ", ".join(f"{name}=..." for name in self._request.columns)
        raise AttributeError(f"The distribution depends on the covariates; use at({example}).")

    def at(self, table: Any = None, /, **values: Any) -> Any:
        """Return the frozen distribution at some covariates.

        Parameters
        ----------
        table : DataFrame or dict, optional
            Covariates by name, for a distribution with an element for each row.
        **values
            A value, or an array of them, for each raw column that the terms use. It replaces
            that of the table.

        Examples
        --------
        >>> import lifedists as ld
        >>> motors = ld.datasets.motors()
        >>> reg = ld.regress("lognorm", motors, motors.columns, formula="arrhenius(temp)")
        >>> round(reg.at(temp=130).ppf(0.1))
        21938
        """
        named = self._arguments_at({} if table is None else table, **values)
        generator, model = EFFECTS[self.effect], self._problem.law.model
        return freeze(generated(generator, model) if generator else self._family, named)

    def _arguments_at(self, table: Any, /, **values: Any) -> dict[str, Any]:
        rows, shape = self._request.rows_at(table, **values)
        laws = self._problem.laws(self._values, rows).broadcast(
            (len(rows),), lambda a: a.reshape(shape)
        )
        return {name: x if shape else x.item() for name, x in laws.params.items()}

    def _as_fit(self, **changes: Any) -> FitResult:
        return FitResult(**{f.name: getattr(self, f.name) for f in fields(FitResult)} | changes)

    def _without_coefficients(self) -> FitResult:
        law = self._problem.law
        return self._as_fit(
            free=law.names,
            se={name: self.se[name] for name in law.names},
            cov=self.cov[: len(law.names), : len(law.names)],
            optima=(Optimum(self.params, self.objective, self.status),),
            _problem=law,
            _request=None,
        )

    def residuals(self, kind: str = "cox_snell") -> Any:
        """Return a residual for each row of the data.

        Parameters
        ----------
        kind : {"cox_snell", "martingale", "deviance", "quantile"}
            Cox–Snell residuals are each row's times as its own cumulative hazards. Martingale
            residuals are the failures seen less those expected, and deviance residuals are those
            made symmetric. Quantile residuals are standard normal if the model is right; a censored
            row's is the median of those that it could have.

        Returns
        -------
        Lifetimes or ndarray
            Cox–Snell residuals keep their censoring, truncation and counts: if the model is right,
            they are a sample of the exponential law with mean 1. The others are an array, for one
            unit of each row.

        Examples
        --------
        >>> import lifedists as ld
        >>> motors = ld.datasets.motors()
        >>> reg = ld.regress("weibull", motors, motors.columns)
        >>> reg.residuals()
        Lifetimes(40 units: 17 failed, 23 right-censored)
        >>> print(abs(reg.residuals("martingale").sum()).round(6))
        0.0
        """
        return residuals(self._problem.laws_of(self._values), self.data, kind)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain JSON types, with None for NaN and infinities."""
        request = self._request
        more: dict[str, Any] = {
            "effect": self.effect,
            "formula": self.formula,
            "shapes": request.shapes,
        }
        more |= {"coef": self.coef, "table": self._rows()}
        return super().to_dict() | {name: plain(value) for name, value in more.items()}

    def _rows(self) -> list[dict[str, Any]]:
        rows, ratio = [], EFFECT_NAMES[self.effect][1]
        targets = dict(zip(self.coef, self._request.design.targets, strict=True))
        for parameter in self._problem.reported:
            name, axis = parameter.name, Coordinate(parameter.low, parameter.high)
            value, se = np.array((self.params | self.coef)[name]), self.se.get(name, np.nan)
            with np.errstate(all="ignore"):
                centre = axis.unconstrained(value)
                margin = _Z * se * np.exp(-axis.log_slope(centre))
                low, high = axis.natural(centre + np.array([-margin, margin])).tolist()
                row = {
                    "parameter": name,
                    "estimate": float(value),
                    "se": se,
                    "low": low,
                    "high": high,
                }
                if name in targets:
                    row["p"] = float(2 * special.ndtr(-abs(value) / se))
                if targets.get(name) == MAIN:
                    columns = (ratio, "ratio low", "ratio high")
                    ends = [np.nan] * 3 if self._request.lacks_ratio(name) else [value, low, high]
                    row |= dict(zip(columns, np.exp(ends).tolist(), strict=True))
            rows.append(row | ({} if name in self.free else {"note": "fixed"}))
        return rows

    def _layout(self) -> Layout:
        layout, request = super()._layout(), self._request
        better = "; confint gives better ones" * is_independent(self.data)
        notes = [*layout.notes, f"The limits are Wald's, at 95%{better}."]
        if bases := [f"{name} = {levels[0]}" for name, levels in request.levels.items()]:
            notes.append(f"The first level{' is' if len(bases) == 1 else 's are'} {listed(bases)}.")
        title = f"{self.name}, {EFFECT_NAMES[self.effect][0]} ({describe(self.data)})"
        formats = dict.fromkeys(("p",), ".3g") | dict.fromkeys(("se", "low", "high"), ".4g")
        formats |= dict.fromkeys((EFFECT_NAMES[self.effect][1], "ratio low", "ratio high"), ".4g")
        layout = replace(layout, title=title, rows=self._rows(), formats=formats)
        if all(map(request.lacks_ratio, request.terms[MAIN].names)):
            layout = layout.only([name for name in layout.columns if "ratio" not in name])
        return replace(layout, notes=notes + request.notes())
