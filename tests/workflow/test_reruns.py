"""Snakemake itself, on a copy of the project that the tests may edit."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
OVERLAY = """
name: s
neep: {layers: [4], iterations: 5, batch: 64}
study:
  system: {kind: dragged}
  trajectories: 50
  dt: 0.1
  duration: 1
  sweep: {speed: [1]}
  estimators: [meb, neep]
  repeats: 2
"""
PRODUCTS = {"draw_study": 1, "write_study": 1}


def start(folder, *flags):
    return subprocess.Popen(
        [sys.executable, "-m", "snakemake", "--cores", "2", *flags, "--configfile", "s.yaml"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder / "src")},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def jobs(folder, *flags):
    """Return how many jobs of each rule ran, or would run."""
    with start(folder, *flags) as process:
        output = process.communicate()[0]
    assert process.returncode == 0, output
    counts = {rule: int(n) for rule, n in re.findall(r"(?m)^(\w+) +(\d+)$", output)}
    return {rule: n for rule, n in counts.items() if rule not in ("all", "total")}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy2(ROOT / "Snakefile", folder)
    (folder / "s.yaml").write_text(OVERLAY)
    jobs(folder)
    return folder


@pytest.fixture
def edit(finished):
    """Replace text in a file until the test ends."""
    before = []

    def edit(name, old, new):
        path = finished / name
        text = path.read_text(encoding="utf-8")
        assert old in text
        before.append((path, text, path.stat()))
        path.write_text(text.replace(old, new, 1), encoding="utf-8")

    yield edit
    for path, text, stat in before:
        path.write_text(text, encoding="utf-8")
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def test_a_second_call_has_nothing_to_do(finished):
    assert jobs(finished, "--dry-run") == {}


def test_a_new_value_runs_only_its_point(finished, edit):
    edit("s.yaml", "speed: [1]", "speed: [0.5, 1]")
    point = dict.fromkeys(["simulate_trajectories", "solve_exactly", "run_meb", "run_neep"], 1)
    assert jobs(finished, "--dry-run") == point | PRODUCTS


def test_an_edit_to_neep_simulates_nothing(finished, edit):
    edit("s.yaml", "iterations: 5", "iterations: 6")
    assert jobs(finished, "--dry-run") == {"run_neep": 1} | PRODUCTS


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("paper/weights.py", {"run_meb": 1} | PRODUCTS),
        ("paper/neep/network.py", {"run_neep": 1} | PRODUCTS),
        ("plots/style.py", {"draw_study": 1}),
    ],
)
def test_an_edit_to_the_code_reruns_what_depends_on_it(finished, edit, file, expected):
    edit(f"src/meb/{file}", "\n\n", "\n\nEDITED = True\n")
    assert jobs(finished, "--dry-run") == expected


def test_a_killed_run_finishes_with_the_same_table(finished, edit):
    edit("s.yaml", "name: s", "name: killed")
    results = finished / "results/killed"
    with start(finished) as process:
        while process.poll() is None and not any(results.glob("tasks/*/*.json")):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)
    assert not (results / "study.csv").exists()
    jobs(finished)
    assert (results / "study.csv").read_bytes() == (finished / "results/s/study.csv").read_bytes()
