"""Loading the public names on first use, which keeps ``import lifedists`` quick."""

import ast
from collections.abc import Callable
from importlib import import_module, resources
from typing import Any


def attach(
    namespace: dict[str, Any],
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's ``__getattr__``, ``__dir__`` and ``__all__``, from the imports in its stub."""
    package = namespace["__name__"]
    stub = resources.files(package).joinpath("__init__.pyi").read_text(encoding="utf-8")
    imports = (node for node in ast.parse(stub).body if isinstance(node, ast.ImportFrom))
    homes = {alias.name: node.module for node in imports for alias in node.names}

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes[name] or name}")
        namespace[name] = getattr(module, name) if homes[name] else module
        return namespace[name]

    return load, lambda: sorted(homes), sorted(homes)
