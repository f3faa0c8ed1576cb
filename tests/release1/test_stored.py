"""A results folder of format 1, written by release 1, opens whole and survives a rerun."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import meb
from meb.workflow.records import read_record

STORED = Path(__file__).with_name("stored")
ROOT = Path(__file__).parents[2]
RECORDS = sorted(path.relative_to(STORED) for path in STORED.glob("results/**/*.json"))


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def leaves(value, place=()):
    """Return each value by its place. A list is one value, unless it holds sections."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {place: value}
    return {p: v for key, part in value.items() for p, v in leaves(part, (*place, key)).items()}


def run(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(meb.__file__).parents[1])}
    command = [sys.executable, "-m", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_record_opens_whole():
    assert len(RECORDS) == 5
    for name in RECORDS:
        old, new = leaves(load(STORED / name)), leaves(read_record(str(STORED / name)))
        assert old.pop(("format_version",)) == 1
        assert {place: new[place] for place in old} == old, name


def test_the_command_prints_every_stored_field():
    old = load(STORED / "estimate.json")
    new = json.loads(run(STORED, "meb", "estimate", "tracks.csv", "--json"))
    assert leaves(old).keys() <= leaves(new).keys()
    assert new["entropy"] == pytest.approx(old["entropy"], abs=old["stderr"])


def test_a_rerun_keeps_every_file_field_and_column(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("results/**/*.*"):
        os.utime(path, (1e9, 1e9))  # Older than the code, as after an upgrade.
    workflow = ["--snakefile", str(ROOT / "Snakefile"), "--configfile", "config.yaml"]
    run(tmp_path, "snakemake", "--cores", "2", *workflow)

    for name in RECORDS:
        new = read_record(str(tmp_path / name))
        assert leaves(load(STORED / name)).keys() <= leaves(new).keys(), name
    # The study is simulated in single precision; the measurement comes from `estimate`.
    for table, same, tolerance in [
        ("study.csv", ["system", "estimator", "repeat", "seed"], 1e-4),
        ("measurements.csv", ["label", "file", "coordinates", "trajectories", "points"], None),
    ]:
        name = Path("results/stored", table)
        assert (tmp_path / name).stat().st_mtime > 1e9
        for old, new in zip(rows(STORED / name), rows(tmp_path / name), strict=True):
            assert old.keys() <= new.keys()
            assert [new[column] for column in same] == [old[column] for column in same]
            margin = tolerance or float(old["stderr"])
            assert float(new["entropy"]) == pytest.approx(float(old["entropy"]), abs=margin)
