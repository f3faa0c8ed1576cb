"""However a table of text is saved, it gives back the array that it was written from."""

import bz2
import gzip
import lzma
import random
import re

import numpy as np
import pytest
from reading.samples import DT, assert_same, dense, ragged, text_of, walks

from meb.io import read
from meb.io.formats import text_encoding
from meb.progress import listening

X = ragged()
CLEAN = text_of(X, "track,time (s),x (µm),y (µm)")
HEADER, *ROWS = CLEAN.splitlines()


def table(*lines):
    return "\n".join(lines) + "\n"


FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", " "),
    "aligned": table(*("  " + line.replace(",", "    ") + " " for line in [HEADER, *ROWS])),
    "tabs and spaces": table(
        HEADER.replace(",", "\t"), *(r.replace(",", " ", 1) for r in ROWS)
    ).replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas, spaces": CLEAN.replace(",", " ").replace(".", ","),
    "decimal commas, quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "minus signs": CLEAN.replace("-", "−"),
    "Fortran": text_of(X, HEADER, "{k},{t:.4E},{x:.9E},{y:.9E}").replace("E", "D"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, no mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CRCRLF": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "title": table("Beads in a trap, day 2", "", "Frame rate,100", "1,2,3,4", HEADER, *ROWS),
    "padded title": table("Position,,,", ",,,", HEADER, *ROWS, ",,,"),
    "comments": table("# made 2024, 1, 2", HEADER, *ROWS[:9], "# pause, 1", *ROWS[9:]),
    "names in a comment": "# track time (s) x (µm) y (µm)\n" + table(*ROWS).replace(",", " "),
    "unit row": table("track,time,x,y", ",s,µm,µm", *ROWS),
    "unit row in brackets": table("track time x y", "[-] [sec] [um] [um]", *ROWS).replace(",", " "),
    "empty rows": table("", HEADER, "", *ROWS[:9], "  ", ",,,", *ROWS[9:], "", ""),
    "letter case": table("TRACK,Time [s],X_um,Y/µm", *ROWS),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": table(HEADER, *(row + "," for row in ROWS)),
    "shuffled": table(HEADER, *random.Random(0).sample(ROWS, len(ROWS))),
    "other order": text_of(X, "y (µm),x (µm),time (s),track", "{y},{x},{t:.2f},{k}"),
    "text labels": text_of(X, HEADER, '"cell {k}, left",{t:.2f},{x},{y}'),
    "other columns": text_of(X, HEADER + ",mass,note", "{k},{t:.2f},{x},{y},{n}.5,so so"),
    "flat z": text_of(X, HEADER + ",z (µm)", "{k},{t:.2f},{x},{y},0.0"),
    "row names of R": text_of(X, HEADER.replace(",", "\t"), '"{n}"\t{k}\t{t:.2f}\t{x}\t{y}'),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_array(save, form):
    ensemble = read(save(FORMS[form]))
    assert_same(ensemble, X)
    assert (ensemble.length_unit, ensemble.time_unit) == ("µm", "s")


@pytest.mark.parametrize("form", ["CRLF", "UTF-16", "shuffled", "empty rows", "gzip"])
def test_file_of_many_pieces(save, monkeypatch, form):
    monkeypatch.setattr(text_encoding, "PIECE", 301)
    assert_same(read(save(FORMS[form])), X)


def test_lines_are_counted_across_pieces(save, refusal, monkeypatch):
    monkeypatch.setattr(text_encoding, "PIECE", 301)
    text = table(HEADER, "", *ROWS[:80], "3,9,oops,1", *ROWS[80:]).replace("\n", "\r\n")
    assert "line 83: 'oops'" in refusal(save(text))


@pytest.mark.parametrize("missing", ["", "NaN", "nan", "NA", "#N/A", " ", "None"])
def test_missing_cell_is_a_gap(save, missing):
    x = walks()
    text = text_of(x).replace(f",{x[1, 8, 0]},", f",{missing},")
    x[1, 8] = np.nan
    assert_same(read(save(text)), x)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234", "1,240", "1,25"], {}, [1.234, 1.24, 1.25]),
        (["1,234", "1,240", "999"], {"decimal": ","}, [1.234, 1.24, 999]),
        (["1,234", "1,240", "999"], {"decimal": "."}, [1234, 1240, 999]),
        (["1.234", "1.240", "999"], {"decimal": ","}, [1234, 1240, 999]),
        (["1.234", "1.240", "999"], {}, [1.234, 1.24, 999]),
        (["1,234.5", "1,234,567", "999.5"], {}, [1234.5, 1234567, 999.5]),
        (["1.234,5", "1\u00a0234,5", "999,5"], {}, [1234.5, 1234.5, 999.5]),
    ],
)
def test_decimal_and_thousands_marks(save, cells, options, expected):
    text = table("t (s);x", *(f"{i};{cell}" for i, cell in enumerate(cells)))
    assert dense(read(save(text), **options)).ravel().tolist() == expected


