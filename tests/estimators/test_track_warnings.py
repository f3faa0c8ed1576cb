from contextlib import nullcontext

import numpy as np
import polars as pl
import pytest

import meb
from meb.systems import DraggedParticle, Landscape, LinearSystem, Ring

CIRCLING = LinearSystem([[10, 10], [-10, 10]])


def warnings(x, dt=0.01, **options):
    return " ".join(meb.estimate(x, dt, **options).warnings)


@pytest.fixture(scope="module")
def at_rest():
    x = meb.simulate(LinearSystem(np.eye(2)), 200, 0.01, 1)
    assert warnings(x) == ""
    return x


def test_tracks_shifted_to_a_common_start_or_mean(at_rest):
    for steady in (False, True):
        assert "start at the same" in warnings(at_rest - at_rest[:, :1], steady=steady)
    assert "same mean" in warnings(at_rest - at_rest.mean(axis=1, keepdims=True))


def test_particles_in_separate_traps_and_the_remedy():
    x = meb.simulate(CIRCLING, 20, 0.005, 10)
    x += np.random.default_rng(0).uniform(0, 5, (20, 1, 2))
    assert "region of x1, x2 of its own" in warnings(x, 0.005, steady=True)
    result = meb.estimate(x - x.mean(axis=1, keepdims=True), 0.005, steady=True)
    assert not result.warnings and abs(result.mean_rate - 20) < 3 * result.stderr / 10


def test_tracks_that_stay_in_one_of_two_wells_draw_none():
    wells = Landscape(force=[0, 40, 0, -40], walls=[-2, 2])
    assert warnings(meb.simulate(wells, 100, 0.001, 0.5), 0.001) == ""


def test_copied_tracks(at_rest):
    assert "exact copies" in warnings(at_rest[np.random.default_rng(0).integers(200, size=200)])


def test_frames_saved_twice(at_rest):
    assert "nothing moves" in warnings(np.repeat(at_rest, 2, axis=1), 0.005)


@pytest.mark.parametrize("seed", range(4))
def test_a_short_track_of_a_wrapped_angle(seed):
    degrees = np.degrees(meb.simulate(Ring(ripple=0), 1, 0.01, 20, seed)) % 360
    assert "cross its whole range" in warnings(degrees)
    assert "cross its whole range" not in warnings(degrees, period=360)


def test_wrong_relaxation_rate():
    x, v = meb.simulate(DraggedParticle(speed=0, mass=0.5), 300, 0.01, 3, velocities=True)
    assert warnings(x, velocities=v, relaxation_rate=2) == ""
    assert "relaxation rate given" in warnings(x, velocities=v, relaxation_rate=3)


def test_the_papers_bound_warns_of_a_wrong_diffusion_and_of_circulation(at_rest):
    def of_bound(**options):
        return " ".join(meb.bound(at_rest, 0.01, **options).warnings)

    assert "does not match" in of_bound(diffusion=0.1) and "circulation" in of_bound(steady=True)
    assert not any(word in of_bound(diffusion=1) for word in ("does not match", "circulation"))


@pytest.mark.parametrize(
    ("name", "asked"), [("theta", True), ("y_corr", True), ("x_raw", False), ("size", False)]
)
def test_a_column_that_may_be_a_coordinate_is_named(at_rest, name, asked):
    table = pl.DataFrame({"x": at_rest[0, :, 0], name: at_rest[0, :, 1]})
    with pytest.raises(meb.InputError, match=f"--columns x,{name}") if asked else nullcontext():
        assert not meb.read(table, dt=0.01).warnings
    assert not meb.read(table, dt=0.01, columns="x").warnings
