"""`estimate` may improve, but stays within one standard error of release 1 on the same data."""

import numpy as np
import pytest

import meb

OPTIONS = {
    "pair": {"diffusion": 1.0},
    "gaps": {},
    "coupled": {},
    "ring": {"steady": True, "period": 2 * np.pi},
    "inertial": {"relaxation_rate": 1.0},
}


def estimated(name, data):
    x, options = data[name], OPTIONS[name]
    if name == "inertial":
        x, options = x[..., :1], options | {"velocities": x[..., 1:]}
    return meb.estimate(x, 0.02, **options)


@pytest.mark.parametrize("name", OPTIONS)
def test_estimate(name, data, pinned):
    result, old = estimated(name, data), pinned["estimate"][name]
    assert result.entropy == pytest.approx(old["entropy"], abs=old["stderr"])
    assert old["stderr"] / 1.5 < result.stderr < old["stderr"] * 1.5
    assert result.duration == pytest.approx(old["duration"])
