"""The paper's estimators, as printed: the entropic bound and its multidimensional form, MEB."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.compute.threads import serial_blas
from meb.currents.quadratic import tightest_bound
from meb.currents.sums import Sums, take_sums
from meb.data.clock import Clock, decide_steady, make_clock
from meb.errors import InputError
from meb.estimators.posing import OneVector, pose
from meb.estimators.shared import Data, common_fields, open_data, sample_trajectories
from meb.estimators.track_checks import other_step_size
from meb.noise.given import Diffusion
from meb.result import Bound, Diagnostics, Saturation

Form = Literal["rate", "integral"]


def bound(
    x: Data,
    dt: float | None = None,
    size: int = 4,
    diffusion: Diffusion = None,
    *,
    weights: str | Callable[..., Any] = "gaussian",
    form: Form = "rate",
    combined: bool = False,
    steady: bool | None = None,
    period: ArrayLike | None = None,
    velocities: Data | None = None,
    relaxation_rate: ArrayLike | None = None,
    irreversible_force: Callable[..., Any] | None = None,
) -> Bound:
    """Return the paper's MEB in k_B. It needs some 10⁵ trajectories; with fewer, use `estimate`.

    Args:
        x, dt, steady, period, velocities, relaxation_rate: as for `estimate`.
        size: ℓ, the number of Gaussian or polynomial weights for each coordinate.
        diffusion: B in length² / time: a number, a vector, a matrix or a function, as for
            `estimate`. By default L comes straight from the increments; "measured" uses their
            mean products as a constant matrix.
        weights: "gaussian", "polynomial", or a function of x (n, M) and t (n,) that gives (n, ℓ)
            to be used for every coordinate, or (n, M, ℓ). With velocities, x is (n, 2M): the
            positions, then the velocities.
            The polynomials have no constant term, so their bound depends on the origin.
        form: "rate" finds the best sum of the weights at each step, "integral" one for all time.
        combined: treat the weights as vectors, rather than each coordinate alone. Otherwise a B
            that is not diagonal is diagonalised; where that cannot be done, `combined` is implied.
        irreversible_force: for underdamped data, the part of force / mass, friction aside, that is
            odd under time reversal: a function of x (n, 2M) and t (n,) that gives (n, M).
    """
    if form not in ("rate", "integral"):
        raise InputError(f'form is {form!r}. Choose "rate" or "integral".')
    reader = open_data(x, dt, period, velocities)
    ensemble = reader.ensemble
    clock = make_clock(ensemble, decide_steady(ensemble, steady))
    with serial_blas():
        posed = pose(
            reader, clock, weights, size, diffusion, combined, relaxation_rate, irreversible_force
        )
        solution = solve(take_sums(reader, clock, posed.problem), clock, form)
    fields = common_fields(ensemble, clock, solution.by_cell)
    totals = solution.saturation[posed.stride - 1 :: posed.stride]
    labels = tuple(str(n + 1) for n in range(len(totals)))
    rates = solution.by_cell / (clock.lengths[:, None] * ensemble.dt)
    warnings = list(ensemble.warnings)
    if solution.sampling_bias > 0.1 * fields["entropy"]:
        warnings.append(
            f"With so little data, fitted noise adds up to about {solution.sampling_bias:.2g} k_B "
            "to this bound. Use meb.estimate, which removes it."
        )
    if clock.steady and reader.size > 1 and isinstance(weights, str) and not reader.underdamped:
        warnings.append(
            "The paper's weights depend on one coordinate each, so they can miss circulation, "
            "which is how a steady state produces entropy. Use meb.estimate, which sees it."
        )
    if posed.source == "given" and not callable(diffusion):
        warnings += other_step_size(reader, posed.mean_diffusion)
    return Bound(
        **fields,
        diffusion=posed.mean_diffusion,
        diffusion_source=posed.source,
        relaxation_rate=posed.relaxation_rate,
        warnings=warnings,
        rate_by_coordinate=rates[clock.for_display(ensemble.dt)[1]],
        sampling_bias=solution.sampling_bias,
        _diagnostics=Diagnostics(
            Saturation(labels, totals, None, len(totals) - 1), sample_trajectories(ensemble)
        ),
    )


def entropic_bound(
    x: Data, dt: float | None = None, *, weight: Callable[..., Any], **options: Any
) -> Bound:
    """Return the entropic bound ⟨Θ⟩² / ⟨ΛBΛ⟩ of one weight vector, in k_B.

    `weight` is a function of x (n, M) and t (n,) that gives Λ, shape (n, M); a single number for
    each point stands for all its components. `options` are those of `bound`, such as `form` and
    `diffusion`.
    """
    options |= {"weights": OneVector(weight), "combined": True}
    return bound(x, dt, **options)


@dataclass(frozen=True)
class Solution:
    """The bound that some sums give, in k_B."""

    by_cell: Array  # (cells, M)
    saturation: Array  # The total with the first 1, 2, ... weights.
    sampling_bias: float


def solve(sums: Sums, clock: Clock, form: Form = "rate") -> Solution:
    """Return Θᵀ L⁻¹ Θ, shared out as kᵀΘ among the cells of time and the coordinates."""
    per_trajectory = clock.lengths / sums.steps
    currents = sums.currents * per_trajectory[:, None, None]
    gram = sums.gram * per_trajectory[:, None, None, None]
    total = currents.sum(axis=1, keepdims=True) if gram.shape[1] == 1 else currents
    # Each weight that is fitted adds the variance of its mean current, 2 / trajectories.
    noise = 2 * gram.shape[1] * gram.shape[2] * per_trajectory
    if form == "integral":
        total, gram = total.sum(axis=0, keepdims=True), gram.sum(axis=0, keepdims=True)
        noise = noise.mean()
    nested, best = tightest_bound(total, gram)
    return Solution(np.sum(best * currents, axis=2), nested.sum(axis=(0, 1)), float(noise.sum()))
