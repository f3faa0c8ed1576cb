"""Arrays, workbooks and tables in memory give back the array that was saved."""

import gzip
import sys

import h5py
import nptdms
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
import xlsxwriter
from reading.samples import DT, assert_same, columns_of, dense, ragged, walks

from meb.io import read

X = ragged()
TIMES = np.arange(X.shape[1]) * DT


def write_npz(path, variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)


def write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            file[f"day 1/{name}"] = value


def write_mat(path, variables):
    scipy.io.savemat(path, variables | {"note": "text"}, do_compression=True)


def write_struct(path, variables):
    scipy.io.savemat(path, {"data": variables}, oned_as="column")


def write_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def write_tdms(path, channels, **properties):
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment([nptdms.ChannelObject("g", *c, properties) for c in channels.items()])
    return path


def sheet_of(x):
    return [["track", "time", "x", "y"], *zip(*columns_of(x).values(), strict=True)]


WRITERS = [write_npz, write_hdf5, write_mat, write_struct, write_mat73]
RUN = X[:1]
LAYOUTS = {
    "three axes": ({"x": X, "dt": DT}, {}, X),
    "any name": ({"beads": X, "fps": 100}, {}, X),
    "two axes": ({"x": X[..., 0]}, {"dt": DT}, X[..., :1]),
    "one axis": ({"x": RUN[0, :, 0], "dt": DT}, {}, RUN[..., :1]),
    "named": ({"a": X, "b": X + 1, "dt": DT}, {"columns": "A"}, X),
    "x, y and flat z": ({"y": X[..., 1], "x": X[..., 0], "z": 0 * X[..., 0], "t": TIMES}, {}, X),
    "times with a gap": ({"x": np.delete(RUN, 7, axis=1), "t": np.delete(TIMES, 7)}, {}, RUN),
    "times of each": ({"x": X, "t": TIMES + 0 * X[..., 0]}, {}, X),
    "times down": ({"x": X[..., 0].T, "y": X[..., 1].T, "t": TIMES}, {}, X),
    "runs in columns": ({"x": X[..., 0].T, "t": TIMES}, {"runs_in_columns": True}, X[..., :1]),
    "a vector a run": (
        {"a": X[0, :, 0], "b": X[2, :22, 0], "dt": DT},
        {"runs_in_columns": True},
        X[[0, 2], :, :1],
    ),
    "vectors": (columns_of(X), {}, X),
    "matrix as a table": (
        {"data": np.column_stack(list(columns_of(X).values()))},
        {"track": 1, "time": 2, "columns": [3, 4]},
        X,
    ),
}


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_variables(tmp_path, write, layout):
    variables, options, expected = LAYOUTS[layout]
    write(tmp_path / "data.mat", variables)
    assert_same(read(tmp_path / "data.mat", **options), expected)


@pytest.mark.parametrize("write", WRITERS)
def test_velocities_only_when_asked(tmp_path, write):
    path, v = tmp_path / "data.mat", walks(seed=1)
    write(path, {"x": walks(), "v": v, "dt": DT})
    assert read(path).velocities is None
    ensemble = read(path, velocities="v")
    assert_same(ensemble, walks())
    np.testing.assert_array_equal(dense(ensemble, ensemble.velocities), v)


def test_matlab_4(tmp_path):
    scipy.io.savemat(tmp_path / "old.mat", {"x": X[..., 0], "dt": DT}, format="4")
    assert_same(read(tmp_path / "old.mat"), X[..., :1])


def test_npy_is_mapped(tmp_path):
    path = tmp_path / "x.npy"
    np.save(path, X)
    ensemble = read(path, dt=DT)
    assert_same(ensemble, X)
    owner = ensemble.data
    while not isinstance(owner, np.memmap):
        owner = owner.base
    assert owner.filename == path


def test_npy_in_other_forms(tmp_path, save):
    path = tmp_path / "x.npy"
    np.save(path, np.asfortranarray(X.astype(">f8")))
    assert_same(read(path, dt=DT), X)
    assert_same(read(save(gzip.compress(path.read_bytes()), "x.npy.gz"), dt=DT), X)
    np.save(tmp_path / "records.npy", pd.DataFrame(columns_of(X)).to_records(index=False))
    assert_same(read(tmp_path / "records.npy"), X)
    for k in range(4):
        np.save(tmp_path / f"{k}.npy", X[k])
    assert_same(read([tmp_path / f"{k}.npy" for k in range(4)], dt=DT, columns="1,2"), X)


@pytest.mark.parametrize("runs", [2, 12])
def test_time_down_the_columns_is_not_guessed(tmp_path, refusal, runs):
    np.save(tmp_path / "x.npy", walks(runs, 200)[..., 0].T)
    assert "--runs-in-columns" in refusal(tmp_path / "x.npy", dt=DT)


def test_ambiguous_variables(tmp_path, refusal):
    write_npz(tmp_path / "x.npz", {"a": X, "b": X, "dt": DT})
    message = refusal(tmp_path / "x.npz")
    assert "--columns" in message
    assert "b: 4 × 30 × 2 values" in message
    assert "but --dt is 0.5" in refusal(tmp_path / "x.npz", columns="a", dt=0.5)


def test_pickles_are_not_loaded(tmp_path, refusal):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "loaded").touch, ()

    objects = np.array([Marker(), Marker()])
    np.save(tmp_path / "x.npy", objects)
    np.savez(tmp_path / "x.npz", x=objects)
    assert "pickled" in refusal(tmp_path / "x.npy", dt=DT)
    assert "no array of numbers" in refusal(tmp_path / "x.npz", dt=DT)
    assert not (tmp_path / "loaded").exists()


