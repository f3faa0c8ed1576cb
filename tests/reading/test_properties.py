"""Whatever a table holds, the reader returns an ensemble or raises InputError."""

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from reading.samples import assert_same, ragged, text_of, walks

from meb.errors import InputError
from meb.io import read

seeded = settings(
    max_examples=200,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

TOKENS = [
    *',;\t \n\r"#.-e0159\0',
    "nan",
    "inf",
    "1e308",
    "1,234",
    "x",
    "time",
    "frame",
    "µ",
    "\n\n",
]
edits = st.lists(
    st.tuples(
        st.integers(0, 300), st.integers(0, 12), st.sampled_from(TOKENS) | st.text(max_size=3)
    ),
    max_size=5,
)
options = st.sampled_from(
    [{}, {"dt": 0.01}, {"runs_in_columns": True}, {"decimal": ","}, {"time": 2, "columns": "3"}]
)


@seeded
@given(edits, options)
def test_damaged_table(save, edits, options):
    text = text_of(walks(2, 6))
    for start, length, token in edits:
        text = text[:start] + token + text[start + length :]
    try:
        ensemble = read(save(text), **options)
    except InputError as error:
        assert "tracks.csv" in str(error)
    else:
        assert ensemble.steps > 0
        assert 0 < ensemble.dt < np.inf


@settings(seeded, max_examples=60)
@given(
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("  ", "."), (" ", ",")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["", "Run 7\n\n", "# 1 2 3 4\n", "fps: 100\n"]),
    st.randoms(use_true_random=False),
)
def test_combined_forms(save, marks, line_end, encoding, title, random):
    header, *rows = text_of(ragged(), "Track,t [s],x (µm),y (µm)").splitlines()
    random.shuffle(rows)
    text = "\n".join([header, *rows, ""]).replace(",", "|").replace(".", marks[1])
    text = (title + text.replace("|", marks[0])).replace("\n", line_end)
    assert_same(read(save(text.encode(encoding))), ragged())
