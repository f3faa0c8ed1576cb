"""Functions of state that can stand for the deterministic part of a step."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from meb.arrays import Array, Indices
from meb.trajectories.blocks import Recording

_MOST_MIXED, _MOST_CURVED = 3, 8  # Coordinates up to which all products, or own powers, are cheap.


@dataclass(frozen=True)
class DriftTerms:
    """The positions, their products with time, and monomials; an angle enters as cos and sin."""

    recording: Recording
    degree: int

    @cached_property
    def _scale(self) -> tuple[Array, Array]:
        states = self.recording.sample(2000)[0][:, : self.recording.size]
        return states.mean(axis=0), 2 * states.std(axis=0) + 1e-300

    @property
    def _times(self) -> int:
        """How many functions of time multiply the positions: more where that is cheap."""
        return {1: 10, 2: 4}.get(self.recording.size, 2)

    @cached_property
    def _monomials(self) -> list[tuple[int, ...]]:
        """Each lists its factors, in order of degree. Negative factors are functions of time."""
        size, angles = self.recording.size, np.flatnonzero(self.recording.periods)
        count = size + len(angles)
        terms: list[tuple[int, ...]] = [(i,) for i in range(count)]
        if self.degree == 1 or size > _MOST_CURVED:
            return terms
        timed = not self.recording.pooling.is_stationary
        terms += [(i, -n) for n in range(1, self._times + 1) for i in range(count * timed)]
        for n in range(2, self.degree + 1):
            if count <= _MOST_MIXED:
                every = list(combinations_with_replacement(range(count), n))
            else:
                every = [(i,) * n for i in range(size)]
                every += [(i,) * (n - 1) + (size + k,) for k, i in enumerate(angles.tolist())]
            # Since sin² = 1 − cos², no sine is needed twice.
            terms += [m for m in every if all(m.count(i) < 2 for i in range(size, count))]
        return terms

    def up_to(self, degree: int) -> int:
        """Return how many terms `DriftTerms` of this degree has: these begin with them."""
        return len(DriftTerms(self.recording, degree)._monomials)

    def __call__(self, states: Array, frames: Indices) -> Array:
        """Return the terms at states (n, Q) and frames (n,), shape (n, F)."""
        periods, pooling = self.recording.periods, self.recording.pooling
        x, angles = states[:, : len(periods)].T, periods > 0
        phase = 2 * np.pi * x[angles] / periods[angles, None]
        u = (x - self._scale[0][:, None]) / self._scale[1][:, None]
        u[angles] = np.cos(phase)
        factors = [*u, *np.sin(phase)]
        if self.degree > 1 and not pooling.is_stationary:
            factors += [
                *pooling.slow_terms(np.arange(pooling.instants), self._times)
                .T[1:]
                .take(pooling.instant(frames), axis=1, mode="clip")
            ]
        out = np.empty((len(self._monomials), len(states)))
        row: dict[tuple[int, ...], int] = {}
        for n, term in enumerate(self._monomials):
            out[n] = factors[term[-1]] * out[row[term[:-1]]] if term[1:] else factors[term[0]]
            row[term] = n
        return out.T

    @cached_property
    def mean_slopes(self) -> Array:
        """The mean derivative of each term by each coordinate, (F, M)."""
        states, frames = self.recording.sample(4000)
        periods = self.recording.periods
        moves = 1e-4 * np.where(periods > 0, periods, self._scale[1])
        rises = (self(states + h, frames) - self(states - h, frames) for h in np.diag(moves))
        return np.column_stack([rise.mean(axis=0) for rise in rises]) / (2 * moves)
