"""What docs/architecture.md says about imports and names is true."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
PACKAGE = ROOT / "src/meb"
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports_of(path):
    """Yield the package's modules that a file imports, also inside functions or only for types."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        for package, *parts in (name.split(".") for name in names):
            if package == "meb":
                longest = (".".join(parts[:n]) for n in range(len(parts), 0, -1))
                yield next((name for name in longest if name in MODULES), "__init__")


IMPORTS = {module: set(imports_of(path)) - {module} for module, path in MODULES.items()}


def top(module):
    return module.partition(".")[0]


def test_imports_lead_only_to_lower_layers():
    rows = re.findall(r"(?m)^\| (\d+) \| (.*?) \|", PAGE)
    layers = {name: int(layer) for layer, names in rows for name in re.findall(r"`(\w+)", names)}
    assert set(layers) == set(map(top, MODULES))
    upward = [
        (module, used)
        for module, imported in IMPORTS.items()
        for used in imported
        if top(used) != top(module) and layers[top(used)] >= layers[top(module)]
    ]
    assert upward == []


def test_estimators_never_see_a_system():
    models = {"systems", "dynamics", "simulation", "exact", "cases"}
    users = {
        top(module) for module, imported in IMPORTS.items() if models & set(map(top, imported))
    }
    assert users <= models | {"__init__", "cli", "workflow"}


def test_no_import_runs_in_a_circle():
    TopologicalSorter(IMPORTS).prepare()  # Raises CycleError, which names the circle.


def test_no_two_modules_share_a_name():
    names = Counter(module.rpartition(".")[2] for module in MODULES)
    assert [name for name, count in names.items() if count > 1] == []
