"""What a table says of itself is obeyed, and what it leaves open is asked or accounted for."""

import gzip
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from reading.samples import DT, assert_same, columns_of, ragged, text_of, walks

from meb.io import read
from meb.io.formats import text_encoding

X = walks(4, 60) + np.arange(4)[:, None, None] * 3
ONE = X[:1]
RAGGED = X.copy()
RAGGED[1, 40:] = RAGGED[2, 51:] = np.nan
TIMED, BARE = "{t:.2f},{x},{y}", "{x},{y}"


def in_parts(x, head, between, row):
    """Return a table of one run after another; `between` may use the number k of the run."""
    runs = (between.format(k=k) + text_of(x[k : k + 1], "", row) for k in range(len(x)))
    return head + "".join(runs)


def sheet(path, text):
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        page = book.add_worksheet()
        for number, line in enumerate(text.splitlines()):
            page.write_row(number, 0, line.split(","))
    return path


RUNS = {
    "titles in comments": ("x,y\n", "# run {k}\n", BARE),
    "titles": ("x,y\n", "Track {k}\n", BARE),
    "other comments": ("x,y\n", "# seed {k}\n", BARE),
    "words": ("x,y\n", "BEGIN\n", BARE),
    "rules": ("t,x,y\n", "=====\n", TIMED),
    "blank lines": ("x,y\n", "\n", BARE),
    "blank lines and times": ("t,x,y\n", "\n\n", TIMED),
    "empty cells and times": ("t,x,y\n", ",,\n", TIMED),
    "headers": ("", "x,y\n", BARE),
    "headers and times": ("", "Bead {k}\nDate,2024-05-0{k}\ntime,x,y\ns,nm,nm\n", TIMED),
    "headers and the same track": ("", "id,t,x,y\n", "7," + TIMED),
    "an index that starts again": (",x,y\n", "", "{f}," + BARE),
}


@pytest.mark.parametrize("form", RUNS)
def test_runs_below_each_other(save, form):
    ensemble = read(save(in_parts(RAGGED, *RUNS[form])), dt=DT)
    assert_same(ensemble, RAGGED)
    assert " run" in ensemble.reading["read"]


@pytest.mark.parametrize("form", ["blank lines and times", "headers and times", "titles"])
def test_runs_in_a_workbook_and_across_pieces(tmp_path, save, monkeypatch, form):
    text = in_parts(RAGGED, *RUNS[form]) + "End of data\n"
    assert_same(read(sheet(tmp_path / "a.xlsx", text), dt=DT), RAGGED)
    monkeypatch.setattr(text_encoding, "PIECE", 701)
    monkeypatch.setattr("meb.io.formats.text_blocks._LONGEST_FOOTER", 100)
    assert_same(read(save(text), dt=DT), RAGGED)


@pytest.mark.parametrize("mark", ["# paused", "t,x,y", ""])
def test_a_mark_within_a_run_does_not_end_it(save, mark):
    lines = text_of(ONE, "t,x,y", TIMED).splitlines()
    assert_same(read(save("\n".join([*lines[:31], mark, *lines[31:], ""]))), ONE)


def test_runs_that_start_at_different_times(save):
    x = X.copy()
    x[1, :9] = x[2, :20] = np.nan
    assert_same(read(save(in_parts(x, "t,x,y\n", "\n", TIMED))), x)


def test_frames_below_each_other_are_not_runs(save, refusal):
    assert "seem to be frames" in refusal(
        save(in_parts(X.swapaxes(0, 1), "x,y\n", "\n", BARE)), dt=DT
    )


def test_tabs_that_only_align(save):
    assert_same(read(save(text_of(ONE, "# t\tx\ty", "\t{t:.2f}\t\t{x}\t{y}"))), ONE)


def test_runs_on_one_running_clock(save):
    rows = [
        f"{n / 100},{x},{y}" + "\n" * (n % 60 == 59) for n, (x, y) in enumerate(X.reshape(-1, 2))
    ]
    assert read(save("\n".join(["t,x,y", *rows]))).steps == 4 * 59


@pytest.mark.parametrize(
    "footer",
    [
        "\nEnd of acquisition\nSamples: 60",
        "Mean,0.4,0.5\nSD,0.1,0.2",
        "Count,60",
        "EOF,,",
        "60 rows written",
        "Statistics\n,x,y\nMinimum,1,2",
        "-----",
    ],
)
def test_footer(save, footer):
    ensemble = read(save(text_of(ONE, "t,x,y", TIMED) + footer))
    assert_same(ensemble, ONE)
    assert "footer" in ensemble.reading["left_out"]


