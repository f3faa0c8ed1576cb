import numpy as np
import pytest

import meb
from meb.paper.direct import direct
from meb.systems import DraggedParticle, Gyrator, Hairpin, Ring, StiffeningTrap, VaryingDiffusion

PAIR = np.array([[1, 0.6], [0.6, 1]])


def run(system, count, dt, duration, **options):
    """Trajectories, the exact answer, and four standard errors of an efficient estimate."""
    exact = meb.exact_entropy(system, dt, duration)
    x = meb.simulate(system, count, dt, duration, substeps=4, **options)
    return x, exact, 4 * np.sqrt(8 * exact.entropy / count)


def plain_meb(x, dt, size, diffusion, polynomial=False):
    """The paper's equations, one step and one coordinate at a time."""
    rates = np.zeros((x.shape[1] - 1, x.shape[2]))
    for step, i in np.ndindex(rates.shape):
        low, width = np.nanmin(x[..., i]), np.nanmax(x[..., i]) - np.nanmin(x[..., i])
        start, end = x[np.isfinite(x[:, step : step + 2]).all(axis=(1, 2))][:, step : step + 2, i].T
        middle, move, weights = (start + end) / 2, end - start, []
        for alpha in range(1, size + 1):
            u = int((1 + np.sqrt(8 * alpha - 7)) / 2)
            centre = low + (alpha - u * (u - 1) / 2) / (u + 1) * width
            weights.append(
                middle**alpha
                if polynomial
                else np.exp(-((middle - centre) ** 2) / (2 * (width / u) ** 2))
            )
        weights = np.array(weights)
        local = move**2 / (2 * dt) if diffusion is None else diffusion[i]
        current = weights @ move / (len(move) * dt)
        rates[step, i] = current @ np.linalg.solve(weights * local @ weights.T / len(move), current)
    return rates


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("weights", ["gaussian", "polynomial"])
@pytest.mark.parametrize("diffusion", [None, [1.0, 2.0, 0.5]])
def test_compiled_sums_match_plain_numpy(diffusion, weights, gaps):
    x = meb.simulate(meb.Chain(3), 700, 0.01, 0.3)
    if gaps:
        x[np.random.default_rng(0).random(x.shape[:2]) < 0.1] = np.nan
    result = meb.bound(x, 0.01, 4, diffusion, weights=weights)
    expected = [plain_meb(x, 0.01, n, diffusion, weights == "polynomial") for n in range(1, 5)]
    np.testing.assert_allclose(result.rate_by_coordinate, expected[-1], rtol=2e-4, atol=1e-4)
    np.testing.assert_allclose(result.saturation, 0.01 * np.sum(expected, axis=(1, 2)), rtol=1e-5)
    np.testing.assert_allclose(result.times, 0.005 + 0.01 * np.arange(30))
    assert result.by_coordinate.sum() == pytest.approx(result.entropy)


def test_general_sums_match_plain_numpy():
    x = meb.simulate(meb.Chain(3), 300, 0.01, 0.3)
    expected = plain_meb(x, 0.01, 3, [1, 2, 0.5])
    for options in (
        {"diffusion": lambda x, t: [1, 2, 0.5]},
        {"diffusion": [1, 2, 0.5], "combined": True},
    ):
        np.testing.assert_allclose(
            meb.bound(x, 0.01, 3, **options).rate_by_coordinate, expected, rtol=1e-5, atol=1e-5
        )


def test_chain_is_too_high_by_the_predicted_noise_even_with_dependent_weights():
    x, exact, tolerance = run(meb.Chain(), 20_000, 0.01, 1)
    result = meb.bound(x, 0.01, 15, 1.0)
    assert (np.diff(result.saturation) >= 0).all()
    assert result.saturation[3] == pytest.approx(
        exact.entropy + 2 * 4 * 5 * 100 / 20_000, abs=tolerance
    )
    assert result.entropy < exact.entropy + result.sampling_bias + tolerance
    at_rest = meb.bound(meb.simulate(meb.Chain(speed=0), 1000, 0.01, 1), 0.01)
    assert at_rest.entropy == pytest.approx(at_rest.sampling_bias, rel=0.1)
    assert "meb.estimate" in at_rest.warnings[0]


