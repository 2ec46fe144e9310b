"""What the four scripts share: the command line, rows of tables and the panels of a figure."""

import argparse
import math
import warnings
from contextlib import contextmanager
from pathlib import Path

import matplotlib.pyplot as plt
from tabulate import tabulate

import lifedists as ld

SEED = 1


@contextmanager
def quietly():
    """Silence FitWarning, as the tables show each status."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ld.FitWarning)
        yield


def named(names, rows):
    """Rows of values as dicts of parameters."""
    return [dict(zip(names, row, strict=True)) for row in rows]


def show(params):
    """The parameters as one cell of a table."""
    return " ".join(f"{name}={value:.5g}" for name, value in params.items())


def bayes_estimates(posteriors, losses):
    """Each loss's name, the source with any doubt about it, and the estimate."""
    for kind, posterior in posteriors.items():
        for name, loss in losses.items():
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", ld.FitWarning)
                params = posterior.estimate(loss)
            doubt = ", unreliable" if not posterior.reliable else ", warns" if caught else ""
            yield name, kind + doubt, params


def statistics_at(dist, params, data):
    """The fit statistics of an estimate from anywhere; none if it is out of range."""
    row = {"estimate": show(params)}
    if math.isnan(dist.support(**params)[0]):
        return row
    result = ld.gof(dist(**params), data, n_boot=0)
    k, deviance = len(params), -2 * result.loglik
    row |= {"-loglik": -result.loglik, "aic": deviance + 2 * k}
    return row | {"bic": deviance + k * math.log(len(data)), **result.statistics}


def side_by_side(plots, subject, **options):
    """A figure with a panel for each of some functions of `ld.plot`."""
    figure, axes = plt.subplots(1, len(plots), figsize=(6 * len(plots), 4.5), layout="constrained")
    for plot, ax in zip(plots, axes, strict=True):
        plot(subject, ax=ax, **options)
    return figure


def command(name, analyses, figures, studies, arguments=None, *, error_figures=None):
    """Print a paper's tables, draw its figures and run its studies.

    `analyses(quick)` gives tables by title, `figures(quick)` yields each figure after its number,
    and `studies(quick)` gives the arguments of `ld.simulate` by name. `error_figures` numbers the
    figures that show a study's errors, by its name.
    """
    options = _parse(list(studies()), arguments)
    if options.figures:
        options.figures.mkdir(parents=True, exist_ok=True)
    if options.only in (None, "analyses"):
        for title, rows in analyses(options.quick).items():
            print(title, tabulate(rows, "keys", floatfmt=".4f", missingval="-"), "", sep="\n")
    if options.figures and options.only in (None, "figures"):
        with quietly():
            for number, figure in figures(options.quick):
                _save(figure, options.figures, name, number)
    if options.only in (None, "simulations"):
        _simulate(name, studies(options.quick), error_figures or {}, options)


def _parse(studies, arguments):
    parser = argparse.ArgumentParser(description="Rerun a paper's tables and figures.")
    parser.add_argument("--only", choices=["analyses", "figures", "simulations"])
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="draw the figures into it")
    parser.add_argument("--quick", action="store_true", help="a small part of each")
    parser.add_argument("--study", nargs="+", choices=studies, help="default: all")
    parser.add_argument("--sizes", nargs="+", type=int, help="default: the paper's")
    parser.add_argument("--replicates", type=int, help="default: 1000, or 4 with --quick")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args(arguments)
    if options.only == "figures" and not options.figures:
        parser.error("--only figures needs --figures FOLDER")
    options.study = options.study or studies[: 1 if options.quick else None]
    options.replicates = options.replicates or (4 if options.quick else 1000)
    return options


def _simulate(name, studies, error_figures, options):
    for title in options.study:
        design = studies[title]
        sizes = options.sizes or design["sizes"][: 1 if options.quick else None]
        study = ld.simulate(
            **design | {"sizes": sizes},
            replicates=options.replicates,
            workers=options.workers,
            rng=SEED,
        )
        print(title, study, study.ranks, sep="\n\n", end="\n\n", flush=True)
        if options.figures and title in error_figures:
            _save(ld.plot.errors(study), options.figures, name, error_figures[title])
        if study.interrupted:
            break


def _save(figure, folder, name, number):
    path = folder / f"{name}-figure-{number}.png"
    figure.savefig(path)
    plt.close(figure)
    print(f"Drew {path}", flush=True)
