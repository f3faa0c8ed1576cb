"""Cases with inertia, of which only the positions are recorded. All masses are 1."""

from dataclasses import replace

import numpy as np

from meb.arrays import Array
from meb.cases.laboratory import LabCase, entropy_of
from meb.cases.recorders import Given, Recorder, ideal, noisy
from meb.dynamics import System
from meb.simulation.sampling import simulate
from meb.systems import LinearSystem

_STEP = 0.005  # Of the integrator, whose error in a rate is then under 0.01%.
_SETTLING = 20  # Relaxation times that are left out of a record that starts from a Gaussian.

GYRATOR = LinearSystem([[1, 0.5], [0.5, 1]], temperature=(1, 4), mass=1)
TRAP = LinearSystem(9, mobility=1 / 0.3, mass=1)
# Frishman and Ronceray's example: force −x + 0.5 ẑ × x, γ = 1, B = 0.5.
ROTOR = LinearSystem([[1, 0.5], [-0.5, 1]], temperature=0.5, mass=1)

# Two double wells, force x − x³, joined by a unit spring; γ = 1, at temperatures 0.5 and 2.
_UNDER = LinearSystem(np.eye(2), temperature=(0.5, 2), mass=1).dynamics()
DUFFING_PAIR = Given(
    replace(
        _UNDER,
        matrix=np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, 1, -1, 0], [1, 0, 0, -1.0]]),
        cubic=np.ones(2),
    )
)
# The heat that the spring carries, times 1/0.5 − 1/2, over a simulated time of 3 × 10⁶; ± 0.0006.
DUFFING_RATE = 0.3448


def _settled(system: System, dt: float, duration: float) -> Recorder:
    def record(seed: int, count: int) -> Array:
        x = simulate(system, count, dt, _SETTLING + duration, seed, substeps=round(dt / _STEP))
        return x[:, round(_SETTLING / dt) :]

    return record


def _case(record: Recorder, dt: float, rate: float | System, limit: float | None) -> LabCase:
    exact = (lambda: rate) if isinstance(rate, float) else entropy_of(rate)
    return LabCase("With an option", record, dt, exact, limit, options={"inertial": True})


def _sampled(system: System, dt: float, duration: float) -> Recorder:
    """At least eight steps a frame, or the integrator's error would look like the camera's."""
    return ideal(system, dt, duration, max(8, round(dt / _STEP)))


WITH_MASS = {
    "with-mass": _case(_sampled(GYRATOR, 0.02, 2000), 0.02, GYRATOR, 0.045),
    "with-mass-coarse": _case(_sampled(GYRATOR, 0.2, 2000), 0.2, GYRATOR, 0.06),
    "levitated": _case(noisy(_sampled(TRAP, 0.02, 2000), 0.002), 0.02, 0.0, None),
    # The limit of the Duffing pair is 2 √(8σ / T).
    "duffing-pair": _case(
        _settled(DUFFING_PAIR, 0.02, 2000), 0.02, DUFFING_RATE, 2 * (DUFFING_RATE / 250) ** 0.5
    ),
    # Only their means are compared with the authors' one data set. No unbiased estimate can have an
    # RMS error under 0.054 here, which the error of the curl alone causes (Cramér–Rao).
    "rotor-with-mass": _case(_sampled(ROTOR, 0.01, 3200), 0.01, ROTOR, None),
    "rotor-with-mass-coarse": _case(_sampled(ROTOR, 0.1, 3200), 0.1, ROTOR, None),
}
