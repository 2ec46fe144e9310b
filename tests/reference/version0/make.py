"""Write these files. Run it with lifedists at commit 2822da8 first on the path."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

from scipy import stats

import lifedists as ld

COMMANDS = {
    "command_fit": "fit pumps --model weibull --fix c=0.8",
    "command_compare": "compare pumps --models weibull lognormal",
    "command_models": "models",
}


class Wear(stats.rv_continuous):
    def _cdf(self, x):
        return x**2 / (1 + x**2)

    def _pdf(self, x):
        return 2 * x / (1 + x**2) ** 2


def results():
    x, law = ld.datasets.pumps(), ld.inverse_weibull
    res = ld.fit(law, x)
    priors = dict.fromkeys(res.free, ld.priors.gamma(0.4, 0.2))
    study = ld.simulate(law, res.params, sizes=[10], methods=["mle", "mps"], replicates=4, rng=0)
    order = ld.stochastic_order(res.dist, stats.expon())
    return {
        "fit": res,
        "fit_generated": ld.fit(ld.transmuted(stats.gamma), x, method="mps"),
        "fit_threshold": ld.fit(stats.expon, [3, 4, 9], free=("loc",)),
        "fit_diverged": ld.fit(stats.beta, x),
        "fit_own": ld.fit(Wear(a=0, name="wear"), x),
        "ranking": ld.compare(x, [stats.expon, law, stats.beta, stats.weibull_max]),
        "optimum": res.optima[0],
        "batch": ld.fit_many(law, [x, x[:9], [-1, 2]]),
        "data": ld.Lifetimes([3, 4, 6], [1, 1, 0], entry=[1, 0, 2], counts=[1, 2, 5]),
        "interval": ld.quantile_interval(res, [0.1, 0.5]),
        "profile": ld.profile(res, "beta", values=[0.6, 0.8, 1.0]),
        "bootstrap": ld.bootstrap(res, n_boot=5, rng=0),
        "gof": ld.gof(res, n_boot=19, rng=0),
        "lr_test": ld.lr_test(ld.fit(stats.weibull_min, x), ld.fit(stats.expon, x)),
        "log_cumulant_test": ld.log_cumulant_test(res, n_boot=19, rng=0),
        "lindley": ld.lindley(law, x, priors),
        "mcmc": ld.mcmc(law, x, priors, draws=400, rng=0),
        "order": order,
        "study": study,
        "study_table": study.ranks,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ld.FitWarning)
    here = Path(__file__).parent
    for name, result in results().items():
        (here / f"{name}.json").write_text(json.dumps(result.to_dict()) + "\n")
    for name, line in COMMANDS.items():
        command = [sys.executable, "-m", "lifedists", *line.split(), "--json"]
        (here / f"{name}.json").write_bytes(subprocess.check_output(command))
