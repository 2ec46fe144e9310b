"""Write these files. Run it with lifedists 0.2.0 first on the path."""

import json
import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import lifedists as ld

HERE = Path(__file__).parent
OLDER = runpy.run_path(str(HERE.with_name("version0") / "make.py"))


@ld.distribution
def chen(x, lam, beta):
    return 1 - np.exp(-lam * (np.exp(x**beta) - 1))


OWN = [OLDER["Wear"](a=0, name="wear"), chen]


def results():
    x, motors = ld.datasets.pumps(), ld.datasets.motors()
    res, lot = ld.fit("weibull", x), np.resize(["old", "new"], len(motors))
    table = {"temp": motors.columns["temp"], "lot": pd.Categorical(lot, ["old", "new"])}
    reg = ld.regress("lognorm", motors, table, formula="arrhenius(temp) + lot")
    counted = ld.Lifetimes(x, counts=np.resize([1, 4, 2], len(x)))
    bounded = ld.Lifetimes.intervals(
        [0, 1, 2, 3, 4], [2, 1, 3, np.inf, 4], entry=[0, 0, 1, 1, 2], cutoff=[9, 8, 7, np.inf, 6]
    )
    risks = "competing_risks(weibull, expon)"
    return OLDER["results"]() | {
        "fit_typed": ld.fit(chen, x),
        "fit_fixed": ld.fit("weibull", bounded, fixed={"c": 1.5}),
        "fit_mixture": ld.fit("mixture(weibull, weibull)", ld.datasets.aarset()),
        "fit_cure": ld.fit("cure(weibull)", motors),
        "regression": reg,
        "regression_shapes": ld.regress("weibull", motors, effect="ph", shapes={"c": "temp"}),
        "regression_counts": ld.regress("expon", counted, {"z": np.sin(x)}, formula="scale(z)"),
        "regression_scaled": ld.regress(risks, motors, formula="temp", fixed={"scale2": 100}),
        "ranking_regressions": ld.compare(motors, ["weibull", "expon"], formula="temp"),
        "groups": ld.compare_groups("weibull", {"a": x, ("b", 2): 3 * x[:9]}),
        "data_columns": motors,
        "data_bounded": bounded,
        "empirical": ld.empirical(ld.datasets.bladder_censored()),
        "distribution": res.dist,
        "distribution_at": ld.regress("fisk", motors, effect="po").at(temp=180),
        "dict": {150: res, "law": stats.gamma(2, scale=3)},
        "confint": ld.confint(res),
        "description": ld.describe("weibull", [res.params]),
        "identifiability": ld.identifiability("weibull"),
        "series": ld.series(ld.transmuted, terms=3, lam=0.5),
    }


def contents(result):
    """What a result says, as JSON."""
    if hasattr(result, "to_dict"):
        return result.to_dict()
    if hasattr(result, "sf"):
        return {"quantiles": result.ppf([0.1, 0.5]).tolist()}
    if isinstance(result, tuple):
        return json.loads(json.dumps(result._asdict(), default=np.ndarray.tolist))
    return {str(key): contents(each) for key, each in result.items()}


def answers(result):
    """What only a live fit can say."""
    fit = result[0] if isinstance(result, ld.Comparison) else result
    if isinstance(fit, ld.RegressionResult):
        return fit.residuals().lower[:5].tolist()
    return fit.dist.sf([1, 5]).tolist() if isinstance(fit, ld.FitResult) else None


if __name__ == "__main__":
    warnings.simplefilter("ignore", ld.FitWarning)
    for name, result in results().items():
        ld.save(result, HERE / f"{name}.json")
    opened = {file.stem: ld.load(file, dist=OWN) for file in sorted(HERE.glob("*.json"))}
    lines = [json.dumps([n, type(x).__name__, contents(x), answers(x)]) for n, x in opened.items()]
    (HERE / "expected.jsonl").write_text("\n".join(lines) + "\n")
