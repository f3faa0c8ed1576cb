"""Records as laboratories make them. Each function takes a seed and a number of trajectories."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import solve_banded

from meb.arrays import Array
from meb.dynamics import LinearDynamics, LineDynamics, System
from meb.simulation.sampling import simulate
from meb.systems import LinearSystem

Recorder = Callable[[int, int], Array]

ENGINE_PERIOD = 1.237


@dataclass(frozen=True)
class Given:
    """A system that is given by its equation."""

    equation: LinearDynamics | LineDynamics

    def dynamics(self) -> LinearDynamics | LineDynamics:
        """Return the equation."""
        return self.equation


def ideal(system: System, dt: float, duration: float, substeps: int = 2) -> Recorder:
    """Return a recorder of the exact positions at each frame."""
    return lambda seed, count: simulate(system, count, dt, duration, seed, substeps=substeps)


def behind_diode(system: System, dt: float, duration: float) -> Recorder:
    """Return a recorder that sees 30% at once, and 70% through a first-order lag of 0.03."""

    def record(seed: int, count: int) -> Array:
        from scipy.signal import lfilter  # Slow to import.

        x, kept = simulate(system, count, dt / 4, duration, seed, substeps=1), np.exp(-dt / 0.12)
        slow = x[:, :1] + lfilter([(1 - kept) / 2] * 2, [1, -kept], x - x[:, :1], axis=1)
        return np.ascontiguousarray((0.3 * x + 0.7 * slow)[:, ::4])

    return record


def smoothed(system: System, dt: float, duration: float) -> Recorder:
    """Return a recorder of the centred mean of five frames; the first frame stands for earlier."""

    def record(seed: int, count: int) -> Array:
        x = simulate(system, count, dt, duration + 2 * dt, seed, substeps=2)
        x = np.pad(x, ((0, 0), (2, 0), (0, 0)), mode="edge")
        return np.lib.stride_tricks.sliding_window_view(x, 5, axis=1).mean(axis=3)

    return record


def noisy(recorder: Recorder, error: float) -> Recorder:
    """Return the recorder with a Gaussian error in each position."""

    def record(seed: int, count: int) -> Array:
        x = recorder(seed, count)
        return x + error * np.random.default_rng([seed, 1]).standard_normal(x.shape)

    return record


def limit_cycle(seed: int, count: int) -> Array:
    """dz = (1 − |z|² + 3i) z dt with B = 0.001, every 0.02 for 2,000; in polar coordinates."""
    radial = LineDynamics(
        0.7, 1.3, lambda t: np.zeros((1, 1)), 1e-3, lambda r: 1e3 * (r - r**3) + 1 / r
    )
    r = simulate(Given(radial), count, 0.02, 2000, seed, substeps=2)[..., 0]
    random = np.random.default_rng([seed, 1])
    turns = 0.06 + np.sqrt(4e-5 / (r[:, 1:] * r[:, :-1])) * random.standard_normal(r[:, 1:].shape)
    angle = np.cumsum(np.hstack([random.uniform(0, 2 * np.pi, (count, 1)), turns]), axis=1)
    return np.dstack([r * np.cos(angle), r * np.sin(angle)])


def late_channel(seed: int, count: int) -> Array:
    """A coupled pair in equilibrium, whose second coordinate is read half a frame late."""
    x = simulate(
        LinearSystem(np.eye(2), [[1, 0.6], [0.6, 1]]), count, 0.01, 2000.01, seed, substeps=1
    )
    return np.dstack([x[:, :-1:2, 0], x[:, 1::2, 1]])


def from_any_phase(system: System, period: float) -> Recorder:
    """Return a recorder of 2,000 time units at 0.01, that starts at a random time after five."""

    def record(seed: int, count: int) -> Array:
        start = 500 + np.random.default_rng([seed, 1]).integers(round(period / 0.01))
        return simulate(system, count, 0.01, 2010, seed, substeps=2)[:, start : start + 200_001]

    return record


def heat_engine(seed: int, count: int) -> Array:
    """Stiffness 3 + 2 sin φ and B = 2 + cos φ, with a period of 1.237; 2,000 time units at 0.01.

    The position is √v(t) times a plain trap's, read at the times ∫ B / v dt; v is its variance.
    """
    turns = 0.01 * np.arange(200_001) / ENGINE_PERIOD + np.random.default_rng([seed, 1]).random()
    phases, variance, clock, _ = engine_cycle()
    times = np.interp(turns % 1, phases, clock) + turns // 1 * clock[-1]
    kept = np.exp(-np.diff(times, prepend=-np.inf))
    kicks = np.sqrt(1 - kept**2) * np.random.default_rng([seed, 2]).standard_normal(
        (count, len(kept))
    )
    bands = np.array([np.ones(len(kept)), np.append(-kept[1:], 0)])
    plain = solve_banded((1, 0), bands, kicks.T).T
    return (np.sqrt(np.interp(turns % 1, phases, variance)) * plain)[..., None]


@cache
def engine_cycle() -> tuple[Array, Array, Array, float]:
    """Return the heat engine's phases, its variance v and ∫ B / v dt at them, and its EP rate."""

    def change(turn: float, state: Array) -> Array:
        k, b, v = 3 + 2 * np.sin(2 * np.pi * turn), 2 + np.cos(2 * np.pi * turn), state[0]
        return ENGINE_PERIOD * np.array([2 * (b - k * v), b / v, (b - k * v) ** 2 / (b * v)])

    from scipy.integrate import solve_ivp  # Slow to import.

    phases = np.linspace(0, 1, 2001)
    v, clock, entropy = solve_ivp(
        change, (-4, 1), [1, 0, 0], t_eval=phases, rtol=1e-9, atol=1e-12
    ).y
    return phases, v, clock - clock[0], float(entropy[-1] - entropy[0]) / ENGINE_PERIOD


def _free(seed: int, count: int) -> Array:
    """Particles with B = 1, spread evenly over a square of side 5, for 200 frames of 0.01."""
    random = np.random.default_rng([seed, 1])
    steps = np.sqrt(0.02) * random.standard_normal((count, 200, 2))
    steps[:, 0] = random.uniform(0, 5, (count, 2))
    return np.cumsum(steps, axis=1)


def lost_at_the_edge(seed: int, count: int) -> Array:
    """Free particles, each followed until it first leaves the square."""
    x = _free(seed, count)
    x[np.logical_or.accumulate((np.abs(x - 2.5) > 2.5).any(axis=2), axis=1)] = np.nan
    return x


def movie(seed: int, count: int) -> Array:
    """The same, but for each particle that leaves, one enters on the far side as a new track."""
    x = _free(seed, count)
    crossings = np.diff(x // 5, axis=1, prepend=-1).any(axis=2)
    track = np.cumsum(crossings).reshape(crossings.shape) - 1
    out = np.full((track.max() + 1, *x.shape[1:]), np.nan)
    out[track, np.arange(x.shape[1])] = x % 5
    return out


def oscillation(seed: int, count: int) -> Array:
    """A Gaussian autoregression that rings, and like any in one coordinate is reversible."""
    from scipy.signal import lfilter

    noise = np.random.default_rng([seed, 1]).standard_normal((count, 40_100, 1))
    return np.ascontiguousarray(lfilter([1], [1, -1.22, 0.543], noise, axis=1)[:, 100:])
