"""`meb work` on files."""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import meb
from meb.cli import main
from meb.pulling.two_state import KT, TwoState, example

HAIRPIN = Path(__file__).resolve().parents[3] / "shared/data/hairpin-pulls.zip"
SYSTEM = TwoState(points=41)
PULLS = {"u": SYSTEM.pulls(12, 0), "f": SYSTEM.pulls(11, 1, reverse=True)}
WORKS = {name: np.trapezoid(*pulls) / KT for name, pulls in PULLS.items()}
FLAGS = "--force", 2, "--control", 1, "--kT", KT


@pytest.fixture
def work(capsys, monkeypatch, tmp_path):
    """Run `meb work --json` in an empty folder, and return the result or the error message."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["meb", "work", "--json", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == (0 if out else 2)
        return json.loads(out) if out else err

    return run


def test_the_example_gives_its_answer_and_a_plot(work):
    table, flags, exact = example()
    pl.DataFrame(table).write_csv("pulls$_$.csv")
    result = work("pulls$_$.csv", *flags, "--plot", "works.svg")
    assert (result["verdict"], result["method"]) == ("estimate", "Bennett")
    assert abs(result["entropy"] - exact) < 3 * result["stderr"]
    assert "where they cross" in Path("works.svg").read_text(encoding="utf-8")


def test_patterns_and_archives(work):
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("__MACOSX/._u0.txt", b"\0\0")
        for name, (forces, control) in PULLS.items():
            for i, force in enumerate(forces):
                np.savetxt(f"{name}{i}.txt", np.c_[control, force])
                archive.write(f"{name}{i}.txt", f"day/{name}{i}.txt")
    for files, back in (
        ("u*", "f*"),
        ("*.txt", "f*"),
        ("all.zip", "f*"),
        ("all.zip/u*", "all.zip/f*"),
    ):
        result = work(files, "--reverse", back, *FLAGS)
        assert result["work"] == pytest.approx(WORKS["u"])
        assert result["reverse_work"] == pytest.approx(WORKS["f"])
    assert "in quotes" in work("u*", "--reverse", "f0.txt", "f1.txt", *FLAGS)
    assert "named twice" in work("u*", "u1.txt", *FLAGS)
    assert "No file matches" in work("u*", "--reverse", "g*", *FLAGS)
    assert "either --control" in work("u*", *FLAGS, "--speed", 1)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_arrays(work, turn):
    force, control = PULLS["u"]
    for trap in control, turn(np.tile(control, (12, 1))):
        np.savez("a.npz", force=turn(force), trap=trap)
        result = work("a.npz", "--force", "force", "--control", "trap", "--kT", KT)
        assert result["work"] == pytest.approx(WORKS["u"])


def test_gromacs_pull_forces(work):
    head = '# gmx mdrun\n@ xaxis label "Time (ps)"\n@ yaxis label "Force (kJ/mol/nm)"\n@TYPE xy'
    for name, (forces, _) in PULLS.items():
        for i, force in enumerate(forces):
            rows = np.c_[np.linspace(0, 12_000, 41), force * 2.48 / KT]
            np.savetxt(f"{name}{i}.xvg", rows, header=head, comments="", delimiter="\t")
    flags = "u*", "--force", 2, "--speed", 0.01
    result = work(*flags, "--reverse", "f*", "--kT", 2.48)
    assert result["ends"] == [0, 120] and result["warnings"] == []
    assert result["work"] == pytest.approx(WORKS["u"])
    assert result["reverse_work"] == pytest.approx(WORKS["f"])
    in_kcal = work(*flags, "--kT", 0.593)
    assert (in_kcal["verdict"], in_kcal["warning_codes"][0]) == ("undetermined", "temperature")


@pytest.mark.skipif(not HAIRPIN.exists(), reason="the measured files are absent")
def test_the_measured_hairpin(work):
    flags = "--force", 4, "--control", 2, "--kT", 4.114, "--ends", "-180,-10"
    result = work(HAIRPIN, "--reverse", "f*", *flags)
    assert result["verdict"] == "estimate"
    assert result["free_energy"] == pytest.approx(631.7, abs=0.05)
    assert result["entropy"] == pytest.approx(2.51, abs=0.01)


def test_pulls_that_are_read_as_tracks_point_to_the_right_command(tmp_path):
    path = tmp_path / "pulls.csv"
    rows = (f"1,{140 + n / 2},{11 + n / 25}\n" for n in range(100))
    path.write_text("pull,trap (nm),force (pN)\n" + "".join(rows))
    with pytest.raises(meb.InputError, match="use meb work"):
        meb.read(path)