def test_hdf5_attributes(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["x"] = X
        file["x"].attrs["units"] = "nm"
        file.attrs["dt"] = DT
    assert_same(read(tmp_path / "a.h5"), X)
    assert read(tmp_path / "a.h5").length_unit == "nm"


def test_hdf5_does_not_reach_other_files(tmp_path, refusal):
    write_hdf5(tmp_path / "other.h5", {"x": X})
    X.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["x"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "day 1/x")
    with h5py.File(tmp_path / "stored.h5", "w") as file:
        file.create_dataset("x", X.shape, "f8", external=[(str(tmp_path / "raw"), 0, X.nbytes)])
    assert "no array of numbers" in refusal(tmp_path / "link.h5", dt=DT)
    assert "stored in another file" in refusal(tmp_path / "stored.h5", dt=DT)


def test_huge_hdf5_is_refused_unread(tmp_path, refusal):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (10**6, 10**6), "f8", chunks=(100, 100))
    assert "the limit is 2,000,000,000" in refusal(tmp_path / "a.h5", dt=DT)


def test_tdms(tmp_path):
    channels = {"X": RUN[0, :, 0], "Y": RUN[0, :, 1], "Sum": TIMES}
    ensemble = read(write_tdms(tmp_path / "a.tdms", channels, wf_increment=DT, unit_string="um"))
    assert_same(ensemble, RUN)
    assert (ensemble.length_unit, ensemble.time_unit) == ("µm", "s")
    assert_same(read(write_tdms(tmp_path / "b.tdms", columns_of(X))), X)


def test_parquet(tmp_path):
    table = pl.DataFrame(columns_of(X)).with_columns(more=pl.concat_list("x"))
    table.sample(fraction=1, shuffle=True, seed=0).write_parquet(tmp_path / "run [1].parquet")
    assert_same(read(tmp_path / "run [1].parquet"), X)


def test_excel_keeps_every_digit(tmp_path):
    x = X * 1e-9 / 3
    header, *rows = sheet_of(x)
    rows = [["Day 2"], [], header, ["", "s", "m", "m"], *rows[:5], [], *rows[5:]]
    ensemble = read(write_workbook(tmp_path / "a.xlsx", {"Notes": [["fps", 100]], "Data": rows}))
    assert_same(ensemble, x)
    assert ensemble.length_unit == "m"


def test_excel_sheets(tmp_path, refusal):
    faulty = sheet_of(X)
    faulty[9] = [0, 0.09, "lost", 1]
    path = write_workbook(tmp_path / "a.xlsx", {"One": faulty, "Two": sheet_of(X)})
    assert "'One', 'Two'. Name one with --sheet" in refusal(path)
    assert "no sheet 'Three'" in refusal(path, sheet="Three")
    assert "sheet 'One', row 10: 'lost'" in refusal(path, sheet=1)
    assert_same(read(path, sheet="two"), X)


def test_tables_in_memory():
    table = pd.DataFrame(columns_of(X))
    durations = pd.to_timedelta(table.time, unit="s").dt.round("ms")
    for source in (
        table,
        table.convert_dtypes(),
        table.set_index(["track", "time"]),
        table.set_index("time", drop=False),
        table.assign(track=table.track.map("bead {}".format).astype("category"), time=durations),
        table.assign(time=pd.Timestamp("2024-03-01", tz="UTC") + durations),
        pl.DataFrame(columns_of(X)),
        pl.LazyFrame(columns_of(X)).cast(pl.String),
    ):
        assert_same(read(source), X)


@pytest.fixture
def one_of_each(tmp_path):
    for write in WRITERS:
        write(tmp_path / f"{write.__name__}.mat", columns_of(X))
    np.save(tmp_path / "a.npy", X)
    pl.DataFrame(columns_of(X)).write_parquet(tmp_path / "a.parquet")
    write_workbook(tmp_path / "a.xlsx", {"Data": sheet_of(X)})
    write_tdms(tmp_path / "a.tdms", columns_of(X))
    return sorted(tmp_path.iterdir())


def test_files_cut_short_are_refused(one_of_each, refusal):
    for path in one_of_each:
        content = path.read_bytes()
        path.write_bytes(content[: len(content) * 3 // 4])
        message = refusal(path, dt=DT)
        assert path.name in message
        assert "cut short" in message


@pytest.mark.parametrize(
    ("package", "name"), [("h5py", "write_hdf5.mat"), ("nptdms", "a.tdms"), ("fastexcel", "a.xlsx")]
)
def test_missing_package(one_of_each, tmp_path, refusal, monkeypatch, package, name):
    monkeypatch.setitem(sys.modules, package, None)
    assert 'pip install ".[formats]"' in refusal(tmp_path / name)


def test_damaged_type_in_a_mat_file_does_not_crash(tmp_path, save, refusal):
    scipy.io.savemat(tmp_path / "a.mat", {"x": X})
    tag = np.array([9, X.nbytes], "<u4").tobytes()
    content = (tmp_path / "a.mat").read_bytes().replace(tag, b"\xff" + tag[1:])
    assert "values of no known type" in refusal(save(content, "a.mat"), dt=DT)


def test_rows_dropped_from_a_table_without_times():
    table = pd.DataFrame({"x": X[0, :, 0]}).dropna()
    assert_same(read(table, dt=DT), X[:1, :, :1])
    assert_same(read(table.rename_axis("frame"), dt=DT), X[:1, :, :1])


@pytest.mark.parametrize("runs", [1, 2, 4])
@pytest.mark.parametrize("index", [True, False])
def test_numbers_that_pandas_writes_as_names(save, runs, index):
    x = walks(runs, size=1) + 20
    path = save(pd.DataFrame(x[..., 0].T).to_csv(index=index, float_format="%.17g"))
    assert_same(read(path, dt=DT, runs_in_columns=True), x, warnings=int(not index))