def test_hairpin_by_meb_and_by_the_direct_method():
    x, exact, tolerance = run(Hairpin(), 50_000, 0.0719, 7.19)
    shares = (meb.bound(x, 0.0719, 6, 0.5).saturation - 0.004 * np.arange(1, 7)) / exact.entropy
    np.testing.assert_allclose(
        shares[[0, 1, 2, 3, 5]], [0.69, 0.75, 0.94, 0.94, 1], atol=tolerance / exact.entropy
    )
    np.testing.assert_allclose(
        direct(x, 0.0719, Hairpin().dynamics().thermal_force), exact.cumulative, atol=tolerance
    )


def test_direct_method_counts_the_shannon_entropy():
    for system in (
        StiffeningTrap(),
        meb.systems.LinearSystem([1, 2], times=[0, 1], stiffness_factors=[1, 6]),
    ):
        x, exact, tolerance = run(system, 30_000, 0.02, 1)
        np.testing.assert_allclose(
            direct(x, 0.02, system.dynamics().thermal_force), exact.cumulative, atol=tolerance
        )


def test_entropic_bound_in_rate_and_integral_form():
    x, exact, tolerance = run(DraggedParticle(), 20_000, 0.1, 3)

    def bound(weight, form):
        return meb.entropic_bound(x, 0.1, weight=weight, form=form, diffusion=1).entropy

    assert bound(lambda x, t: 1, "rate") == pytest.approx(exact.entropy, abs=tolerance)
    assert bound(lambda x, t: 1, "integral") == pytest.approx(
        (2 + np.exp(-3)) ** 2 / 3, abs=tolerance
    )
    assert bound(lambda x, t: 1 - np.exp(-t), "integral") == pytest.approx(
        exact.entropy, abs=tolerance
    )


@pytest.mark.parametrize("combined", [False, True])
def test_integral_form_with_weights_that_depend_on_time(combined):
    x, exact, tolerance = run(meb.Chain(2), 10_000, 0.02, 1)
    result = meb.bound(
        x,
        0.02,
        diffusion=1,
        weights=lambda x, t: t[:, None] ** np.arange(5),
        form="integral",
        combined=combined,
    )
    np.testing.assert_allclose(result.by_coordinate, exact.by_coordinate, atol=tolerance)
    assert len(result.saturation) == 5


@pytest.mark.parametrize("combined", [False, True])
@pytest.mark.parametrize("diffusion", [PAIR, "measured", None, lambda x, t: PAIR])
def test_off_diagonal_diffusion(diffusion, combined):
    x, exact, tolerance = run(meb.Chain(2, mobility=PAIR), 10_000, 0.002, 0.3)
    result = meb.bound(x, 0.002, 1, diffusion, combined=combined)
    assert result.entropy - result.sampling_bias == pytest.approx(exact.entropy, abs=tolerance)
    np.testing.assert_allclose(result.diffusion, PAIR, atol=0.02)


@pytest.mark.parametrize(
    "diffusion",
    [
        lambda x, t: 1 + 0.6 * np.sin(x),
        lambda x, t: 1 + 0.6 * np.sin(x[:, 0]) + 0 * t,
        lambda x, t: 1 + 0.6 * np.sin(x) + 0 * t,  # Would broadcast to (n, n).
        lambda x, t: 1 + 0.6 * np.sin(x[0]),  # Written for one point.
    ],
)
def test_diffusion_that_depends_on_position_however_it_is_written(diffusion):
    x, exact, tolerance = run(VaryingDiffusion(), 4000, 0.02, 1)
    result = meb.bound(x, 0.02, 3, diffusion)
    assert result.entropy - result.sampling_bias == pytest.approx(exact.entropy, abs=tolerance)


def test_diffusion_that_depends_on_time():
    random, t = np.random.default_rng(0), np.arange(0.01, 1, 0.02)
    x = np.cumsum(
        np.pad(
            3 * 0.02 + np.sqrt(0.04 * (1 + t)) * random.normal(size=(20_000, 50)), ((0, 0), (1, 0))
        ),
        axis=1,
    )
    result = meb.entropic_bound(x, 0.02, weight=lambda x, t: 1, diffusion=lambda x, t: 1 + t)
    assert result.entropy == pytest.approx(9 * np.log(2), abs=4 * np.sqrt(8 * 6.3 / 20_000))


