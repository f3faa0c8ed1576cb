"""An estimate from a file is the estimate from the array that the file was written from."""

import numpy as np
import pytest
from reading.samples import DT, text_of, walks

import meb


@pytest.mark.parametrize("start", [0, -0.2, 1.7e9])
def test_same_estimate(save, start):
    x = walks(60, 40)
    x[3, 7] = x[5, 30:] = np.nan
    header, *rows = text_of(x, "id;t;x;y", "{k};{t};{x};{y}").splitlines()
    cells = (row.split(";") for row in reversed(rows))
    rows = [f"{k};{float(t) + start:.2f};{a};{b}".replace(".", ",") for k, t, a, b in cells]
    from_file = meb.estimate(meb.read(save("\n".join([header, *rows, ""]))))
    from_array = meb.estimate(x, dt=DT)
    assert from_file.entropy == pytest.approx(from_array.entropy, rel=1e-6)
    assert from_file.stderr == pytest.approx(from_array.stderr, rel=1e-6)
