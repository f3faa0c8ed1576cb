"""A part of each group, held in one array, for statistics that need long lags."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array, Indices, Mask
from meb.trajectories.blocks import Recording
from meb.trajectories.groups import Groups
from meb.trajectories.pieces import AFTER, BEFORE
from meb.trajectories.runs import LENGTH


@dataclass(frozen=True)
class Excerpt:
    """Each of J groups is a row of T points, piece after piece, padded with its last point."""

    recording: Recording
    state: Array  # (Q, J, T)
    frame: Indices  # (J, T)
    ahead: Indices  # Steps that follow each point in its piece, (J, T).

    @property
    def positions(self) -> Array:
        """With angles unwrapped, (M, J, T)."""
        return self.state[: self.recording.size]

    @cached_property
    def steps(self) -> Array:
        """The step of the positions from each point but the last, or zero; (M, J, T − 1)."""
        return np.diff(self.positions) * (self.ahead[:, :-1] > 0)

    @cached_property
    def places(self) -> Array:
        """Standardised positions, with the cosine and sine of each angle; (≥ M, J, T)."""
        periods, seen = (
            self.recording.periods,
            self.positions[:, :, ::7].reshape(len(self.positions), -1),
        )
        u = (self.positions - seen.mean(axis=1)[:, None, None]) / (seen.std(axis=1) + 1e-300)[
            :, None, None
        ]
        phase = 2 * np.pi * self.positions[periods > 0] / periods[periods > 0, None, None]
        return np.concatenate([u[periods == 0].clip(-5, 5), np.cos(phase), np.sin(phase)])

    def lags(self, most: int) -> list[int]:
        """Return 1, 2, 4, ... up to `most`, as far as a fair share of the points reach."""
        reached = np.quantile(self.ahead[:, ::7][self.ahead[:, ::7] > 0], 0.6)
        return [2**n for n in range(int(np.log2(np.clip(reached, 1, most))) + 1)]

    def pairs(self, values: Array, lag: int, spare: int = 0) -> tuple[Array, Array, Mask]:
        """Return values (..., J, T) at some points and `lag` frames later, and which are pairs.

        Pairs that mostly overlap add little, so those of a long lag are thinned. `spare` more
        steps must follow the later point.
        """
        end, every = values.shape[-1], max(1, lag // 4)
        early, late = slice(0, max(0, end - lag), every), slice(lag, end, every)
        return values[..., early], values[..., late], self.ahead[:, early] >= lag + spare


def take_excerpt(groups: Groups, values: float) -> Excerpt:
    """Return the beginning of each group, with about `values` positions in all."""
    share = values / (groups.steps * groups.recording.size)
    each = groups.thinned(share).pieces if share < 0.67 else groups.pieces
    pieces = np.concatenate(each)
    pieces[:, [BEFORE, AFTER]] = 0
    block, points = groups.recording.read(pieces), pieces[:, LENGTH] + 1
    ahead = np.repeat(np.cumsum(points) - 1, points) - np.arange(points.sum())
    counts = np.array([part[:, LENGTH].sum() + len(part) for part in each])[:, None]
    rows = np.cumsum(counts)[:, None] - counts + np.minimum(np.arange(counts.max()), counts - 1)
    return Excerpt(
        groups.recording, block.state.T.take(rows, axis=1), block.frame[rows], ahead[rows]
    )


def summed_products(a: Array, b: Array) -> Array:
    """Return Σ aᵢ bⱼ over the points of each group, (J, A, B), from (A, J, T) and (B, J, T)."""
    return np.ascontiguousarray(a).swapaxes(0, 1) @ np.ascontiguousarray(b).transpose(1, 2, 0)
