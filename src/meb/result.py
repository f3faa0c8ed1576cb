"""What the estimators return: the fields of a result, able to print and to draw themselves."""

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from meb.arrays import Array
from meb.fitting.mean_square import WithErrors
from meb.motion.base import Motion
from meb.results.fields import BoundFields, Diagnostics, EstimateFields, Fields
from meb.results.findings import Finding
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


class Estimate(Result, EstimateFields):
    __doc__ = EstimateFields.__doc__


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
