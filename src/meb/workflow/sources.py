"""Which of the package's files a script runs, so that an edit reruns only what depends on it."""

import os
import re
from functools import cache
from pathlib import Path

_SOURCE = Path(__file__).parents[2]
_IMPORT = re.compile(r"(?m)^ *(?:from (meb[\w.]*) import (\([^)]*\)|.*)|import (meb\.[\w.]+))")
# A result can print and plot itself, but computing one does neither.
_NOT_FOLLOWED = {("result.py", "page.py"), ("result.py", "summary.py")}


@cache
def source_files(*starts: Path | str) -> list[str]:
    """Return these scripts or modules, and all that they import from the package, at any depth."""
    listing = _file("meb.systems")  # It imports every system. A rule names the one that it uses.
    found, waiting = set(), [_file(s) if isinstance(s, str) else s for s in starts]
    while waiting:
        if (file := waiting.pop()) and file != listing and file not in found:
            found.add(file)
            waiting += _imports(file)
    return sorted(map(os.path.relpath, found))


@cache
def _file(module: str) -> Path | None:
    stem = _SOURCE.joinpath(*module.split("."))
    return next((p for p in (stem.with_suffix(".py"), stem / "__init__.py") if p.is_file()), None)


@cache
def _imports(file: Path) -> list[Path]:
    found = [
        _file(f"{package}.{name}") or _file(package) if package else _file(module)
        for package, names, module in _IMPORT.findall(file.read_text(encoding="utf-8"))
        for name in re.findall(r"\w+", names.partition("#")[0]) or ["*"]
    ]
    return [p for p in found if p and (file.name, p.name) not in _NOT_FOLLOWED]
