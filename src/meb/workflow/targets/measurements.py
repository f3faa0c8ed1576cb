"""Measurements: `meb estimate` on each of the user's files."""

import glob
import re
from pathlib import Path

from meb.errors import InputError
from meb.workflow.config import Config
from meb.workflow.targets.folders import Folders
from meb.workflow.tasks import Product, digest


def products(config: Config, folders: Folders) -> list[Product]:
    """Return a plot for each file, and one table."""
    shared = {k: v for k, v in config["measurements"].items() if k != "files"}
    pages: dict[str, Product] = {}
    for entry in config["measurements"]["files"]:
        options = shared | ({"file": entry} if isinstance(entry, str) else entry)
        for file in _expand(options["file"]):
            spec = options | {"file": file, "label": options.get("label", file)}
            key, size = digest(spec), Path(file).stat().st_size
            stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '_', Path(file).stem)[:80]}-{key}"
            pages[key] = Product(
                f"estimate_file_{key}",
                "meb.workflow.jobs.estimate_file",
                folders.results,
                spec,
                origin="measurements.files",
                threads=2 if size > 1e7 else 1,
                data_mb=600 + 4e-6 * size,
                seconds=10 + 1e-6 * size,
                data_files=(file,),
                files={
                    "record": f"{folders.results}/files/{stem}.json",
                    "png": f"{folders.figures}/files/{stem}.png",
                },
                caption="measurement",
                category="Measurements",
            )
    each = list(pages.values())
    spec = {"measurements": config["measurements"]}
    names = {"csv": "measurements.csv", "record": "measurements.json"}
    return [*each, folders.table("measurements", "Measurements", spec, each, **names)]


def _expand(pattern: str) -> list[str]:
    """Return the file of this name if there is one, else the files that the pattern matches."""
    path = str(Path(pattern).expanduser())
    matches = [path] if Path(path).is_file() else sorted(glob.glob(path, recursive=True))  # noqa: PTH207
    files = [file for file in matches if Path(file).is_file()]
    if not files:
        raise InputError(
            f"measurements.files: no file matches {pattern}. Paths count from the working folder."
        )
    return files
