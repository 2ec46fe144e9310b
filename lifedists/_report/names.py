"""Models and parameters by the names that engineers know."""

import re
from collections.abc import Iterable

from lifedists._distributions.catalogue import CATALOGUE
from lifedists._estimators.results import FitResult
from lifedists._field.modes import ModesResult
from lifedists._models.papers import PAPERS, paper_of

CRITERIA = {"aicc": "AICc", "aic": "AIC", "bic": "BIC", "hqic": "HQIC"}
GREEK = {"β": "beta", "η": "eta", "σ": "sigma", "μ": "mu"}
_TITLES = {paper.law: paper.title for paper in PAPERS.values()} | {
    "gompertz": "Gompertz",
    "gengamma": "generalised gamma",
    "invgauss": "inverse Gaussian",
    "fatiguelife": "Birnbaum–Saunders",
    "exponweib": "exponentiated Weibull",
    "competing_risks": "competing risks",
}
# The words of the catalogue's names.
_WORDS = {
    **{name: name.capitalize() for name in ("weibull", "rayleigh", "pareto", "lindley")},
    **{name: name.upper() for name in ("mo", "tl", "tlmo", "tpmo")},
    "gompertz": "Gompertz",
    "prentice": "Prentice's",
    "gengamma": "generalised gamma",
    "genf": "generalised F",
    "loglogistic": "log-logistic",
    "exp": "exponentiated",
    "burr3": "Burr III",
    "burr12": "Burr XII",
}
_SYMBOLS = {
    "weibull_min": {"c": "β", "scale": "η"},
    "fisk": {"c": "β"},
    "lognorm": {"s": "σ"},
    "norm": {"loc": "μ", "scale": "σ"},
}


def title(name: str) -> str:
    """A model's name in words. One that a user chose stays as it is."""

    def spelt(found: re.Match[str]) -> str:
        if found[0] in CATALOGUE:
            return " ".join(_WORDS.get(word, word) for word in found[0].split("_"))
        return _TITLES.get(found[0], found[0])

    return re.sub(r"\w+", spelt, name)


def model_name(fit: FitResult) -> str:
    """The model in words, with the name that calls it up."""
    return fit.name if title(fit.name) == fit.name else f"{title(fit.name)} ({fit.name})"


def in_words(text: str, fits: Iterable[FitResult]) -> str:
    """One of the library's sentences, with these models and any criterion named in words."""
    words = CRITERIA | {fit.name: title(fit.name) for fit in fits}
    names = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))

    def spelt(found: re.Match[str]) -> str:
        word, opens = words[found[0]], text[: found.start()][-2:] in ("", ". ")
        return capital(word) if opens and word != found[0] else word

    return re.sub(rf"(?<![\w.=])(?:{names})(?!\w)", spelt, text)


def capital(text: str) -> str:
    """With a first letter that can open a sentence, unless that is a symbol."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def symbols(fit: FitResult) -> dict[str, str]:
    """The customary symbol of each parameter that has one."""
    if isinstance(fit, ModesResult):
        return {
            f"{name}[{label}]": symbol
            for label, part in fit.fits.items()
            for name, symbol in symbols(part).items()
        }
    paper = paper_of(fit._problem.law.model)
    return _SYMBOLS.get(paper.law, {}) if paper else {}


def parameter(fit: FitResult, name: str) -> str:
    """A parameter's symbol, with the name that the code gives it."""
    return f"{symbols(fit)[name]} ({name})" if name in symbols(fit) else name
