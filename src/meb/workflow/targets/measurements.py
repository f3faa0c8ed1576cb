"""Measurements: `meb estimate` on each of the user's files, and `meb work` on their pulls."""

import glob
import re
from pathlib import Path

from meb.errors import InputError
from meb.workflow.config import Config
from meb.workflow.records import Record
from meb.workflow.targets.folders import Folders
from meb.workflow.tasks import Product, digest


def products(config: Config, folders: Folders) -> list[Product]:
    """Return a plot for each file and one table of them, and a plot for each set of pulls."""
    sets = [_pulls(entry, folders) for entry in config["measurements"].get("pulls", [])]
    tracks = _tracks(config, folders) if "files" in config["measurements"] else []
    return [*tracks, *{product.kind: product for product in sets}.values()]


def _pulls(entry: Record, folders: Folders) -> Product:
    from meb.pulling.from_files import forward_and_reverse  # Only such configs wait for it.

    given = {key: entry.get(key, []) for key in ("files", "reverse")}
    patterns = {key: [value] if isinstance(value, str) else value for key, value in given.items()}
    try:
        ahead, back = forward_and_reverse(**patterns)
    except InputError as error:
        raise InputError(f"measurements.pulls: {error}") from None
    files = tuple(dict.fromkeys(str(place.path) for place in ahead + back))
    spec: Record = {"label": patterns["files"][0]} | entry | patterns
    key, size = digest(spec), sum(Path(file).stat().st_size for file in files)
    stem = f"{re.sub(r'[^A-Za-z0-9_-]+', '_', Path(spec['label']).stem)[:80]}-{key}"
    return Product(
        f"analyse_pulls_{key}",
        "meb.workflow.jobs.analyse_pulls",
        folders.results,
        spec,
        origin="measurements.pulls",
        data_mb=600 + 4e-6 * size,
        seconds=10 + 1e-6 * size,
        data_files=files,
        files={
            "record": f"{folders.results}/pulls/{stem}.json",
            "png": f"{folders.figures}/pulls/{stem}.png",
        },
        caption="measurement",
        category="Measurements",
    )


def _tracks(config: Config, folders: Folders) -> list[Product]:
    shared = {k: v for k, v in config["measurements"].items() if k not in ("files", "pulls")}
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
