"""--start and --stop, the trigger, and channels in rows."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from meb.io import read

X = np.random.default_rng(0).normal(size=(3, 1200)).cumsum(axis=1).round(3)
DRIVE = np.sin(np.arange(1200) / 7).round(3)
LEVITATED = Path(__file__).resolve().parents[3] / "shared/data/levitated.tt"


@pytest.mark.parametrize(
    ("clock", "options"),
    [
        ({"time": 50 + np.arange(1200) / 10}, {"start": 50.3, "stop": 50.7}),
        ({"time": 50 + np.arange(1200) / 10}, {"start": 50.3, "stop": 50.7, "dt": 0.1}),
        ({"frame": 100 + np.arange(1200)}, {"start": 10.3, "stop": 10.7, "dt": 0.1}),
        ({"frame": 1 + 2 * np.arange(1200)}, {"start": 0.35, "stop": 0.75, "dt": 0.05}),
        ({"t": np.arange(1200)}, {"start": 0.3, "stop": 0.7, "dt": 0.1}),
        ({}, {"start": 0.3, "stop": 0.7, "dt": 0.1}),
    ],
)
def test_a_stretch_is_in_the_times_of_the_table(clock, options):
    table = pl.DataFrame(clock | {"x": X[0], "drive": DRIVE})
    tracks = read(table[::-1] if clock else table, trigger="drive", **options)
    assert tracks.coordinates == ("x",) and tracks.dt == pytest.approx(0.1)
    assert np.array_equal(tracks.data[0, :, 0], X[0, 3:8])
    assert np.array_equal(tracks.trigger, DRIVE[None, 3:8])


@pytest.mark.parametrize("drive", [DRIVE, DRIVE * [[1], [2], [3]]])
def test_a_stretch_of_an_array_keeps_its_frames_and_trigger(tmp_path, drive):
    np.savez(tmp_path / "a.npz", x=X, drive=drive, dt=0.1)
    tracks = read(tmp_path / "a.npz", trigger="drive", start=0.3, stop=1e300)
    assert np.array_equal(tracks.data[..., 0], X[:, 3:])
    assert np.array_equal(tracks.trigger, np.broadcast_to(drive, X.shape)[:, 3:])
    assert tracks.spans.tolist() == [[3, 1199]] * 3


def test_runs_and_files_each_get_the_trigger():
    table = pl.DataFrame({"a": X[0], "drive": DRIVE, "b": X[1]})
    tracks = read([table, table], dt=1, runs_in_columns=True, trigger=2, stop=9)
    assert tracks.trajectories == 4
    assert np.array_equal(tracks.trigger[0], np.tile(DRIVE[:10], 4))
    assert read(table, dt=1, columns="a").trigger is None


def test_uneven_times_outside_the_stretch_do_no_harm():
    table = pl.DataFrame({"time": [0, 0.37, 0.5, *range(1, 8)], "x": X[0, :10]}, strict=False)
    assert read(table, start=1).points == 7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": 200}, "from 0 to 119.9"),
        ({"stop": -1}, "from 0 to 119.9"),
        ({"start": 0.25, "stop": 0.35}, "only one frame"),
        ({"start": 2, "stop": 1}, "not before"),
        ({"start": float("nan")}, "finite"),
        ({"trigger": "x", "columns": "x"}, "named twice"),
    ],
)
def test_refusals(tmp_path, refusal, options, words):
    np.savez(tmp_path / "a.npz", x=X)
    for source in (pl.DataFrame({"x": X[0]}), tmp_path / "a.npz"):
        assert words in refusal(source, dt=0.1, **options)


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_channels_in_rows(save, refusal, separator):
    rows = [separator.join(map(str, row)) for row in X]
    tracks = read(save("\n".join(rows) + "\n"), columns="3,1", trigger=2, dt=1)
    assert np.array_equal(tracks.data[0], X[[2, 0]].T)
    assert np.array_equal(tracks.trigger[0], X[1])
    named = save("\n".join(name + separator + row for name, row in zip("xyz", rows, strict=True)))
    assert np.array_equal(read(named, dt=1).data[0], X.T)
    assert "cut short" in refusal(save("\n".join(rows)[:-50]), columns=1, dt=1)


def test_many_short_runs_in_columns_stay_columns(save):
    text = "\n".join(",".join(map(str, row)) for row in np.diff(X).round(3))
    assert read(save(text), runs_in_columns=True, dt=1).trajectories == 1199


@pytest.mark.skipif(not LEVITATED.exists(), reason="the measured files are absent")
def test_the_levitated_particle_opens():
    tracks, rows = (
        read(LEVITATED, columns=1, trigger=2, dt=1.6e-6),
        np.loadtxt(LEVITATED, delimiter=","),
    )
    assert np.array_equal(tracks.data[0, :, 0], rows[0])
    assert np.array_equal(tracks.trigger[0], rows[1])
