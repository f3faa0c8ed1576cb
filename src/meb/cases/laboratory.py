"""Cases with exact answers whose records are not ideal."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from meb import systems
from meb.arrays import count
from meb.cases import recorders
from meb.cases.recorders import Given, Recorder, behind_diode, ideal, noisy, smoothed
from meb.dynamics import System
from meb.exact import exact_entropy


@dataclass(frozen=True)
class LabCase:
    """A record, and what `meb.estimate` is to make of it.

    Attributes:
        section: the heading of its table on the scoreboard.
        exact: gives the EP in k_B; a rate if `is_rate`, else the total of one trajectory.
        limit: of the RMS error of that. If None, the answer only has to be true.
        options: further keywords of `meb.estimate`.
        drive: records the trigger, if there is one.
        period: the true one, if it is to be found.
    """

    section: str
    record: Recorder
    dt: float
    exact: Callable[[], float]
    limit: float | None = None
    trajectories: int = 1
    is_rate: bool = True
    options: dict[str, Any] = field(default_factory=dict)
    drive: Recorder | None = None
    period: float | None = None

    def sample(self, seed: int = 0, trajectories: int | None = None) -> dict[str, Any]:
        """Return one data set, as keyword arguments for `meb.estimate`."""
        size = count("trajectories", self.trajectories if trajectories is None else trajectories)
        trigger = {"trigger": self.drive(seed, size)} if self.drive else {}
        return {"x": self.record(seed, size), "dt": self.dt, **trigger, **self.options}


def entropy_of(system: System, duration: float = 1.0) -> Callable[[], float]:
    """Return what gives the EP over `duration`; for a steady state and by default, the rate."""
    return lambda: exact_entropy(system, duration / 100, duration).entropy


def _zero() -> float:
    return 0.0


INSTRUMENT, SHORT, EQUILIBRIUM = "Through an instrument", "Short records", "In equilibrium"
_GYRATOR, _HOT = systems.Gyrator(), systems.Gyrator(temperature=(1, 6))
_RING, _CHAIN, _TRAP = systems.Ring(), systems.Chain(), systems.StiffeningTrap()
_QUENCH = Given(replace(systems.LinearSystem(10).dynamics(), covariance=np.eye(1)))
_ANGLE = {"steady": True, "period": 2 * np.pi}


def _gyrator(record: Recorder, dt: float = 0.02, limit: float = 0.067) -> LabCase:
    return LabCase(INSTRUMENT, record, dt, entropy_of(_GYRATOR), limit)


LABORATORY = {
    "ideal": _gyrator(ideal(_GYRATOR, 0.02, 2000), limit=0.04),
    "diode": _gyrator(behind_diode(_GYRATOR, 0.02, 2000)),
    "smoothed": _gyrator(smoothed(_GYRATOR, 0.02, 2000)),
    "noisy": _gyrator(noisy(ideal(_GYRATOR, 0.02, 2000), 0.5)),
    "coarse": _gyrator(ideal(_GYRATOR, 0.4, 2000, substeps=20), dt=0.4),
    # The flow is a rotation at the rate 3, and ⟨|z|²⟩ = 1.
    "limit-cycle": LabCase(INSTRUMENT, recorders.limit_cycle, 0.02, lambda: 3**2 / 1e-3, 450),
    "quench": LabCase(
        INSTRUMENT, ideal(_QUENCH, 0.01, 3, 4), 0.01, entropy_of(_QUENCH, 3), 0.45, 300, False
    ),
    **{
        f"ring-{name}": LabCase(
            INSTRUMENT,
            through(_RING, 0.005, 50),
            0.005,
            entropy_of(_RING, 50),
            30.4,
            10,
            False,
            _ANGLE,
        )
        for name, through in (("diode", behind_diode), ("smoothed", smoothed))
    },
    **{
        f"chain-{name}": LabCase(
            INSTRUMENT, through(_CHAIN, 0.01, 1), 0.01, entropy_of(_CHAIN), 0.55, 1000, False
        )
        for name, through in (("diode", behind_diode), ("smoothed", smoothed))
    },
    **{
        f"gyrator-{n}-frames": LabCase(
            SHORT, ideal(_HOT, 0.05, 0.05 * n, 4), 0.05, entropy_of(_HOT)
        )
        for n in (300, 600, 1200, 2400, 4800)
    },
    **{
        f"stiffening-{n}-runs": LabCase(
            SHORT, ideal(_TRAP, 0.005, 1, 4), 0.005, entropy_of(_TRAP), None, n, False
        )
        for n in (20, 40, 80, 160)
    },
    "late-channel": LabCase(EQUILIBRIUM, recorders.late_channel, 0.02, _zero),
    "lost-at-the-edge": LabCase(
        EQUILIBRIUM, recorders.lost_at_the_edge, 0.01, _zero, None, 2000, options={"steady": True}
    ),
    "movie": LabCase(
        EQUILIBRIUM, recorders.movie, 0.01, _zero, None, 2000, options={"steady": True}
    ),
    "oscillation": LabCase(EQUILIBRIUM, recorders.oscillation, 1.0, _zero),
    "trap-50-runs": LabCase(
        EQUILIBRIUM, ideal(systems.LinearSystem(np.eye(2)), 0.01, 1), 0.01, _zero, None, 50, False
    ),
    "no-rhythm": LabCase(
        EQUILIBRIUM,
        ideal(systems.LinearSystem(1), 0.01, 500),
        0.01,
        _zero,
        options={"cycle": "auto"},
    ),
    "double-well": LabCase(
        EQUILIBRIUM,
        ideal(systems.Landscape([0, 8, 0, -8], walls=[-3, 3]), 0.005, 500, 4),
        0.005,
        _zero,
    ),
}