@pytest.mark.parametrize("label", ["", "a.tif", "a.tif:{n}"])
def test_summary_of_imagej(save, label):
    text = text_of(ONE, " ,Label,Area,XM,YM", "{n}," + label + ",12,{x},{y}")
    text += "".join(
        f"{61 + n},{s},12,0.5,0.5\n" for n, s in enumerate(["Mean", "SD", "Min", "Max"])
    )
    assert_same(read(save(text), dt=DT), ONE)


def test_a_faulty_last_row_is_no_footer(save, refusal):
    assert "line 62: 'lost'" in refusal(save(text_of(ONE, "t,x,y", TIMED) + "0.60,lost,1\n"))
    assert "line 62: 'o.60'" in refusal(save(text_of(ONE, "t,x,y", TIMED) + "o.60,1,1\n"))


def test_line_break_in_quotes(save, refusal):
    lines = text_of(ONE, 't,"x\n(nm)",y,note', TIMED + ",").splitlines()
    lines[9] += '"focus,\n""lamp"" 2\n\nlow"'
    assert_same(read(save("\n".join(lines) + "\n")), ONE)
    lines[20] = "0.18,oops,1,"
    assert "line 24: 'oops'" in refusal(save("\n".join(lines) + "\n"))


@pytest.mark.parametrize(
    "line",
    [
        "# dt: 0.01",
        "# T = 300, dt = 0.01, k = 2",
        "# dt=1e-2 s",
        "% Time step = 10 ms",
        "Sampling rate (Hz),100",
        "Sample Interval,1.0e-02",
        "# sampling frequency: 0.1 kHz",
        "Frame rate: 100 fps",
        "# fps 100",
        '# {"fs": 100, "gain": 2}',
        "dt,gain\n0.01,2",
    ],
)
def test_time_step_in_the_header(save, line):
    path = save(text_of(ONE, line + "\nx,y", BARE))
    assert_same(read(path), ONE)
    assert "in the header" in read(path).reading["read"]
    assert_same(read(path, dt=0.5), ONE, dt=0.5, warnings=1)


@pytest.mark.parametrize(
    "line",
    [
        "# dt = 0.001, saved every 10 steps",
        "# dt = 0.01, fps = 30",
        "# width = 0.01",
        "# dt = 1/100",
    ],
)
def test_a_doubtful_time_step_is_asked_for(save, refusal, line):
    assert "--dt" in refusal(save(text_of(ONE, line + "\nx,y", BARE)))


def test_times_that_count_frames(save, refusal):
    counted = text_of(X, "track,t,x,y", "{k},{f}.0,{x},{y}")
    assert "--dt" in refusal(save(counted))
    assert_same(read(save(counted), dt=1), X, dt=1)
    assert_same(read(save("# fps: 100\n" + counted)), X)
    assert_same(read(save(counted.replace(",t,", ",t (s),"))), X, dt=1)
    assert_same(read(save(counted), time="t"), X, dt=1, warnings=1)


@pytest.mark.parametrize("kind", ["seconds", "durations", "dates", "rows", "thinned rows"])
def test_index_of_pandas(tmp_path, kind):
    x, frames = ragged()[:1], np.arange(30)
    durations = pd.to_timedelta(10 * frames, "ms")
    index = {
        "seconds": frames / 100,
        "durations": durations,
        "dates": pd.Timestamp("2024-01-01") + durations,
        "rows": frames,
        "thinned rows": 5 * frames,
    }[kind]
    table = pd.DataFrame(x[0], index, ["x", "y"]).dropna()
    table.to_csv(tmp_path / "a.csv")
    columns = {"x": table.x, "y": table.y, "__index_level_0__": table.index}
    pl.DataFrame({k: v.to_numpy() for k, v in columns.items()}).write_parquet(
        tmp_path / "a.parquet"
    )
    for source in table, tmp_path / "a.csv", tmp_path / "a.parquet":
        assert_same(read(source, dt=DT if "rows" in kind else None), x)


@pytest.mark.parametrize(
    "names", ["x,extension", "x,angle", "x,height", "x,y,theta", "x,y,w", "q,p"]
)
def test_a_second_coordinate_is_asked_about(refusal, names):
    names = names.split(",")
    x = walks(1, 60, len(names))
    table = pl.DataFrame(x[0], names).with_columns(time=np.arange(60) * DT)
    flag = re.search(r"Give (--columns \S+)", refusal(table))[1]
    assert_same(read(table, columns=shlex.split(flag)[1]), x)


def test_other_columns_are_named_in_the_account():
    rng = np.random.default_rng(0)
    more = {"mass": rng.random(240), "laser": rng.random(240), "x_err": X[..., 0].ravel()}
    ensemble = read(pl.DataFrame(columns_of(X) | more))
    assert_same(ensemble, X)
    assert ensemble.reading == {
        "read": "positions from columns 'x', 'y'; times from column 'time'; "
        "tracks from column 'track'; the time step fitted to the times",
        "left_out": "columns 'mass', 'laser', 'x_err'",
    }


