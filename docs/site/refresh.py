"""Renew all in the manual that is made by code: outputs, plots and the rule graph.

    ./run python docs/site/refresh.py [--check]

With --check nothing is written, and the status is 1 if anything is out of date.
"""

import argparse
import difflib
import os
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from examples import first_row, run_examples
from PIL import Image
from rule_graph import draw_rule_graph, rules_and_edges

from meb.files import written_whole

DOCS = Path(__file__).resolve().parents[1]
# Each page with examples, and whether its sections can run apart.
PAGES = {"tutorial.md": False, "gallery.md": True, "commands.md": False}

Content = str | Image.Image


def make() -> dict[Path, Content]:
    """Return what each file should hold."""
    made: dict[Path, Content] = {}
    os.environ |= {"COLUMNS": "100", "OMP_NUM_THREADS": "1"}
    with ProcessPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        graph, jobs = pool.submit(draw_rule_graph, DOCS.parent), {}
        for name, apart in PAGES.items():
            text = (DOCS / name).read_text(encoding="utf-8")
            jobs[name] = pool.map(
                run_examples, re.split(r"(?m)^(?=## )", text) if apart else [text]
            )
        for name, results in jobs.items():
            texts, pictures = zip(*results, strict=True)
            made[DOCS / name] = "".join(texts)
            made |= {DOCS / "pictures" / k: v for drawn in pictures for k, v in drawn.items()}
        made[DOCS / "pictures/rules.svg"] = graph.result()
    made[DOCS / "pictures/answer.png"] = first_row(made[DOCS / "pictures/tracks.png"])
    return made


def difference(path: Path, new: Content) -> str:
    """Return how the file differs from what it should hold, or nothing."""
    if not path.exists():
        return "It is missing."
    if isinstance(new, Image.Image):
        with Image.open(path) as old:
            return "" if _look_alike(old.convert("RGB"), new) else "It looks different."
    old = path.read_text(encoding="utf-8")
    if path.suffix == ".svg":
        return ", ".join(sorted(rules_and_edges(old) ^ rules_and_edges(new)))
    return "".join(difflib.unified_diff(old.splitlines(True), new.splitlines(True), n=0))


def _look_alike(old: Image.Image, new: Image.Image) -> bool:
    """Allow for the stored picture's palette, and for another machine's smoothing of edges."""
    if old.size != new.size:
        return False
    a, b = (np.asarray(picture.reduce(4), dtype=int) for picture in (old, new))
    return bool(np.mean(np.abs(a - b).max(axis=2) > 32) < 1e-3)


def write(path: Path, content: Content) -> None:
    with written_whole(path) as scratch:
        if isinstance(content, str):
            scratch.write_text(content, encoding="utf-8")
        else:  # A palette makes the file three times as small.
            content.quantize().save(scratch, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    check, stale = parser.parse_args().check, False
    for path, content in make().items():
        if how := difference(path, content):
            name, stale = path.relative_to(DOCS.parent), True
            print(f"{name} is out of date.\n{how}" if check else f"Renewed {name}.")
            if not check:
                write(path, content)
    if check and stale:
        sys.exit("To renew them: ./run python docs/site/refresh.py")


if __name__ == "__main__":
    main()
