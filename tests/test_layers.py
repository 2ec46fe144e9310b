"""Each floor of the package imports only from itself and those below, and nothing in a cycle."""

import ast
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import lifedists

ROOT = Path(lifedists.__file__).parent
FLOORS = (
    "_numerics _display _lazy",
    "_models _data datasets",
    "_engine",
    "_distributions",
    "_estimators _regression _inference _bayes _logcumulants _properties _plans _quantities"
    " quantities _answers",
    "_study _planning planning _field censoring priors losses",
    "_files",
    "plot _report _cli __main__",
)
FLOOR = {part: height for height, parts in enumerate(FLOORS) for part in parts.split()}
REQUIRED = {"lifedists", "numpy", "scipy", "numdifftools", "joblib", "tabulate", "tqdm"}
PATHS = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(ROOT.rglob("*.py"))
}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in PATHS.items()}


def imports(module, tree):
    """The modules that are imported anywhere in `tree`, a part of `module`."""
    package = module if PATHS[module].stem == "__init__" else module.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield f"{source}.{alias.name}" if f"{source}.{alias.name}" in PATHS else source


GRAPH = {name: set(imports(name, tree)) & set(PATHS) for name, tree in TREES.items()}


def floor(module):
    # The package's own namespace reaches everything, so only the top floor may use it.
    return FLOOR[module.split(".")[1]] if "." in module else len(FLOORS) - 1


@pytest.mark.parametrize("part", FLOOR)
def test_no_import_reaches_a_higher_floor(part):
    modules = [name for name in GRAPH if name.split(".")[1:2] == [part]]
    assert modules
    assert not [(a, b) for a in modules for b in GRAPH[a] if floor(b) > floor(a)]


def test_every_module_has_a_floor():
    assert {name.split(".")[1] for name in PATHS if "." in name} == set(FLOOR)


def test_there_are_no_import_cycles():
    TopologicalSorter(GRAPH).prepare()


def test_functions_import_only_optional_packages():
    hidden = [
        (name, node.name, imported)
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
        for imported in imports(name, node)
        if imported.partition(".")[0] in REQUIRED | sys.stdlib_module_names
    ]
    # The command alone defers its imports, to pause the garbage collector during them.
    assert hidden == [("lifedists._cli", "main", "lifedists._cli.entry")]
