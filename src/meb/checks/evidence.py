"""What the estimator found on its way, for the checks to read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array, Mask
from meb.couplings.search import NO_COUPLINGS, Couplings
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.displacements import Displacements
from meb.diffusion.field import DiffusionField
from meb.fitting.cloud import Cloud
from meb.fitting.fit import Fit
from meb.fitting.mean_square import MeanSquare
from meb.reversal.symmetry import p_equilibrium
from meb.trajectories.blocks import Recording
from meb.trajectories.ensemble import Ensemble
from meb.trajectories.excerpt import Excerpt
from meb.trajectories.groups import Groups, critical, stderr
from meb.trajectories.samples import longest_tracks

_SIGNIFICANT = 3.5  # Standard deviations.
_TRACKS, _VALUES = 64, 200_000  # Enough to show a fault, in a few milliseconds.


@dataclass(frozen=True)
class Tracks:
    """The beginnings of the longest tracks."""

    recording: Recording

    @cached_property
    def timed(self) -> list[tuple[Array, Array]]:
        """Times (points,) and positions (points, M) of each track, with NaN in gaps."""
        ensemble = self.recording.ensemble
        count = min(_TRACKS, ensemble.trajectories)
        points = max(16, _VALUES // (count * self.recording.size))
        return list(longest_tracks(ensemble, count, points, thinned=False))

    @property
    def positions(self) -> list[Array]:
        """Those positions."""
        return [x for _, x in self.timed]

    @cached_property
    def steps(self) -> Array:
        """All their steps, (n, M)."""
        steps = np.concatenate([np.diff(x, axis=0) for x in self.positions])
        return steps[~np.isnan(steps[:, 0])]

    @cached_property
    def means(self) -> Array:
        """The mean of each track, (tracks, M)."""
        return self._by_track(np.concatenate(self.positions))

    @cached_property
    def within(self) -> Array:
        """The typical variance within a track, (M,)."""
        deviations = [x - mean for x, mean in zip(self.positions, self.means, strict=True)]
        return np.median(self._by_track(np.concatenate(deviations) ** 2), axis=0)

    def _by_track(self, values: Array) -> Array:
        starts = np.cumsum([0, *map(len, self.positions[:-1])])
        seen = ~np.isnan(values)
        sums = np.add.reduceat(np.where(seen, values, 0), starts)
        return sums / np.add.reduceat(seen[:, :1], starts, dtype=int)

    @property
    def free(self) -> Mask:
        """Which coordinates are not angles."""
        return self.recording.periods == 0


@dataclass(frozen=True)
class Evidence:
    """Time is in steps."""

    groups: Groups
    cloud: Cloud
    lags: Displacements
    constant: MeanDiffusion
    field: DiffusionField
    fit: Fit
    entropy: MeanSquare
    velocity: Array  # The fitted mean velocity at the cloud's sample, (n, M).
    tracks: Tracks  # As they were given; `groups` may be played backwards or realigned.
    excerpt: Excerpt
    leads: Array  # By how much each coordinate was sampled late, (M,).
    direction: int  # −1 if `groups` are played backwards.
    from_diffusion: float  # The standard error that a measured B causes.
    couplings: Couplings = NO_COUPLINGS  # What `entropy` and `velocity` have beyond `fit`.

    @property
    def ensemble(self) -> Ensemble:
        """The data."""
        return self.groups.recording.ensemble

    @property
    def duration(self) -> float:
        """The frames that the EP is summed over."""
        return float(self.fit.field.bins.lengths.sum())

    @cached_property
    def p_equilibrium(self) -> float:
        """The chance of this much time asymmetry in a reversible record."""
        return p_equilibrium(self.excerpt)

    @property
    def distorted(self) -> bool:
        """Whether an instrument with memory was found."""
        return bool(self.constant.instrument and self.constant.instrument.memory)

    @cached_property
    def step_correlation(self) -> Array:
        """The correlation of successive steps about the mean step, (M,)."""
        zero, one = self.lags.correlation(0)[0], self.lags.correlation(1)[0]
        # Under a strong drift, its own error would swamp the difference; lag 2 then stands in.
        drift = np.where(self.drift < 0.5 * zero, self.drift, self.lags.correlation(2)[0])
        if self.constant.unexplained:  # The fitted drift is then not to be trusted.
            drift = 0 * zero
        return np.clip((one - drift) / np.maximum(zero - drift, 1e-300), -1, 1)

    def in_time(self, frames: float, digits: int = 2) -> str:
        """Return a number of frames as a time in the user's unit."""
        ensemble = self.ensemble
        return f"{frames * ensemble.dt:.{digits}g} {ensemble.time_unit or 'time units'}"

    @property
    def measured(self) -> bool:
        """Whether B came from the data."""
        return self.field.constant is not None

    @cached_property
    def drift(self) -> Array:
        """The mean square of the mean step, (M,). It adds to the correlation of steps."""
        flow = self.velocity
        # If the lags have lost the mean at each time, the flow must too.
        if trend := self.lags.trend:
            bins = self.fit.field.bins.bin_at(self.cloud.frames)
            flow = flow - trend.at(self.cloud.frames)
            counts = np.bincount(bins)[bins, None]
            means = np.transpose([np.bincount(bins, values)[bins] for values in flow.T]) / counts
            flow = (flow - means) * np.sqrt(counts / np.maximum(counts - 1, 1))
        unbiased = self.entropy.by_component.value / np.maximum(
            self.entropy.fitted.sum(axis=0), 1e-300
        )
        return np.mean(flow**2, axis=0) * np.clip(unbiased, 0, 1)

    def excess(self, values: Array, errors: Array, least: Array | float) -> str | None:
        """Name the coordinates in which `values` exceeds both `least` and chance."""
        chance = critical(_SIGNIFICANT, len(errors), len(values)) * stderr(errors)
        return self.ensemble.named(values > np.maximum(least, chance))
