"""The irreversible flow J / P, in whitened units, as the aim of a fit."""

import numpy as np

from meb.arrays import Array
from meb.data.chunks import ODD_TRACK, Chunk, Reader
from meb.fitting.frame import Frame
from meb.fitting.sums import Aim, GroupSums
from meb.noise.model import Noise

_TASK = "summing currents"


def overdamped_flow(reader: Reader, noise: Noise, frame: Frame) -> Aim:
    """The current of a weight is its line integral along the whitened steps.

    In a frame that moves, the frame's own part of a step is no line integral but a plain average.
    """

    def targets(chunk: Chunk) -> Array:
        if frame.path is None:
            return noise.whitened_steps(chunk, chunk.state)
        shift = frame.shift(chunk.frame)
        return np.hstack([noise.whitened_steps(chunk, q) for q in (chunk.state - shift, shift)])

    def combine(sums: GroupSums) -> Array:
        return np.add(*np.split(sums.currents, 2, axis=2))

    return Aim(
        _TASK,
        own=[[i] for i in range(reader.size)],
        targets=targets,
        along_step=True,
        either_end=True,
        values_a_step=reader.size**2 if noise.local else 0,
        combine=None if frame.path is None else combine,
    )


def underdamped_flow(reader: Reader, noise: Noise, rate: Array, rate_errors: Array | None) -> Aim:
    """The current of a weight Λ is ⟨−(γ/m) Λ·v + B : ∂Λ/∂v⟩: friction, and spreading."""
    size, dt = reader.size, reader.ensemble.dt
    root = np.linalg.inv(noise.white)

    def targets(chunk: Chunk) -> Array:
        white = noise.white_at(chunk.state, chunk.frame)
        friction = np.einsum("...ij,...j->...i", white, -rate * dt * chunk.state[:, size:])
        strength = np.diag(noise.white) / np.diagonal(white, axis1=1, axis2=2)  # Of the noise here.
        values = np.hstack([friction, np.broadcast_to(strength, friction.shape)])
        # Odd tracks take each step at its end.
        return np.where((chunk.flags & ODD_TRACK)[:, None], np.roll(values, -1, axis=0), values)

    def combine(sums: GroupSums) -> Array:
        basis, friction, means = sums.basis, sums.currents[:, :, :size], sums.currents[:, :, size:]
        factors = np.where(basis.is_wave, 2 * np.pi, 1.0)
        spreading = np.zeros_like(friction)
        for j in range(size):
            rows, slopes = basis.slopes(size + j)
            partners = np.argmax(rows[:, :, None] == basis.rows[:, None, :], axis=2)
            slopes = slopes * factors * sums.job.scales[size + j] * root[j][:, None]
            spreading += slopes * np.take_along_axis(means, partners[None, None], axis=3)
        currents = friction + spreading
        # Errors of γ/m and of B change the currents themselves; each group answers for its part.
        if rate_errors is not None:
            currents += (rate_errors / rate)[:, None, :, None] * friction.sum(axis=0)
        if noise.constant is not None:
            errors = noise.constant.errors
            errors = errors if errors.ndim == 2 else np.diagonal(errors, axis1=1, axis2=2)
            currents += (errors / np.diag(noise.constant.matrix))[:, None, :, None] * spreading.sum(
                axis=0
            )
        return currents

    own = [[i, size + i] for i in range(size)]
    width = size**2 if noise.local else 0
    return Aim(_TASK, own, targets, either_end=True, values_a_step=width, combine=combine)
