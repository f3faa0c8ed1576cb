"""The JSON records that jobs leave, each written whole."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from meb.errors import InputError
from meb.files import written_whole

FORMAT_VERSION = 1

Record = dict[str, Any]


def digest(value: Any) -> str:
    """Return twelve hexadecimal digits that stand for `value`, which JSON must be able to hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def write_record(path: str, config: Record, values: Record) -> None:
    """Write `values` with the settings, seeds among them, and the versions that gave them."""
    packages = {name: version(name) for name in ("meb", "numpy", "scipy", "numba")}
    versions = {"python": platform.python_version()} | packages
    record = {"format_version": FORMAT_VERSION, **values, "config": config, "versions": versions}
    with written_whole(path) as scratch:
        scratch.write_text(json.dumps(record, indent=1, default=lambda a: a.tolist()) + "\n")


def read_record(path: str) -> Record:
    """Return a record."""
    try:
        record = json.loads(Path(path).read_text(encoding="utf-8"))
    except ValueError:
        raise InputError(f"{path} is damaged. Delete it, and it will be computed again.") from None
    if record.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer meb. Upgrade, or delete the file.")
    return record
