"""The manual as a site. Build it with: sphinx-build -W docs build/site."""

import inspect
from pathlib import Path

import lifedists

project, release = "lifedists", lifedists.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "lifedists"
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True

_SECTIONS = {
    "Functions": "Fitting, inference and properties.",
    "Types": "The data, and what the functions return.",
    "Models": "The named distributions.",
    "Generators": "Each makes a distribution from another.",
    "Modules": "Plots, data sets, priors, losses and censoring schemes.",
}


def _entry(name: str) -> tuple[str, str]:
    """The section of a public name, and the directive that documents it."""
    member = getattr(lifedists, name)
    if inspect.ismodule(member):
        listed = "" if hasattr(member, "__all__") else "   :imported-members:\n"
        return "Modules", f".. automodule:: lifedists.{name}\n   :members:\n{listed}"
    if inspect.isclass(member):
        inherited = "   :inherited-members: tuple, Mapping, Sequence, BaseException\n"
        return "Types", f".. autoclass:: lifedists.{name}\n   :members:\n{inherited}"
    if inspect.isfunction(member):
        section = "Generators" if member.__module__.endswith(".generators") else "Functions"
        return section, f".. autofunction:: lifedists.{name}\n"
    return "Models", f".. autoclass:: lifedists.{name}\n"


def setup(_: object) -> None:
    """Write the reference from the public names, so that none can be left out."""
    folder, entries = Path(__file__).with_name("reference"), list(map(_entry, lifedists.__all__))
    folder.mkdir(exist_ok=True)
    for section, summary in _SECTIONS.items():
        directives = [directive for home, directive in entries if home == section]
        text = "\n".join([section, "=" * len(section), "", summary, "", *directives])
        (folder / f"{section.lower()}.rst").write_text(text, encoding="utf-8")
