"""What the estimators return: the fields of a result, able to print and to draw themselves."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array
from meb.compute.threads import serial_blas
from meb.errors import InputError
from meb.fitting.mean_square import WithErrors
from meb.local.origin import Origin
from meb.local.sketch import sketch
from meb.motion.base import Motion
from meb.results.fields import BoundFields, Diagnostics, EstimateFields, Fields
from meb.results.findings import Finding
from meb.results.mode import Mode
from meb.results.picture import Picture
from meb.results.summary import summarise
from meb.trajectories.blocks import Recording
from meb.trajectories.pooling import TimeBins
from meb.trajectories.samples import longest_tracks
from meb.trajectories.steady import Steady

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Fields):
    """Entropy production (EP), in total, over time and by coordinate."""

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """Draw the result and its checks on one page, and save it to `path` if one is given."""
        from meb.plots.page import draw_page  # Matplotlib takes a while to load.

        return draw_page(self, path)

    def __repr__(self) -> str:
        return summarise(self)


class Bound(Result, BoundFields):
    __doc__ = BoundFields.__doc__


_WITH_MASS = Origin(
    refusal="This result has no fields, modes or entropies of single trajectories. They need "
    "overdamped positions, and cannot be had with inertia or from an earlier release's result."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimate(Result, EstimateFields):
    __doc__ = EstimateFields.__doc__

    _origin: Origin = _WITH_MASS

    def velocity(self, points: ArrayLike, t: ArrayLike | None = None) -> Array:
        """Return the mean flow J / P in length / time, shape (n, coordinates).

        It is shrunk towards zero where it could be noise, and NaN where there are no data.

        Args:
            points: positions, shape (n, coordinates).
            t: one time, or one for each point, counted as `times` are. Left out for steady data.

        Raises:
            InputError: if the result has no fields, as when it is undetermined.
        """
        with serial_blas():
            return self._origin.detail.velocity(points, t)

    def force(self, points: ArrayLike, t: ArrayLike | None = None) -> Array:
        """Return the force over kT, B⁻¹(drift − ∇·B), in 1 / length; as for `velocity`."""
        if self._origin.doubt:
            raise InputError(f"The force cannot be had from this record. {self._origin.doubt}")
        with serial_blas():
            return self._origin.detail.force(points, t)

    def local_rate(self, points: ArrayLike, t: ArrayLike | None = None) -> Array:
        """Return the EP rate uᵀB⁻¹u in k_B / time, shape (n,); as for `velocity`."""
        with serial_blas():
            return self._origin.detail.local_rate(points, t)

    def trajectory_entropy(self) -> Array:
        """Return the total entropy that each trajectory produced, in k_B, in the order given.

        The shape is (trajectories,), with NaN for one that has no point. With cycles, a value
        covers all the cycles of its trajectory.
        """
        return np.array([s[-1] if len(s) else np.nan for _, s in self.running_entropy()])

    def running_entropy(self) -> list[tuple[Array, Array]]:
        """Return, for each trajectory, the times of its points and the entropy so far in k_B."""
        with serial_blas():
            return self._origin.detail.running()

    def modes(self) -> list[Mode]:
        """Return the planes in which the system turns, the most dissipative first.

        Only those that stand out from the noise are listed.
        """
        with serial_blas():
            return list(self._origin.detail.modes)

    def _picture(self) -> Picture | None:
        with serial_blas(), suppress(InputError):
            return sketch(self._origin.detail)
        return None


def common_fields(
    motion: Motion, bins: TimeBins, by_bin: Array, findings: Iterable[Finding | None], **shown: Any
) -> dict[str, Any]:
    """Return the fields that follow from the EP in each bin, (bins, M); `shown` are diagnostics."""
    ensemble, pooling = motion.recording.ensemble, motion.recording.pooling
    frames, which = pooling.intervals(bins)
    edges, rate = frames * ensemble.dt, (by_bin.sum(axis=1) / (bins.lengths * ensemble.dt))[which]
    found = [Finding("reading", text) for text in ensemble.warnings] + list(filter(None, findings))
    unit = f"{ensemble.length_unit or 'length'}²/{ensemble.time_unit or 'time'}{motion.time_power}"
    return {
        "entropy": float(by_bin.sum()),
        "duration": float(edges[-1] - edges[0]),
        "times": (edges[1:] + edges[:-1]) / 2,
        "rate": rate,
        "cumulative": np.cumsum(rate * np.diff(edges)),
        "by_coordinate": by_bin.sum(axis=0),
        "relaxation_rate": motion.relaxation_rate,
        "steady": isinstance(pooling, Steady),
        "warnings": [finding.sentence for finding in found],
        "warning_codes": [finding.code for finding in found],
        "dt": ensemble.dt,
        "trajectories": pooling.repeats(ensemble.trajectories),
        "points": ensemble.points,
        "coordinates": ensemble.coordinates,
        "length_unit": ensemble.length_unit,
        "time_unit": ensemble.time_unit,
        "reading": ensemble.reading,
        "_edges": edges,
        "_diagnostics": Diagnostics(
            treated_as=motion.description + pooling.description,
            repeat=pooling.repeat,
            rate_title=pooling.rate_title,
            diffusion_unit=unit,
            samples=tuple(longest_tracks(ensemble, count=6, points=1000, thinned=True)),
            **shown,
        ),
    }


def error_fields(recording: Recording, bins: TimeBins, entropy: WithErrors) -> dict[str, Any]:
    """Return the fields that an estimate has beside those of a bound: its errors, and the cycle."""
    dt, cycle = recording.ensemble.dt, recording.pooling.cycle
    edges, which = recording.pooling.intervals(bins)
    total, in_bins, lengths = entropy.total, entropy.in_bins, bins.lengths * dt
    low, high = total.interval.tolist()
    running = [np.interp(edges[1:], bins.edges, [0, *end]) for end in entropy.running.interval]
    return {
        "stderr": float(total.stderr),
        "ci95": (low, high),
        "consistent_with_zero": low <= 0,
        "rate_stderr": (in_bins.stderr / lengths)[which],
        "rate_ci95": (in_bins.interval / lengths)[:, which],
        "cumulative_ci95": np.array(running),
        "by_coordinate_stderr": entropy.by_component.stderr,
        "cycle": cycle and cycle * dt,
    }
