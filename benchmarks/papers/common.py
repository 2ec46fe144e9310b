"""What the four scripts share: the command line and the fit statistics."""

import argparse
import math
import warnings
from contextlib import contextmanager

from tabulate import tabulate

import lifedists as ld

SEED = 1


@contextmanager
def quietly():
    """Silence FitWarning, as the tables show each status."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ld.FitWarning)
        yield


def show(params):
    """The parameters as one cell of a table."""
    return " ".join(f"{name}={value:.5g}" for name, value in params.items())


def statistics_at(dist, params, data):
    """The fit statistics of an estimate from anywhere; none if it is out of range."""
    row = {"estimate": show(params)}
    if math.isnan(dist.support(**params)[0]):
        return row
    result = ld.gof(dist(**params), data, n_boot=0)
    k, deviance = len(params), -2 * result.loglik
    row |= {"-loglik": -result.loglik, "aic": deviance + 2 * k}
    return row | {"bic": deviance + k * math.log(len(data)), **result.statistics}


def command(analyses, simulations):
    """Print a paper's tables and studies."""
    parser = argparse.ArgumentParser(description="Rerun a paper's analyses and simulations.")
    parser.add_argument("--quick", action="store_true", help="a small part of each, in seconds")
    parser.add_argument("--only", choices=["analyses", "simulations"])
    parser.add_argument("--replicates", type=int, help="default: 1000, or 4 with --quick")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    if options.only != "simulations":
        for title, rows in analyses(options.quick).items():
            print(title, tabulate(rows, "keys", floatfmt=".4f", missingval="-"), "", sep="\n")
    if options.only != "analyses":
        replicates = options.replicates or (4 if options.quick else 1000)
        settings = {"replicates": replicates, "workers": options.workers, "rng": SEED}
        for title, study in simulations(options.quick, **settings):
            print(title, study, study.ranks, sep="\n\n", end="\n\n", flush=True)
            if study.interrupted:
                break