def test_unlinked_spots_and_tracks_within_movies(save):
    assert_same(read(save(text_of(X) + "-1,0.01,5,5\n-1,0.01,7,7\n")), X, warnings=1)
    table = pd.DataFrame(columns_of(X))
    table = table.assign(part=table.track // 2, track=table.track % 2)
    for name in "CID", "movie":
        assert_same(read(table.rename(columns={"part": name})), X)
    assert_same(read(table, track="part,track"), X)


@pytest.mark.parametrize("mark", [0, -1, -999])
@pytest.mark.parametrize("size", [1, 2])
def test_placeholders_for_lost_points(tmp_path, mark, size):
    x = X[..., :size] + 5
    x[0, 7] = x[1, 20:24] = x[2, 50:] = x[3, 0] = np.nan
    written = np.nan_to_num(x, nan=mark)
    np.save(tmp_path / "x.npy", written)
    for source in pl.DataFrame(columns_of(written)), tmp_path / "x.npy":
        assert_same(read(source, dt=DT), x, warnings=1)
        assert_same(read(source, dt=DT, lost=mark), x)
        assert_same(read(source, dt=DT, lost="none"), written)


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_a_true_visit_to_the_origin_is_kept(size, seed):
    x = walks(50, 40, size, seed)
    quench = x + 3 * (1 - 0.5 ** np.arange(40))[:, None] - x[:, :1]
    for path in quench, x - x[:, :1], np.round(4 * x), np.maximum(x[..., :1], 0):
        assert_same(read(pl.DataFrame(columns_of(path))), path)


def test_scale(tmp_path, refusal):
    table = pl.DataFrame(columns_of(X)).with_columns(vx=pl.col("y"), vy=pl.col("x"))
    np.savez(tmp_path / "a.npz", x=X, v=X[..., ::-1], dt=DT)
    for source, velocities in (table, "vx,vy"), (tmp_path / "a.npz", "v"):
        assert_same(read(source, scale=0.1), X * 0.1)
        ensemble = read(source, scale=[2, 3], velocities=velocities)
        assert_same(ensemble, X * [2, 3])
        np.testing.assert_allclose(ensemble.velocities.reshape(X.shape), X[..., ::-1] * [2, 3])
        assert "there are 2 coordinates" in refusal(source, scale=[1, 2, 3])
    assert read(table.rename({"x": "x (px)", "y": "y (px)"}), scale=2).length_unit is None
    for bad in 0, -1, float("nan"), "big", []:
        assert "--scale must be" in refusal(table, scale=bad)


def test_time_along_the_rows(save):
    rows = {"time": np.arange(60) / 100, "x": ONE[0, :, 0], "y": ONE[0, :, 1]}
    lines = [",".join(map(str, [name, *row])) for name, row in rows.items()]
    assert_same(read(save("\n".join(lines))), ONE)
    assert_same(read(save("\n".join(["Scope 2", "# dt = 0.01", *lines[1:]]))), ONE)
    bare = save("\n".join(line.partition(",")[2] for line in lines[1:]))
    assert_same(read(bare, axes="coordinate,time", dt=DT), ONE)
    runs = "\n".join(" ".join(map(str, run[~np.isnan(run)])) for run in RAGGED[..., 0])
    assert_same(read(save(runs), axes="trajectory,time", dt=DT), RAGGED[..., :1])


def test_a_folder_and_a_zip_of_runs(tmp_path, refusal):
    files = {f"run{k + 8}.csv": text_of(RAGGED[k : k + 1], "t,x,y", TIMED) for k in range(4)}
    files |= {"README.txt": "Beads", "._run8.csv": "junk", "plot.png": "junk"}
    (tmp_path / "runs").mkdir()
    with zipfile.ZipFile(tmp_path / "runs.zip", "w") as archive:
        for name, text in files.items():
            (tmp_path / "runs" / name).write_text(text)
            archive.writestr(f"day 1/{name}", gzip.compress(text.encode()))
    for name in "runs", "runs.zip", "runs/run*.csv", "runs.zip/*.csv":
        assert_same(read(tmp_path / name), RAGGED)
    assert read(tmp_path / "runs").reading["left_out"] == "files 'README.txt', 'plot.png'"
    assert "named twice" in refusal([tmp_path / "runs", tmp_path / "runs/run9.csv"])
    for k in range(4):
        (tmp_path / "runs" / f"{k}.dat").write_text("1")
    assert "*.dat" in refusal(tmp_path / "runs")
