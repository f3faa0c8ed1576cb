"""The flags that say how a file is read, and the account of it in the summary."""

import json

import numpy as np
import pytest

import meb

X = np.random.default_rng(0).normal(0, 0.2, (1, 400, 2)).cumsum(axis=1)


def test_axes_and_scale(command):
    np.save("xy.npy", X[0].T)
    status, _, error = command("estimate", "xy.npy", "--dt", 0.1)
    assert status == 2 and "--axes coordinate,time" in error
    flags = "--dt 0.1 --axes coordinate,time --scale 2,3 --lost none --json"
    found = json.loads(command("estimate", "xy.npy", *flags.split())[1])
    np.testing.assert_allclose(found["diffusion"], meb.estimate(X * [2, 3], 0.1).diffusion)
    assert "axes coordinate (2) × time (400)" in found["reading"]["read"]


def test_the_summary_has_the_account_and_the_periods_apply(command):
    angle = (X[0, :, 0] * 3 + np.pi) % (2 * np.pi) - np.pi
    header = "FIELDS time phi metad.bias\nSET min_phi -pi\nSET max_phi pi"
    rows = np.column_stack([np.arange(400) / 10, angle, X[0, :, 1]])
    np.savetxt("COLVAR", rows, header=header, comments="#! ")
    assert "Left out column 'metad.bias'" in " ".join(command("estimate", "COLVAR")[1].split())
    found = json.loads(command("estimate", "COLVAR", "--json")[1])
    assert found["entropy"] == pytest.approx(meb.estimate(angle, 0.1, period=2 * np.pi).entropy)
    assert "reading" not in found["warning_codes"]
