from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import expm

import meb
from meb.compute.streams import fill_normal, open_streams
from meb.dynamics import LineDynamics
from meb.exact.fokker_planck import solve_fokker_planck
from meb.simulation.integrator import integrate
from meb.simulation.tabulation import tabulate
from meb.systems import DraggedParticle, Hairpin, Landscape, Ring, StiffeningTrap, VaryingDiffusion


@dataclass
class Custom:
    equation: LineDynamics

    def dynamics(self):
        return self.equation


def advance(system, start, h, steps):
    """The integrator's path from `start` (variables, lanes), and the normals that it drew."""
    equation = tabulate(system.dynamics(), h, steps)
    out = np.empty((start.shape[1], steps + 1, len(start)))
    integrate(equation, start.copy(), open_streams(1, 0, start.shape[1]), 1, out)
    states = open_streams(1, 0, start.shape[1])
    normals = np.empty(((steps + 1) // 2, 2 * equation.sources, start.shape[1]), np.float32)
    for two_steps in normals:
        fill_normal(states, two_steps)
    return out, normals.astype(float).reshape(-1, equation.sources, start.shape[1])[:steps]


def heun(x, drift, kicks, h):
    for n, kick in enumerate(kicks):
        guess = x + h * drift(x, n * h) + kick
        x = x + h * (drift(x, n * h) + drift(guess, (n + 1) * h)) / 2 + kick
    return x.T


def test_chain_matches_plain_numpy():
    mobility = np.array([[1, 0.4, 0], [0.4, 2, 0.3], [0, 0.3, 1]])
    stiffness = 5 * np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 2]])
    start = np.random.default_rng(0).normal(size=(3, 21))
    out, z = advance(meb.Chain(3, mobility=mobility, temperature=2), start, 0.01, 15)
    kicks = np.linalg.cholesky(2 * 0.01 * 2 * mobility) @ z
    expected = heun(
        start, lambda x, t: mobility @ (np.array([[0], [0], [25 * t]]) - stiffness @ x), kicks, 0.01
    )
    np.testing.assert_allclose(out[:, -1], expected, atol=1e-12)


def test_underdamped_particle_matches_plain_numpy():
    start = np.random.default_rng(0).normal(size=(2, 21))
    out, z = advance(
        StiffeningTrap(3, growth=2, mobility=0.25, temperature=5, mass=2), start, 0.01, 16
    )
    kicks = np.array([[0], [np.sqrt(2 * 0.01 * 5 / (0.25 * 2**2))]]) * z
    expected = heun(
        start, lambda q, t: np.array([q[1], -2 * q[1] - 1.5 * (1 + 2 * t) * q[0]]), kicks, 0.01
    )
    np.testing.assert_allclose(out[:, -1], expected, atol=1e-12)


def test_hairpin_matches_plain_numpy_away_from_the_walls():
    force = [1.0, -3, 2, 0.5, -4, 1]
    start = np.linspace(3.5, 6.5, 40)[None]
    out, z = advance(Hairpin(force, diffusion=0.1), start, 0.05, 30)

    def drift(x, t):
        return 0.1 / 4.141947 * (np.polyval(force[::-1], (x - 5.04) / 4.03) + 5 * t / 7.19)

    np.testing.assert_allclose(
        out[:, -1], heun(start, drift, np.sqrt(2 * 0.1 * 0.05) * z, 0.05), atol=1e-11
    )


@pytest.mark.parametrize("side", [-1, 1])
def test_a_wall_is_exact_for_a_constant_force_at_any_step(side):
    x = meb.simulate(Landscape([2 * side], walls=[-20, 20]), 200_000, 0.5, 2, substeps=1)
    assert stats.kstest(20 - side * x[:, -1, 0], stats.expon(scale=0.5).cdf).pvalue > 1e-3


def order(errors):
    return np.log2(np.abs(errors[0] / errors[1]))


@pytest.mark.parametrize(
    "system", [meb.Chain(3), DraggedParticle(stiffness=4), DraggedParticle(mass=0.5)]
)
def test_linear_systems_converge_at_second_order(system):
    """The end point is linear in the start and the noise, so regression gives its exact moments."""
    dynamics, duration = system.dynamics(), 0.4
    size = len(dynamics.mean)
    driven = np.zeros((size + 2, size + 2))  # State, time and a constant.
    driven[:size, :size], driven[:size, size], driven[size, -1] = (
        dynamics.matrix,
        dynamics.push(np.ones(1)),
        1,
    )
    errors = []
    for steps in (20, 40):
        start = np.random.default_rng(0).normal(size=(size, 200))
        out, z = advance(system, start, duration / steps, steps)
        design = np.vstack([np.ones((1, 200)), start, z.reshape(-1, 200)])
        fit = np.linalg.lstsq(design.T, out[:, -1])[0]
        mean, flow, noise = fit[0], fit[1 : size + 1].T, fit[size + 1 :].T
        covariance = flow @ dynamics.covariance @ flow.T + noise @ noise.T
        errors.append(
            [
                np.linalg.norm(mean - expm(driven * duration)[:size, -1]),
                np.linalg.norm(covariance - dynamics.covariance),
            ]
        )
    np.testing.assert_allclose(order(np.array(errors)), 2, atol=0.25)


