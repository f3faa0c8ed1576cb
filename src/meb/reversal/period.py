"""The period of a protocol, from the track alone."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammainccinv

from meb.arrays import Array
from meb.reversal.rhythm import centred, find_lines
from meb.trajectories.blocks import Recording
from meb.trajectories.samples import longest_tracks

_MOST_FRAMES, _MOST_COORDINATES, _MOST_TRACKS = 20_000_000, 6, 16  # For memory and time.
_SEARCHED = 2**20  # Frames in which the line is first looked for.
_STRETCHES, _PHASES, _HARMONICS = 256, 64, 15  # A track is folded into so many of the first two.
_SUBHARMONICS = (2, 3, 5)


def find_period(recording: Recording) -> float | None:
    """Return the period in frames, or None if the record has no rhythm.

    The strongest line gives a first value. The sum of the power in all its harmonics then gives a
    precise one, on ever more of the record.
    """
    ensemble = recording.ensemble
    count = min(_MOST_TRACKS, ensemble.trajectories)
    longest = int(np.diff(ensemble.spans).max()) + 1
    frames = min(longest, _SEARCHED // count)
    lines = find_lines(np.array(list(_series(recording, count, frames))))
    if not lines:
        return None
    frequency, spacing = lines[0].frequency, lines[0].spacing
    frequency = _sharpened(list(_series(recording, count, frames)), frequency, spacing)[0]
    for divisor in _SUBHARMONICS * 2:
        if frequency / divisor * frames > 6:
            power = _sharpened(_series(recording, count, frames), frequency / divisor, 0)[1]
            others = power[:, np.arange(1, power.shape[1] + 1) % divisor > 0]
            if others.max(initial=0) > 1.2 * gammainccinv(count, 1e-4 / (1 + others.size)):
                frequency /= divisor
    while True:
        frequency = _sharpened(_series(recording, count, frames), frequency, spacing / 2)[0]
        if frames >= min(longest, _MOST_FRAMES // count):
            return 1 / frequency
        spacing, frames = 0.5 / frames, min(longest, _MOST_FRAMES // count, 20 * frames)


def _series(recording: Recording, count: int, frames: int) -> Iterator[Array]:
    """Yield the steps, their squares, and their products with the position; (tracks, frames)."""
    for i, period in enumerate(recording.periods[:_MOST_COORDINATES]):
        x = np.full((count, frames), np.nan, np.float32)
        tracks = longest_tracks(recording.ensemble, count, frames, thinned=False, only=i)
        for row, (_, track) in zip(x, tracks, strict=True):
            row[: len(track)] = (track[:, 0] - np.nanmean(track)) / (np.nanstd(track) + 1e-300)
            if period:
                steps = np.diff(track[:, 0])
                row[1 : len(track)] = np.cumsum(
                    np.nan_to_num(steps / period - np.rint(steps / period))
                )
        steps = centred(np.diff(x), axis=1)
        yield from (steps, centred(steps * steps, axis=1))
        yield centred(np.diff(np.cos(2 * np.pi * x) if period else x * x), axis=1)


def _sharpened(
    series: Iterator[Array] | list[Array], frequency: float, reach: float
) -> tuple[float, Array]:
    """Return the best frequency within `reach`, and the power over noise there, (S, harmonics)."""
    folded, frames = [], 0
    for values in series:
        frames = values.shape[1]
        stretches = int(np.clip(frames * frequency, 8, _STRETCHES))
        table = np.zeros((len(values), stretches * _PHASES))
        for begin in range(0, frames, _SEARCHED):
            t = np.arange(begin, min(frames, begin + _SEARCHED))
            cell = (
                t * stretches // frames * _PHASES
                + (t * (frequency * _PHASES)).astype(int) % _PHASES
            )
            for row, track in zip(table, values, strict=True):
                row += np.bincount(cell, track[t[0] : t[-1] + 1], len(row))
        folded.append(table.reshape(len(values), stretches, _PHASES))
    harmonics = np.arange(1, int(np.clip(0.45 / frequency, 1, _HARMONICS)) + 1)
    waves = np.fft.rfft(folded)[..., harmonics]  # (S, tracks, stretches, harmonics)
    # A line is nearly the same in neighbouring stretches, and noise is not.
    noise = np.median(np.abs(np.fft.fft(waves, axis=2)) ** 2, axis=(1, 2)) / np.log(2) + 1e-300
    middles = (np.arange(waves.shape[2]) + 0.5) * frames / waves.shape[2]
    shift, power = 0.0, np.zeros((1, *noise.shape))
    for width in (reach, reach / 30) if reach else (0.0,):
        shifts = shift + np.linspace(-width, width, 81 if width else 1)
        turns = np.exp(-2j * np.pi * harmonics[:, None, None] * np.outer(middles, shifts))
        sums = np.moveaxis(waves, 3, 0).reshape(len(harmonics), -1, len(middles)) @ turns
        power = (
            np.sum(np.abs(sums.reshape(len(harmonics), *waves.shape[:2], -1)) ** 2, axis=2).T
            / noise
        )
        # Harmonics that hold only noise are kept from pulling on the peak.
        best = np.argmax(np.logaddexp(0, power - 3 * waves.shape[1]).sum(axis=(1, 2)))
        shift, power = shifts[best], power[best : best + 1]
    return frequency + shift, power[0]
