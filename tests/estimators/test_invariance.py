import numpy as np
import pytest

import meb

NAMES = [
    "chain-few",
    "coupled-pair",
    "varying-diffusion",
    "stiffening-with-mass",
    "gyrator",
    "ring",
    "chain-noisy",
]


@pytest.fixture(scope="module", params=NAMES)
def case(request):
    case = meb.CASES[request.param]
    data = case.sample(seed=1, trajectories=min(300, case.trajectories))
    return data, meb.estimate(**data)


def test_units_and_origin_change_nothing(case):
    data, expected = case
    scaled = data | {"x": 1e-9 * (data["x"] + 1e6 * data["x"].std()), "dt": 1e3 * data["dt"]}
    for key, factor in (("velocities", 1e-12), ("relaxation_rate", 1e-3), ("period", 1e-9)):
        if key in data:
            scaled[key] = factor * data[key]
    result = meb.estimate(**scaled)
    assert (result.entropy, result.stderr) == pytest.approx(
        (expected.entropy, expected.stderr), rel=1e-6
    )
    np.testing.assert_allclose(1e3 * result.rate, expected.rate, atol=1e-5 * expected.mean_rate)


def test_order_of_trajectories_and_coordinates_changes_nothing(case):
    data, expected = case
    order = np.random.default_rng(0).permutation(len(data["x"]))
    result = meb.estimate(
        **data | {key: data[key][order, :, ::-1] for key in ("x", "velocities") if key in data}
    )
    assert result.entropy == pytest.approx(expected.entropy, abs=0.01 * expected.stderr)
    np.testing.assert_allclose(
        result.by_coordinate[::-1], expected.by_coordinate, atol=0.01 * expected.stderr
    )


def test_wrapping_angles_changes_nothing():
    data = meb.CASES["ring"].sample()
    wrapped = data | {"x": (data["x"] + np.pi) % (2 * np.pi) - np.pi}
    for estimator in (meb.estimate, meb.bound):
        assert estimator(**wrapped).entropy == pytest.approx(estimator(**data).entropy, rel=1e-7)


def test_layout_and_type_change_nothing(tmp_path):
    x = meb.simulate(meb.Chain(2), 100, 0.01, 0.5).astype(np.float32)
    np.save(tmp_path / "x.npy", x)
    expected = meb.estimate(x.astype(float), 0.01).entropy
    for same in (
        x,
        np.asfortranarray(x),
        np.load(tmp_path / "x.npy", mmap_mode="r"),
        x.tolist(),
        x.astype(">f8"),
    ):
        assert meb.estimate(same, 0.01).entropy == pytest.approx(expected, rel=1e-9)
    assert x.flags.writeable
