"""`save` and `load`, and the envelope that holds the format's version."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scipy import stats

from lifedists._data.empirical import Empirical, empirical
from lifedists._data.lifetimes import Lifetimes, as_lifetimes
from lifedists._distributions.lookup import is_frozen
from lifedists._estimators.results import CRITERIA, FitResult
from lifedists._field.modes import ModesResult
from lifedists._files.saving import fits, laws, records, samples, summaries
from lifedists._files.saving.fields import Damaged, Field, check_depth
from lifedists._files.saving.models import Models
from lifedists._files.writing import write_whole
from lifedists._inference.ranking.table import Comparison
from lifedists._plans.scheme import Scheme
from lifedists._regression.groups import GroupComparison

FORMAT, VERSION = "lifedists", 2
# The keys of version 2, which a reader of version 1 would pass over at its peril.
_NEWER_KEYS = {"attributes of rows", "censoring", "modes", "own covariates"}
MOST_BYTES = 2**29
_TESTS = ("same_law", "same_shape")


def save(result: Any, path: str | os.PathLike[str]) -> None:
    """Write a result to one JSON file, whole or not at all.

    Parameters
    ----------
    result
        Any result of lifedists, a `Lifetimes`, a frozen distribution, or a dict of these by name.
        Fits, rankings, regressions and group comparisons are stored with their data.
    path : str or path-like
        The file, which is replaced if it exists.

    Examples
    --------
    >>> import tempfile
    >>> import lifedists as ld
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ld.save(ld.datasets.bladder_censored(), f"{folder}/bladder.json")
    ...     ld.load(f"{folder}/bladder.json")
    Lifetimes(137 units: 128 failed, 9 right-censored)
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is a {type(path).__name__}; the call is save(result, path).")
    stored = _stored(result)
    document = {"format": FORMAT, "version": VERSION if _is_newer(stored) else 1, **stored}
    check_depth(document)
    content = json.dumps(document, allow_nan=False).encode("ascii") + b"\n"
    if len(content) > MOST_BYTES:
        raise ValueError(f"The file would pass the limit of {MOST_BYTES >> 20} MiB.")
    write_whole(path, content)


def load(path: str | os.PathLike[str], *, dist: Any = None) -> Any:
    """Reopen a result. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        A file from `save`, or the JSON of a result's ``to_dict()`` or of the command's ``--json``.
    dist : distribution or list of them, optional
        Each model of your own that the result uses, whole, as it was given to `fit`. It must give
        the stored log-likelihood.

    Returns
    -------
    object
        A saved fit, ranking, regression or group comparison works as it did, in intervals, plots
        and reports. One from ``to_dict()`` has no data, and says so where they are needed. Any
        other result is a record: it prints, has ``to_dict()``, and has its keys as attributes.

    Raises
    ------
    ValueError
        If the file is damaged or of a newer format, or if a model of your own is missing.

    Examples
    --------
    >>> import tempfile
    >>> import lifedists as ld
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ld.save(ld.fit(ld.inverse_weibull, ld.datasets.bladder()), f"{folder}/fit.json")
    ...     res = ld.load(f"{folder}/fit.json")
    >>> [round(end, 2) for end in ld.confint(res)["beta"]]
    [0.67, 0.84]
    """
    models = Models(dist)
    with Path(os.path.expanduser(path)).open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    try:
        document = Field(_parsed(content))
        if "format" not in document and "version" not in document:
            return summaries.reopened(document, models)
        _check_version(document)
        return _reopened(document, models)
    except Damaged as error:
        raise ValueError(f"{path} is damaged, or is no result of lifedists: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _is_newer(stored: Any) -> bool:
    if isinstance(stored, dict):
        return bool(stored.keys() & _NEWER_KEYS) or any(map(_is_newer, stored.values()))
    return isinstance(stored, list) and any(_is_newer(x) for x in stored if isinstance(x, dict))


def _parsed(content: bytes) -> Any:
    if len(content) > MOST_BYTES:
        raise ValueError(f"The file passes the limit of {MOST_BYTES >> 20} MiB.")
    try:
        document = json.loads(content)
    except RecursionError:
        raise Damaged("it nests too deeply.") from None
    except ValueError as error:
        raise Damaged(f"it is not valid JSON ({error}).") from None
    check_depth(document)
    return document


def _check_version(document: Field) -> None:
    document["format"].choice([FORMAT])
    if (version := document["version"].whole(least=1)) > VERSION:
        raise ValueError(
            f"The file has format version {version}, which is newer than the {VERSION} that this "
            "lifedists reads. Upgrade lifedists."
        )


def _stored(result: Any) -> dict[str, Any]:
    if isinstance(result, summaries.WithoutData):
        return {"kind": "summary", "summary": result.to_dict()}
    if isinstance(result, ModesResult):
        members = [{"key": records.key(key), **_stored(fit)} for key, fit in result.fits.items()]
        return {"kind": "modes", "modes": members, "data": samples.stored(result.data)}
    if isinstance(result, FitResult):
        return {"kind": "fit", **fits.stored_fits([result], result.data)}
    if isinstance(result, Comparison):
        stored = fits.stored_fits(result, result.data)
        return {"kind": "ranking", "criterion": result.criterion, **stored}
    if isinstance(result, GroupComparison):
        tests = {name: fits.stored_test(getattr(result, name)) for name in _TESTS}
        members = [{"key": records.key(key), **_stored(fit)} for key, fit in result.items()]
        return {"kind": "groups", "members": members, **tests}
    if isinstance(result, Lifetimes | stats.CensoredData):
        return {"kind": "data", "data": samples.stored(as_lifetimes(result))}
    if isinstance(result, Empirical):
        return {"kind": "empirical", "data": samples.stored(result.data)}
    if isinstance(result, Scheme):
        return {"kind": "scheme", "censoring": laws.stored_scheme(result)}
    if is_frozen(result):
        return {"kind": "distribution", **laws.stored_distribution(result)}
    if isinstance(result, Mapping) and not records.is_intervals(result):
        members = [{"key": records.key(key), **_stored(each)} for key, each in result.items()]
        return {"kind": "dict", "members": members}
    return {"kind": "record", **records.stored(result)}


def _reopened(stored: Field, models: Models) -> Any:
    match kind := stored["kind"].text():
        case "summary":
            return summaries.reopened(stored["summary"], models)
        case "fit":
            return fits.reopened_single(stored, models)
        case "ranking":
            ranked, data = fits.reopened_fits(stored, models)
            return Comparison(ranked, stored["criterion"].choice(CRITERIA), data)
        case "groups":
            groups = {
                records.reopened_key(x["key"]): fits.reopened_single(x, models)
                for x in stored["members"]
            }
            if len(groups) < 2:
                stored["members"].refuse("two or more groups")
            return GroupComparison(groups, *(fits.reopened_test(stored[name]) for name in _TESTS))
        case "modes":
            own = {
                records.reopened_key(x["key"]): fits.reopened_single(x, models)
                for x in stored["modes"]
            }
            if not own:
                stored["modes"].refuse("one or more modes")
            return ModesResult._of(own, samples.reopened(stored["data"], models))
        case "data":
            return samples.reopened(stored["data"], models)
        case "empirical":
            return empirical(samples.reopened(stored["data"], models))
        case "distribution":
            return laws.reopened_distribution(stored, models)
        case "scheme":
            return laws.reopened_scheme(stored["censoring"], models)
        case "dict":
            return {
                records.reopened_key(each["key"]): _reopened(each, models)
                for each in stored["members"]
            }
        case "record":
            return records.reopened(stored)
    raise Damaged(f"there is no kind of result called {kind!r:.40}.")