@pytest.mark.parametrize("diffusion", [0.5, lambda x: 0.5 + 0.2 * np.tanh(x)])
def test_nonlinear_force_converges_at_second_order(diffusion):
    """The error of ⟨x⟩ against Fokker–Planck; ⟨x²⟩ too, as one error may cross zero."""
    ramp = LineDynamics(
        -6, 6, lambda t: np.column_stack([4 * t, 0 * t - 12]), diffusion, lambda x: -np.sin(x)
    )
    density = solve_fokker_planck(ramp, np.array([0, 1.0]))[2]
    centres = np.linspace(-6, 6, 2 * len(density) + 1)[1::2]
    errors = []
    for substeps in (2, 4):
        x = meb.simulate(Custom(ramp), 4_000_000, 1, 1, substeps=substeps)[:, -1, 0]
        errors.append(
            np.hypot(*(np.mean(x**n) - np.average(centres**n, weights=density) for n in (1, 2)))
        )
    assert order(errors) > 1.7


def boltzmann(force, low, high):
    grid = np.linspace(low, high, 4001)
    below = cumulative_trapezoid(
        np.exp(cumulative_trapezoid(force(grid), grid, initial=0)), grid, initial=0
    )
    return lambda x: np.interp(x, grid, below / below[-1])


def test_equilibrium_stays_equilibrium_at_the_walls():
    force = [1.5, 6, 0, -3]  # It pushes against both walls.
    x = meb.simulate(Hairpin(force, diffusion=1, loading_rate=0), 200_000, 0.5, 3, substeps=50)[
        ..., 0
    ]
    law = boltzmann(lambda x: np.polyval(force[::-1], (x - 5.04) / 4.03) / 4.141947, 1.01, 9.07)
    assert x.min() >= 1.01 and x.max() <= 9.07
    for frame in (0, -1):
        assert stats.kstest(x[:, frame], law).pvalue > 1e-3
        for near, share in ((x[:, frame] < 1.11, law(1.11)), (x[:, frame] > 8.97, 1 - law(8.97))):
            assert abs(near.sum() - share * len(x)) < 4 * np.sqrt(share * len(x))


def test_equilibrium_stays_equilibrium_where_diffusion_varies():
    x = meb.simulate(VaryingDiffusion(speed=0), 100_000, 0.5, 1)
    assert stats.kstest(x[:, -1, 0], stats.norm(scale=3**-0.5).cdf).pvalue > 1e-3


def test_equilibrium_stays_equilibrium_in_the_chain_and_with_mass():
    x = meb.simulate(meb.Chain(3, speed=0, temperature=2), 100_000, 0.25, 1, substeps=50)
    expected = 2 / 5 * np.array([[3, 2, 1], [2, 4, 2], [1, 2, 3]]) / 4
    x_v = meb.simulate(
        DraggedParticle(4, speed=0, mass=0.5), 100_000, 0.5, 2, substeps=25, velocities=True
    )
    for frame in (0, -1):
        np.testing.assert_allclose(np.cov(x[:, frame].T), expected, atol=4 * 0.4 * np.sqrt(2e-5))
        np.testing.assert_allclose(
            [q[:, frame].var() for q in x_v], [1 / 4, 2], rtol=4 * np.sqrt(2e-5)
        )


def test_ring_starts_in_its_steady_state():
    angle = meb.simulate(Ring(), 50_000, 4, 4)[..., 0] % (2 * np.pi)
    assert stats.ks_2samp(angle[:25_000, 0], angle[25_000:, 1]).pvalue > 1e-3


def test_a_trajectory_depends_only_on_the_seed_and_its_number():
    many = meb.simulate(Hairpin(), 5000, 0.1, 1, seed=4, substeps=4)
    np.testing.assert_array_equal(
        meb.simulate(Hairpin(), 37, 0.1, 1, seed=4, substeps=4), many[:37]
    )
    np.testing.assert_array_equal(
        meb.simulate(Hairpin(), 37, 0.2, 1, seed=4, substeps=8), many[:37, ::2]
    )
    assert not np.any(meb.simulate(Hairpin(), 37, 0.1, 1, seed=5, substeps=4) == many[:37])


@pytest.mark.parametrize(
    ("system", "changes", "message"),
    [
        (meb.Chain(), {"dt": -0.01}, "dt must be positive"),
        (meb.Chain(), {"dt": 0.25, "substeps": 1}, "unstable.*substeps to 24"),
        (meb.Chain(), {"dt": 0.03}, "number of steps is whole"),
        (meb.Chain(), {"trajectories": 2.5}, "trajectories must be a whole number"),
        (meb.Chain(), {"trajectories": 1e15}, "GB of memory"),
        (meb.Chain(), {"velocities": True}, "Give it a mass"),
        (meb.Chain(beads=0), {}, "beads must be"),
        (meb.Chain(2, mobility=[[1, 2], [2, 1]]), {}, "mobility must be positive"),
        (Hairpin([1, 2]), {}, "diffusion is missing"),
        (meb.systems.LinearSystem(-1), {}, "does not confine"),
        ("chain", {}, "not a system"),
    ],
)
def test_bad_settings_are_named(system, changes, message):
    with pytest.raises(meb.InputError, match=message):
        meb.simulate(system, **{"trajectories": 10, "dt": 0.01, "duration": 1} | changes)
