"""The test problems of other papers, with what their authors found; see docs/literature.md."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import sparse
from scipy.linalg import solve_continuous_lyapunov
from scipy.sparse.linalg import spsolve
from scipy.special import exprel

from meb.arrays import Array
from meb.cases.laboratory import LabCase, entropy_of
from meb.cases.recorders import Given, ideal, noisy
from meb.cases.with_mass import WITH_MASS
from meb.dynamics import LinearDynamics, System
from meb.simulation.sampling import simulate
from meb.systems import Chain, LinearSystem

OTSUBO_2020 = "Otsubo, Ito, Dechant and Sagawa (2020)"
OTSUBO_2022 = "Otsubo, Manikandan, Sagawa and Krishnamurthy (2022)"
FRISHMAN = "Frishman and Ronceray's package"
KIM = "Kim, Bae, Lee and Jeong (2020)"

# The coldest bead's temperature at which the heated chain produces 1 k_B a unit of time. Beyond
# 128 beads it is extrapolated.
COLDEST = {8: 0.416997, 16: 0.20768, 32: 0.10358, 64: 0.05171, 128: 0.02583, 512: 0.00645}
_STEADY = {"steady": True}


@dataclass(frozen=True)
class Problem:
    """A case, whose `section` is its source, and the result that the source gives."""

    case: LabCase
    theirs: str = ""


def heated_chain(beads: int, coldest: float | None = None) -> Chain:
    """Return beads between two walls, on unit springs, at temperatures that rise evenly to 10."""
    first = COLDEST[beads] if coldest is None else coldest
    return Chain(beads, stiffness=1, speed=0, temperature=np.linspace(first, 10, beads))


def steady_rate(system: System) -> float:
    """Return the EP rate of an overdamped linear system that starts in its steady state."""
    dynamics = system.dynamics()
    assert isinstance(dynamics, LinearDynamics)
    flow = dynamics.matrix + dynamics.diffusion @ np.linalg.inv(dynamics.covariance)
    return float(np.trace(np.linalg.solve(dynamics.diffusion, flow @ dynamics.covariance @ flow.T)))


_BEADS = LinearSystem([[2, -1], [-1, 2]], temperature=(250, 25))
_HAT = replace(
    _BEADS.dynamics(),
    matrix=_BEADS.dynamics().matrix + 200 * np.eye(2),
    radial=400.0,
    covariance=0.25 * np.eye(2),
)


def _mexican_hat(seed: int, count: int) -> Array:
    """10⁵ steps of 10⁻⁴, after 5,000 in which the start is forgotten."""
    return simulate(Given(_HAT), count, 1e-4, 10.5, seed, substeps=4)[:, 5000:]


@cache
def _hat_rate() -> float:
    """The EP rate of two lattices, extrapolated to no spacing."""
    return (4 * _lattice_rate(_HAT, 3.0, 240) - _lattice_rate(_HAT, 3.0, 120)) / 3


def _lattice_rate(dynamics: LinearDynamics, reach: float, cells: int) -> float:
    """Return the steady EP rate of Scharfetter and Gummel's hopping on a square of two axes."""
    width, index = 2 * reach / cells, np.arange(cells**2).reshape(cells, cells)
    places = (np.indices(index.shape).reshape(2, -1).T + 0.5) * width - reach
    here = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    axis = np.repeat([0, 1], len(here) // 2)
    there = here + np.where(axis, 1, cells)
    force = dynamics.thermal_force((places[here] + places[there]) / 2, 0)
    work, hopping = width * force[range(len(axis)), axis], np.diag(dynamics.diffusion)[axis]
    forth, back = (hopping / width**2 / exprel(sign * work) for sign in (-1, 1))
    rates = sparse.csr_array(
        (np.append(forth, back), (np.append(there, here), np.append(here, there)))
    )
    # Adding a source and a sink at one cell fixes the scale of the solution, and nothing else.
    source = np.eye(1, cells**2, index[cells // 2, cells // 2])[0]
    p = spsolve(sparse.diags_array(rates.sum(axis=0) + source) - rates, source)
    return float((forth * p[here] - back * p[there]) @ work / p.sum())


_SENSING = np.array([[-50.0, 135.0], [-5.0, 0.0]])
_ADAPTATION = Given(
    LinearDynamics(
        matrix=_SENSING,
        push=lambda t: np.array([[-0.5, 0.0]]),
        diffusion=np.diag([0.5, 0.005]),
        mean=np.zeros(2),
        covariance=solve_continuous_lyapunov(_SENSING, -0.01 * np.eye(2)),
    )
)
_ROTOR = LinearSystem([[1, 0.3], [-0.3, 1]], temperature=0.5)


def _steady(source: str, system: System, dt: float, steps: int, count: int = 1) -> LabCase:
    exact: Callable[[], float] = partial(steady_rate, system)
    return LabCase(source, ideal(system, dt, dt * steps), dt, exact, None, count, options=_STEADY)


_TWO_BEADS = _steady(OTSUBO_2020, _BEADS, 1e-3, 100_000)

LITERATURE = {
    "two-beads": Problem(_TWO_BEADS, "1.53"),
    "two-beads-noisy": Problem(replace(_TWO_BEADS, record=noisy(_TWO_BEADS.record, 1.0)), "0.83"),
    "mexican-hat": Problem(LabCase(OTSUBO_2020, _mexican_hat, 1e-4, _hat_rate), "163"),
    "adaptation": Problem(
        LabCase(
            OTSUBO_2022,
            ideal(_ADAPTATION, 1e-4, 0.01),
            1e-4,
            entropy_of(_ADAPTATION, 0.01),
            trajectories=1000,
            is_rate=False,
        )
    ),
    "rotor": Problem(_steady(FRISHMAN, _ROTOR, 0.01, 320_000), "0.174 ± 0.011"),
    **{
        name: Problem(replace(WITH_MASS[name], section=FRISHMAN), theirs)
        for name, theirs in (("rotor-with-mass", "0.66 ± 0.04"), ("rotor-with-mass-coarse", "0.80"))
    },
    **{
        f"heated-chain-{beads}": Problem(_steady(KIM, heated_chain(beads), 0.01, 10_000, count))
        for beads, count in ((8, 1000), (32, 100), (64, 100), (128, 100))
    },
}