@pytest.mark.parametrize("header", ["x\n", "position (nm)\n", ""])
def test_one_column(save, header):
    x = walks(1, size=1)
    text = header + table(*map(str, x.ravel()))
    assert_same(read(save(text), dt=DT), x)
    options = {} if header else {"decimal": ","}
    assert_same(read(save(text.replace(".", ",")), dt=DT, **options), x)


def test_blank_line_in_one_column_is_not_bridged(save):
    ensemble = read(save("x\n0.5\n0.6\n\n0.8\n0.9\n"), dt=DT)
    assert_same(ensemble, np.array([[[0.5], [0.6], [np.nan], [0.8], [0.9]]]), warnings=1)
    assert "line 4" in ensemble.warnings[0]


def test_empty_cells_without_times_are_not_bridged(save):
    x = walks(1, 6)
    text = text_of(x, "x,y", "{x},{y}").replace(f"{x[0, 2, 0]},{x[0, 2, 1]}", ",")
    x[0, 2] = np.nan
    assert_same(read(save(text), dt=DT), x)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("time,bead 1,bead 2,bead 3,bead 4\n", {}),
        ("time,1,2,3,4\n", {}),
        ("time,17,20,21,30\n", {}),
        ("t,x1,x2,x3,x4\n", {}),
        ("", {"time": 1}),
        ("", {"time": "1", "columns": "2,3,4,5"}),
    ],
)
def test_runs_in_columns(save, header, options):
    x = X[..., :1]
    rows = [",".join(map(str, [i / 100, *x[:, i, 0]])) for i in range(x.shape[1])]
    text = header + table(*rows).replace("nan", "")
    assert_same(read(save(text), runs_in_columns=True, **options), x)


def test_runs_of_two_coordinates_in_columns(save):
    rows = [",".join(map(str, X[:, i].ravel())) for i in range(X.shape[1])]
    path = save(table("x1,y1,x2,y2,x3,y3,x4,y4", *rows))
    assert_same(read(path, dt=DT, runs_in_columns=True), X)


def test_one_file_a_run(save):
    paths = [save(text_of(X[k : k + 1], "t,x,y", "{t:.2f},{x},{y}"), f"{k}.csv") for k in range(4)]
    assert_same(read(paths), X)


def test_pooled_tables_keep_equal_labels_apart(save):
    assert_same(read([save(text_of(X[:2]), "a.csv"), str(save(text_of(X[2:]), "b.csv"))]), X)


def test_progress_is_reported(save):
    path, seen = save(CLEAN), []
    with listening(lambda *step: seen.append(step)):
        read(path)
    assert ("reading tracks.csv", len(CLEAN.encode()), len(CLEAN.encode())) in seen


def test_path_that_starts_at_zero_keeps_its_first_point(save):
    x = walks(1, size=1)
    x[0, 0] = 0
    assert_same(read(save(table(*(f"{value:.9g}" for value in x.ravel()))), dt=DT), x)
