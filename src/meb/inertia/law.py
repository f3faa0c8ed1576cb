"""The equation of motion that the data show, with what the caller knows of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meb.arrays import Array, Indices
from meb.inertia.force_basis import make_force_basis
from meb.inertia.force_fit import ForceFit, UnresolvedError, chance_of, climb, fit_force
from meb.inertia.propagator import drift_matrix
from meb.inertia.random_force import Bath, RandomForce, measure_bath, measure_random_force
from meb.inertia.windows import Windows
from meb.trajectories.groups import Groups

_MOST_VALUES = 2e6  # Of the random force. They give B to 0.3%, and take 100 MB with their states.
_NUDGE = 1e-7  # Of Γ a frame, to take a derivative: far below any error, far above rounding.
_COUPLED = 0.003  # The chance below which Γ and B get entries off their diagonals.


@dataclass(frozen=True)
class Law:
    """`fits` are those of each rung, as they are used. `measured` owes nothing to the caller."""

    groups: Groups
    windows: Windows
    fits: list[ForceFit]
    measured: ForceFit
    random_force: RandomForce
    bath: Bath
    diffusion: Array  # The B that is used, (M, M).
    diffusion_errors: Array  # (J, M, M)
    saturated: bool  # Whether a higher rung was tried, and found to add nothing.

    @property
    def fit(self) -> ForceFit:
        """The fit that is used."""
        return self.fits[-1]

    @cached_property
    def modes(self) -> NDArray[Any]:
        """The complex rates of the linearised motion, (2M,)."""
        return np.linalg.eigvals(drift_matrix(self.fit.propagator.slope, self.fit.friction))


def fit_law(groups: Groups, windows: Windows, diffusion: Array | None, rate: Array | None) -> Law:
    """Fit the force, Γ and B; `diffusion` (M, M) and `rate` (M,) then replace what was measured.

    Raises:
        UnresolvedError: if the data show no inertia, or no random force.
    """
    recording, size = groups.recording, groups.recording.size
    ladder = make_force_basis(recording, recording.periods / windows.spread, windows.width)
    fits = climb(groups, windows, ladder)
    saturated = fits[-1].rung < len(ladder.sizes) - 1 and not fits[-1].wants_more
    share = _MOST_VALUES * windows.width / (groups.steps * size)
    parts = groups.thinned(share).pieces if share < 0.67 else groups.pieces
    random_force = measure_random_force(parts, windows, fits[-1])
    bath = measure_bath(random_force, windows, fits[-1])

    # Friction couples two coordinates only if the noise does, and the noise shows it far sooner.
    upper, off = np.triu(np.ones((size, size), bool), 1), ~np.eye(size, dtype=bool)
    coupled = chance_of(bath.diffusion[upper], bath.errors[:, upper]) < _COUPLED
    if size > 1:
        full = fit_force(fits[-1].moments, fits[-1].rung, coupled=True)
        if coupled or chance_of(full.friction[off], full.friction_errors[:, off]) < _COUPLED:
            fits, coupled = [*fits[:-1], full], True
            random_force = measure_random_force(parts, windows, full)
            bath = measure_bath(random_force, windows, full)
    measured, kept = fits[-1], coupled | ~off
    bath = _with_friction_errors(bath, parts, windows, measured)
    if rate is not None:
        fits = [fit_force(fit.moments, fit.rung, rate=rate) for fit in fits]
    errors = bath.errors * kept * (diffusion is None)
    diffusion = bath.diffusion * kept if diffusion is None else diffusion
    if (
        min(np.linalg.eigvalsh(diffusion).min(), np.linalg.eigvals(fits[-1].friction).real.min())
        <= 0
    ):
        raise UnresolvedError
    return Law(groups, windows, fits, measured, random_force, bath, diffusion, errors, saturated)


def _with_friction_errors(
    bath: Bath, parts: list[Indices], windows: Windows, fit: ForceFit
) -> Bath:
    """Add the error that each γ/m passes on to its own B, which on coarse frames is the larger."""
    nudged = replace(fit, values=fit.values + _NUDGE * np.eye(*fit.values.shape))
    other = measure_bath(measure_random_force(parts, windows, nudged), windows, nudged)
    slopes = np.diag(np.diag(other.diffusion - bath.diffusion)) / _NUDGE
    return replace(bath, errors=bath.errors + slopes * fit.friction_errors)
