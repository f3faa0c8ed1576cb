"""The functions φ(x, t) that the force is made of: a ladder of polynomials, or waves of angles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meb.arrays import Array, Indices
from meb.fitting.time_basis import time_basis
from meb.trajectories.blocks import Recording
from meb.trajectories.pooling import TimeBins

_DEGREES = (1, 2, 3, 5, 7, 9)
# Functions: those of a cubic in eight coordinates, and, beyond the cubic of a steady record, those
# of a quintic in three. The sums cost their square at each frame.
_MOST, _MOST_IF_STEADY = 165, 60
_MOST_BINS, _WINDOWS_A_TERM = 2048, 4

# For each coordinate its power. For an angle, n stands for cos nθ and −n for sin nθ.
Powers = tuple[int, ...]


@dataclass(frozen=True)
class ForceBasis:
    """Products of a function of position and a polynomial in time, rung after rung."""

    functions: list[tuple[Powers, int]]
    sizes: list[int]  # The number of functions up to each rung.
    periods: Array  # In units of the spread; 0 for what is no angle.
    bins: TimeBins
    in_time: Array  # (terms, bins)

    def up_to(self, rung: int) -> "ForceBasis":
        """Return the ladder as far as one rung."""
        sizes = self.sizes[: rung + 1]
        return replace(self, functions=self.functions[: sizes[-1]], sizes=sizes)

    @property
    def labels(self) -> list[str]:
        """A name for each rung."""
        return [f"degree {degree}" for degree in _DEGREES[: len(self.sizes)]]

    @property
    def linear(self) -> dict[int, int]:
        """The place of each coordinate's own linear function. An angle has none."""
        units = np.eye(len(self.periods), dtype=int).tolist()
        free = np.flatnonzero(self.periods == 0).tolist()
        return {i: self.functions.index((tuple(units[i]), 0)) for i in free}

    def __call__(self, x: Array, frames: Indices) -> Array:
        """Return the functions (F, n) at positions (M, n) and frames (n,)."""
        out = np.empty((len(self.functions), x.shape[1]))
        times = self.in_time[: 1 + max(term for _, term in self.functions)]
        times = times.take(self.bins.bin_at(frames), axis=1) if len(times) > 1 else times
        known: dict[Powers, Array] = {}
        for row, (powers, term) in zip(out, self.functions, strict=True):
            if term:
                np.multiply(known[powers], times[term], out=row)
                continue
            known[powers] = row
            if not any(powers):
                row[:] = 1
                continue
            i = max(i for i, n in enumerate(powers) if n)
            n, rest = powers[i], (*powers[:i], 0, *powers[i + 1 :])
            if any(rest):
                np.multiply(known[rest], known[(0,) * i + powers[i:]], out=row)
            elif self.periods[i]:
                row[:] = (np.cos if n > 0 else np.sin)(2 * np.pi * abs(n) / self.periods[i] * x[i])
            else:
                np.multiply(known[(*powers[:i], n - 1, *powers[i + 1 :])], x[i], out=row)
        return out


def make_force_basis(recording: Recording, periods: Array, width: int) -> ForceBasis:
    """Return the whole ladder, for windows that follow each other every `width` frames.

    Each rung doubles the polynomials in time. A moving trap needs the most, a changing stiffness
    half as many, and the nonlinear terms an eighth.
    """
    bins = recording.pooling.bins(_MOST_BINS, trim=True)
    most_terms = max(1, min(bins.count, len(bins.bin_of) // (_WINDOWS_A_TERM * width)))
    functions: dict[tuple[Powers, int], None] = {}
    sizes: list[int] = []
    for rung, degree in enumerate(_DEGREES):
        wanted = [
            (powers, term)
            for powers in sorted(_powers((periods > 0).tolist(), degree), key=_order)
            for term in range(int(min(most_terms, (4, 2, 0.5)[min(2, _order(powers))] * 2**rung)))
        ]
        most = _MOST_IF_STEADY if degree > 3 and bins.count == 1 else _MOST
        if sizes and len(wanted) > most:
            break
        functions |= dict.fromkeys(wanted)
        sizes.append(len(functions))
    terms = 1 + max(term for _, term in functions)
    return ForceBasis(list(functions), sizes, periods, bins, time_basis(bins, terms).T)


def _order(powers: Powers) -> int:
    return sum(map(abs, powers))


def _powers(angles: list[bool], degree: int) -> Iterator[Powers]:
    if not angles:
        yield ()
        return
    for n in range(-degree * angles[0], degree + 1):
        yield from ((n, *rest) for rest in _powers(angles[1:], degree - abs(n)))
