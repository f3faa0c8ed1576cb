"""The entries of B off its diagonal, where there were too many to measure with their errors."""

from dataclasses import dataclass, replace

import numpy as np

from meb.arrays import Array, Indices
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.displacements import from_correlations
from meb.diffusion.trend import fluctuations
from meb.fitting.basis import FEW_COORDINATES
from meb.results.findings import Effect, Finding
from meb.trajectories.groups import Groups

_SIGNIFICANT = 6.0  # Standard deviations of a χ², for Gaussian steps.
_LEAST = 0.01  # Correlations whose squares add up to less in a row change the EP by about so much.
_MOST_INFLATION = 0.2  # Of the inverse of a noisy matrix, that a first-order correction can undo.


@dataclass(frozen=True)
class CorrelatedNoise:
    """B, with any correlations that could be measured."""

    constant: MeanDiffusion
    inflation: float = 0.0  # The share by which their noise makes its inverse too large.
    finding: Finding | None = None


def correlated_noise(constant: MeanDiffusion, groups: Groups) -> CorrelatedNoise:
    """Look for correlations, if there are many coordinates and B was taken to be diagonal."""
    recording, size = groups.recording, groups.recording.size
    if size <= FEW_COORDINATES or constant.errors.ndim == 3:
        return CorrelatedNoise(constant)
    lagged = constant.weights @ from_correlations(len(constant.weights))

    def total(pieces: Indices) -> tuple[Array, int]:
        products, windows = np.zeros((size, size)), 0
        for block in recording.blocks(pieces):
            steps = np.diff(fluctuations(recording, block, constant.trend), axis=0)
            starts = np.flatnonzero(block.ahead >= len(lagged))
            products += steps[starts].T @ sum(c * steps[starts + n] for n, c in enumerate(lagged))
            windows += len(starts)
        return products, windows

    products, windows = np.zeros((size, size)), 0
    for part, count in recording.in_parts(total, "measuring B"):
        products, windows = products + part + part.T, windows + count
    if not (np.diag(products) > 0).all():
        return CorrelatedNoise(constant)
    correlation = products / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    variance = 4 * (lagged[0] ** 2 + np.sum(lagged[1:] ** 2) / 2) / windows
    inflation = (size - 1) * variance
    excess = np.sum(correlation**2) / size - 1 - inflation
    largest = np.abs(correlation - np.eye(size)).max()
    spread_out = excess > max(_LEAST, _SIGNIFICANT * 2 * variance + 0.1 * inflation)
    if not (spread_out or largest**2 > max(_LEAST, 2 * variance * np.log(1e4 * size**2))):
        return CorrelatedNoise(constant)
    if inflation < _MOST_INFLATION and np.linalg.eigvalsh(correlation)[0] > 1e-9:
        scale = np.sqrt(np.diag(constant.matrix))
        matrix = correlation * np.outer(scale, scale)
        return CorrelatedNoise(replace(constant, matrix=matrix), inflation)
    sentence = (
        f"The noise is correlated between the {size} coordinates, and there are too few steps to "
        "measure how. Record more, analyse fewer coordinates, or pass B as diffusion (--diffusion)."
    )
    return CorrelatedNoise(constant, 0, Finding("correlated-noise", sentence, Effect.UNDETERMINED))
