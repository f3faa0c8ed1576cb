"""Which of the package's files a module runs, so that an edit reruns only what depends on it."""

import ast
import os
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A result can print and plot itself, but computing one does neither.
_NOT_FOLLOWED = {("meb.result", "meb.plots.page"), ("meb.result", "meb.results.summary")}


def source_files(module: str) -> list[str]:
    """Return the files of `module` and of all that it imports from the package, at any depth."""
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += _imports(name)
    return sorted(os.path.relpath(str(_file(name))) for name in found)


@cache
def _file(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package != "meb" or not parts:
        return None
    stem = _PACKAGE.joinpath(*parts)
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file()), None)


@cache
def _imports(module: str) -> list[str]:
    names = []
    for node in ast.walk(ast.parse(Path(str(_file(module))).read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                names.append(inner if _file(inner) else node.module)
    return [name for name in names if _file(name) and (module, name) not in _NOT_FOLLOWED]
