"""The manual as a site. Build it with: sphinx-build -W docs build/site.

The pages are plain Markdown. The sidebar comes from the tables of index.md and the reference from
the public names, so neither is a list to keep up.
"""

import inspect
import re
from pathlib import Path

import lifedists

project, release = "lifedists", lifedists.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "lifedists"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "py:obj"
smartquotes = False  # They would turn the command's --flags into dashes.
add_module_names = False
toc_object_entries_show_parents = "hide"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# Napoleon's own form of this section garbles several names on one line.
napoleon_custom_sections = [("Attributes", "params_style")]

# Each page of the reference, and the modules whose public names it holds. The longest match wins.
_RESULTS = "Types of results"
_REFERENCE = {
    "Data and files": ("_data", "_files", "_report", "datasets", "censoring"),
    "Fitting": ("_estimators", "_regression"),
    "Asking questions": ("_answers", "quantities", "_inference"),
    "Rankings and tests": ("_inference.ranking", "_inference.testing"),
    "Modes, forecasts and replacement": ("_field",),
    "Test plans and studies": ("_planning", "planning", "_study"),
    "Posteriors": ("_bayes", "priors", "losses"),
    "Making laws": (
        "_distributions.formulas",
        "_distributions.populations",
        "_distributions.splines",
    ),
    "Properties and log-cumulants": ("_properties", "_logcumulants"),
    "Plotting": ("plot",),
    "Shortcuts for intervals": ("_answers.common",),
    _RESULTS: (),
    "Named laws": ("_distributions.catalogue",),
    "Generators": ("_distributions.generators",),
}
_FOLDER = Path(__file__).with_name("reference")


def _page(member):
    """The title of the page that documents a public object."""
    if inspect.isclass(member) and member is not lifedists.Lifetimes:
        return _RESULTS
    home = member.__name__ if inspect.ismodule(member) else member.__module__
    titles = {
        module: title
        for title, modules in _REFERENCE.items()
        for module in modules
        if home.removeprefix("lifedists.").startswith(module)
    }
    if not titles:
        raise LookupError(f"No page of the reference takes the public names of {home}.")
    return titles[max(titles, key=len)]


def _entry(name, member):
    """The place of a public name on its page, and the directive that documents it."""
    if inspect.isfunction(member):
        return 0, f".. autofunction:: {name}\n"
    if inspect.isclass(member):
        # Users build only the data; the other types are returned to them.
        signature = "" if member is lifedists.Lifetimes else "()"
        inherited = "tuple, Mapping, Sequence, BaseException"
        return (
            1,
            f".. autoclass:: {name}{signature}\n :members:\n :inherited-members: {inherited}\n",
        )
    if inspect.ismodule(member):
        heading = f"lifedists.{name}\n{'-' * len(member.__name__)}\n"
        return 2, f"{heading}\n.. automodule:: lifedists.{name}\n :members:\n"
    return 0, f".. autofunction:: {name}({member.shapes}, loc=0, scale=1)\n"


def _stem(title):
    return re.sub(r"\W+", "-", title.lower())


def _write_reference():
    entries = {title: [] for title in _REFERENCE}
    for name in lifedists.__all__:
        member = getattr(lifedists, name)
        entries[_page(member)].append(_entry(name, member))
    _FOLDER.mkdir(exist_ok=True)
    for stale in _FOLDER.glob("*.rst"):
        stale.unlink()
    for title, listed in entries.items():
        head = f"{title}\n{'=' * len(title)}\n\n.. currentmodule:: lifedists\n"
        text = "\n".join([head, *(directive for _, directive in sorted(listed))])
        (_FOLDER / f"{_stem(title)}.rst").write_text(text, encoding="utf-8")
    changes = (_FOLDER.parents[1] / "CHANGELOG.md").read_text(encoding="utf-8")
    (_FOLDER / "changelog.md").write_text(changes.replace("](docs/", "](../"), encoding="utf-8")


def _add_sidebar(_, page, source):
    """Give each section of the index a table of contents, of the pages that its table links."""
    if page != "index":
        return
    source[0] = source[0].replace("../CHANGELOG.md", "reference/changelog.md")
    for section in source[0].split("\n## ")[1:]:
        caption = section.partition("\n")[0]
        options = [f":caption: {caption}", ":hidden:"]
        pages = re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", section, flags=re.MULTILINE)
        lines = [f"{title} <{stem}>" for title, stem in pages]
        if caption == "Reference":
            lines[1:1] = [f"reference/{_stem(title)}" for title in _REFERENCE]
            lines.append("reference/changelog")
        source[0] += "\n".join(["\n```{toctree}", *options, "", *lines, "```\n"])


def _trim_examples(_, __, source):
    """Drop the blank line that doctest needs before the end of a block."""
    source[0] = source[0].replace("\n\n```\n", "\n```\n")


def _shorten(_app, _what, name, _member, _options, lines):
    """Describe `to_latex` once, and drop what Python says of a named tuple's fields."""
    if name.endswith(".to_latex") and name != "lifedists.FitResult.to_latex":
        lines[:] = ["Return the table as LaTeX; see `FitResult.to_latex`.", ""]
    elif lines and lines[0].startswith("Alias for field number"):
        lines.clear()


def setup(app):
    """Write the reference, and ask to see each page and docstring as it is read."""
    _write_reference()
    app.connect("source-read", _add_sidebar)
    app.connect("source-read", _trim_examples)
    app.connect("autodoc-process-docstring", _shorten)
