"""How far the tails of the steps are from Gaussian."""

import numpy as np
from numpy.typing import NDArray

from meb.arrays import Array, Indices
from meb.compute.jit import kernel
from meb.diffusion.field import DiffusionField
from meb.diffusion.trend import Trend, fluctuations
from meb.trajectories.blocks import Recording


def measure_tails(
    recording: Recording, noise: DiffusionField, trend: Trend | None
) -> tuple[int, Array, Array]:
    """Return the number of bends, the largest in standard deviations (M,) and the kurtosis (M,).

    A bend is the difference of two successive whitened steps, which a drift hardly changes.
    """

    def total(pieces: Indices) -> Array:
        moments = np.zeros((4, recording.size))
        for block in recording.blocks(pieces, recording.size**2 if noise.local else 0):
            steps = noise.whitened_steps(block, fluctuations(recording, block, trend))
            _add_bends(steps, block.ahead, moments)
        return moments

    parts = np.array(list(recording.in_parts(total, "looking for jumps")))
    count, squares, fourths = parts[:, :3].sum(axis=0)
    variance = np.maximum(squares / np.maximum(count, 1), 1e-100)
    largest = np.sqrt(parts[:, 3].max(axis=0) / variance)
    return int(count[0]), largest, fourths / np.maximum(count, 1) / variance**2


@kernel
def _add_bends(steps: Array, ahead: NDArray[np.int8], moments: Array) -> None:
    for i in range(steps.shape[1]):
        count, squares, fourths, largest = 0.0, 0.0, 0.0, moments[3, i]
        for p in range(len(steps) - 1):
            if ahead[p] > 1:
                bend = steps[p + 1, i] - steps[p, i]
                square = bend * bend
                count, squares, fourths = count + 1, squares + square, fourths + square * square
                largest = square if square > largest else largest
        moments[0, i] += count
        moments[1, i] += squares
        moments[2, i] += fourths
        moments[3, i] = largest