def test_steady_states_circulation_and_angles():
    x, exact, tolerance = run(Gyrator(), 200, 0.02, 100)
    assert meb.bound(x, 0.02, diffusion=[1, 4], steady=True).entropy < 0.01 * exact.entropy
    mixed = meb.bound(x, 0.02, diffusion=[1, 4], steady=True, weights=lambda x, t: x)
    assert mixed.entropy == pytest.approx(0.96 * exact.entropy, abs=tolerance)  # 2 dt too low.
    x, exact, tolerance = run(Ring(), 200, 0.01, 20)
    ring = meb.bound(x, 0.01, 6, 1, steady=True, period=2 * np.pi)
    assert ring.entropy == pytest.approx(exact.entropy, abs=1.5 * tolerance)


@pytest.mark.parametrize("known", [{"relaxation_rate": 1, "diffusion": 1}, {"diffusion": 1}, {}])
def test_underdamped_with_weights_of_velocity(known):
    dt = 0.02 if known else 0.004  # The force adds F² dt / 2 to a B from the increments.
    (x, v), exact, tolerance = run(StiffeningTrap(growth=4, mass=1), 10_000, dt, 2, velocities=True)
    result = meb.bound(x, dt, weights=lambda q, t: q, velocities=v, **known)
    assert result.entropy == pytest.approx(exact.entropy, abs=tolerance)
    assert result.relaxation_rate == pytest.approx(1, abs=4 * np.sqrt(2 / 20_000))


def test_underdamped_with_a_known_irreversible_force():
    """Friction of 3, told as 1 plus a force, has the same irreversible current."""
    (x, v), exact, tolerance = run(
        DraggedParticle(mobility=1 / 3, mass=1), 5000, 0.05, 4, velocities=True
    )
    options = {
        "size": 1,
        "diffusion": 3,
        "velocities": v,
        "irreversible_force": lambda q, t: -2 * q[:, 1],
    }
    assert meb.bound(x, 0.05, relaxation_rate=1, **options).entropy == pytest.approx(
        exact.entropy, abs=tolerance
    )
    assert meb.bound(x, 0.05, **options).relaxation_rate == pytest.approx(
        1, abs=4 * np.sqrt(6 / 20_000)
    )


def test_short_time_uncertainty_relation_tends_to_the_rate_bound():
    gaps = []
    for dt in (0.04, 0.01):
        x = meb.simulate(DraggedParticle(speed=3), 20_000, dt, 1)
        relation = meb.short_time_tur(x, dt, weight=lambda x, t: 1)
        gaps.append(
            relation.sum()
            / meb.entropic_bound(x, dt, weight=lambda x, t: 1, diffusion=1).rate.sum()
            - 1
        )
    np.testing.assert_allclose(gaps, [0.02, 0.005], atol=0.005)  # k dt / 2


def test_koyuk_seifert_bound_of_the_dragged_particle():
    runs = [meb.simulate(DraggedParticle(speed=s), 100_000, 0.1, 5) for s in (3.6, 4, 4.4)]
    exact = meb.exact_entropy(DraggedParticle(speed=4), 0.1, 5).cumulative
    ratio = meb.koyuk_seifert(*runs, change=0.1)[[10, 30]] / exact[[10, 30]]
    g = 1 - 4 * np.exp(-3)
    np.testing.assert_allclose(
        ratio,
        [0.6571, g**2 / (1 - np.exp(-3)) / (1.5 + 2 * np.exp(-3) - np.exp(-6) / 2)],
        rtol=0.06,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 0}, "size must be"),
        ({"form": "total"}, "rate"),
        ({"weights": "fourier"}, "gaussian"),
        ({"weights": lambda x: x}, r"weights\(x, t\)"),
        ({"weights": lambda x, t: np.ones((len(x), 7, 2))}, "shape"),
        ({"weights": lambda x, t: np.where(x > 0, x, np.nan)}, "not finite"),
        ({"irreversible_force": lambda x, t: x}, "velocities"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(meb.InputError, match=message):
        meb.bound(meb.simulate(meb.Chain(2), 50, 0.01, 0.2), 0.01, **options)
