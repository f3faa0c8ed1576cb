"""Accuracy on a few data sets of many kinds. The scoreboard has the statistics of many."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import meb
from meb.systems import DraggedParticle, Gyrator, LinearSystem, StiffeningTrap


def assert_agrees(result, exact, precision):
    assert abs(result.entropy - exact) < 3.5 * result.stderr
    assert result.stderr < precision
    assert result.ci95[0] < result.entropy < result.ci95[1]
    assert result.by_coordinate.sum() == pytest.approx(result.entropy)
    assert result.cumulative[-1] == pytest.approx(result.entropy)
    assert result.rate.mean() == pytest.approx(result.mean_rate, rel=1e-2)


@pytest.fixture(scope="module")
def results():
    return {name: meb.estimate(**case.sample(seed=0)) for name, case in meb.CASES.items()}


def test_false_alarms_are_rare(results):
    """At one in a hundred, three among sixteen would happen once in 2,000 tries."""
    clean = [name for name, case in meb.CASES.items() if not (case.blurred or case.noise)]
    assert sum(bool(results[name].warnings) for name in clean) < 3


@pytest.mark.parametrize("name", meb.CASES)
def test_each_case(name, results):
    case, result = meb.CASES[name], results[name]
    assert_agrees(result, case.exact(), 1.5 * case.limit)
    if case.blurred or case.noise:
        assert result.diffusion_source == "camera" and result.warnings
    if not result.warnings:
        assert result.diffusion_varies == (name == "varying-diffusion")
    assert result.steady == case.steady
    assert result.saturated
    assert result.duration == pytest.approx(case.duration)


def test_error_bars_hold_in_total_over_time_and_by_coordinate():
    system, repeats = meb.Chain(2), 60
    exact = meb.exact_entropy(system, 0.01, 0.5)
    results = [
        meb.estimate(meb.simulate(system, 200, 0.01, 0.5, seed, substeps=3), 0.01)
        for seed in range(repeats)
    ]
    scores = np.array(
        [
            [
                (r.entropy - exact.entropy) / r.stderr,
                *(r.by_coordinate - exact.by_coordinate) / r.by_coordinate_stderr,
            ]
            for r in results
        ]
    )
    assert (np.abs(scores.mean(axis=0)) < 0.2 + 3 / np.sqrt(repeats)).all()
    np.testing.assert_allclose(scores.std(axis=0), 1, atol=3.5 / np.sqrt(2 * repeats))
    for band, truth in (
        ("rate_ci95", np.diff(exact.cumulative) / 0.01),
        ("cumulative_ci95", exact.cumulative[1:]),
    ):
        low, high = np.moveaxis([getattr(r, band) for r in results], 1, 0)
        assert 0.9 < np.mean((low <= truth) & (truth <= high)) < 0.995


@pytest.mark.parametrize("name", ["chain", "gyrator", "dragged-with-mass"])
def test_missing_points(name):
    case = meb.CASES[name]
    result = meb.estimate(**case.sample(seed=0, missing=0.1))
    assert_agrees(result, case.exact(), 2.5 * case.limit)
    assert result.steady == case.steady and not result.warnings


def test_a_gap_is_not_bridged():
    x = meb.simulate(DraggedParticle(), 300, 0.02, 2)
    x[::2, 50] = np.nan
    moved = x.copy()
    moved[::2, 51:] += 0.3  # What happened in the gap must not count as a step.
    options = {"dt": 0.02, "diffusion": 1, "weight": lambda x, t: 1}
    assert meb.entropic_bound(moved, **options).entropy == pytest.approx(
        meb.entropic_bound(x, **options).entropy
    )


def test_fast_oscillating_protocol():
    t = np.linspace(0, 3, 601)
    system = LinearSystem(2, times=t, forces=3 * np.sin(4 * np.pi * t))
    assert_agrees(
        meb.estimate(meb.simulate(system, 300, 0.01, 3), 0.01),
        meb.exact_entropy(system, 0.005, 3).entropy,
        1,
    )


def test_drift_far_larger_than_the_noise():
    system = DraggedParticle(stiffness=3, speed=300)
    result = meb.estimate(meb.simulate(system, 200, 0.01, 2, substeps=4), 0.01)
    assert_agrees(result, meb.exact_entropy(system, 0.01, 2).entropy, 0.03 * result.entropy)


def test_weakly_damped_oscillation_is_not_taken_for_a_camera():
    system = DraggedParticle(stiffness=25, mobility=2, mass=1)
    x, v = meb.simulate(system, 500, 0.02, 5, substeps=4, velocities=True)
    result = meb.estimate(x, 0.02, velocities=v, relaxation_rate=0.5)
    assert_agrees(result, meb.exact_entropy(system, 0.02, 5).entropy, 0.2)
    assert not result.warnings


def test_circulation_among_many_coordinates():
    system = meb.Chain(8, speed=0, temperature=np.linspace(1, 6, 8) ** 2)
    result = meb.estimate(meb.simulate(system, 1, 0.005, 400), 0.005)
    assert_agrees(result, meb.exact_entropy(system, 400, 400).entropy, 0.15 * result.entropy)


def test_entropy_is_the_same_in_curved_coordinates():
    """The map makes B a matrix that depends on position, and the flow nonlinear."""
    x = meb.simulate(Gyrator(), 1, 0.02, 3000)
    result = meb.estimate(x + 0.5 * np.sin(0.7 * x[..., ::-1]), 0.02)
    assert result.diffusion_varies
    assert result.entropy == pytest.approx(meb.estimate(x, 0.02).entropy, abs=result.stderr)


@pytest.mark.parametrize("given", [False, True])
def test_temperature_that_changes_in_time(given):
    def diffusion(x, t):
        return 1 + 2 * np.sin(np.pi * t) ** 2

    def moments(t, y):
        b = diffusion(0, t)
        return [2 * b - 6 * y[0], (b / y[0] - 3) ** 2 * y[0] / b]

    random = np.random.default_rng(0)
    path = [random.normal(size=2000) / np.sqrt(3)]
    for t in np.arange(0.001, 2, 0.002):
        path.append(0.994 * path[-1] + np.sqrt(0.004 * diffusion(0, t)) * random.normal(size=2000))
    result = meb.estimate(np.transpose(path[::5]), 0.01, diffusion=diffusion if given else None)
    assert_agrees(result, solve_ivp(moments, (0, 2), [1 / 3, 0], rtol=1e-8).y[1, -1], 0.08)
    assert result.diffusion_varies and result.diffusion[0, 0] == pytest.approx(2, rel=0.04)


def test_friction_is_measured_if_not_given():
    system = StiffeningTrap(growth=4, mobility=0.25, mass=2)
    x, v = meb.simulate(system, 2000, 0.01, 2, velocities=True)
    result = meb.estimate(x, 0.01, velocities=v)
    assert_agrees(result, meb.exact_entropy(system, 0.01, 2).entropy, 0.1 * result.entropy)
    assert result.relaxation_rate == pytest.approx(2, abs=4 * np.sqrt(4 / 4000))
    assert result.diffusion == pytest.approx(1, abs=0.02)


def test_equilibrium_is_called_consistent_with_zero():
    result = meb.estimate(meb.simulate(DraggedParticle(speed=0), 1, 0.02, 400), 0.02)
    assert result.consistent_with_zero and "consistent with zero" in str(result)
    assert "consistent with zero" not in str(meb.estimate(**meb.CASES["dragged"].sample()))


def test_tracks_with_no_common_start_are_pooled():
    random = np.random.default_rng(0)
    x = 100 * random.random((300, 1)) + np.cumsum(0.3 + random.normal(size=(300, 150)), axis=1)
    since = np.arange(150) - random.integers(100, size=(300, 1))
    x[(since < 0) | (since > 40)] = np.nan
    result = meb.estimate(x, 1)
    assert result.steady and result.duration == 40
    assert_agrees(result, 40 * 0.3**2 / 0.5, 0.7)
