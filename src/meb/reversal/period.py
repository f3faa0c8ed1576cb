"""The period of a protocol, from the track alone."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import gammainccinv

from meb.arrays import Array, Indices
from meb.reversal.rhythm import centred, find_lines
from meb.trajectories.blocks import Recording
from meb.trajectories.samples import longest_tracks

_MOST_FRAMES, _MOST_COORDINATES, _MOST_TRACKS = 20_000_000, 6, 16  # For memory and time.
_SEARCHED = 2**20  # Frames in which the line is first looked for.
_STRETCHES, _PHASES, _FINE_PHASES = 256, 64, 512  # A track is folded into so many.
_SMOOTH = 8  # Harmonics from this one on show a switch.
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
            return 1 / _on_switches(_series(recording, count, frames), frequency)
        spacing, frames = 0.5 / frames, min(longest, _MOST_FRAMES // count, 20 * frames)


def _series(recording: Recording, count: int, frames: int) -> Iterator[Array]:
    """Yield the steps, their squares, and those of two measures of spread; (tracks, frames)."""
    for i, period in enumerate(recording.periods[:_MOST_COORDINATES]):
        x = _standardised(recording, i, count, frames)
        yield centred(np.diff(x), axis=1)
        yield centred(centred(np.diff(x), axis=1) ** 2, axis=1)
        yield centred(np.diff(np.cos(2 * np.pi * x) if period else x * x), axis=1)
        if not period:  # A stiffness that changes manyfold shows better in a gentler function.
            yield centred(np.diff(np.sqrt(np.abs(x))), axis=1)


def _standardised(recording: Recording, coordinate: int, count: int, frames: int) -> Array:
    """Return a coordinate over its spread, or an angle in unwrapped turns; (tracks, frames)."""
    x, period = np.full((count, frames), np.nan, np.float32), recording.periods[coordinate]
    tracks = longest_tracks(recording.ensemble, count, frames, thinned=False, only=coordinate)
    for row, (_, track) in zip(x, tracks, strict=True):
        some = track[:: 1 + len(track) // _SEARCHED]
        row[: len(track)] = track[:, 0] - np.nanmean(some)
        row /= np.nanstd(some) + 1e-30
        if period:
            steps = np.diff(track[:, 0]) / period
            row[1 : len(track)] = np.cumsum(np.nan_to_num(steps - np.rint(steps)))
    return x


def _folded(series: Iterable[Array], frequency: float, phases: int) -> tuple[Array, Indices, Array]:
    """Return the harmonics 1, 2, ... of each stretch in units of their noise, with both listed.

    The shapes are (S, tracks, stretches, harmonics), (harmonics,) and, in frames, (stretches,).
    """
    folded, frames = [], 0
    for values in series:
        frames = values.shape[1]
        stretches = int(np.clip(frames * frequency, 8, _STRETCHES))
        table = np.zeros((len(values), stretches * phases))
        for begin in range(0, frames, _SEARCHED):
            t = np.arange(begin, min(frames, begin + _SEARCHED))
            phase = (t * (frequency * phases)).astype(int) % phases
            cell = t * stretches // frames * phases + phase
            for row, track in zip(table, values, strict=True):
                row += np.bincount(cell, track[t[0] : t[-1] + 1], len(row))
        folded.append(table.reshape(len(values), stretches, phases))
    harmonics = np.arange(1, int(np.clip(0.45 / frequency, 1, phases // 4 - 1)) + 1)
    waves = np.fft.rfft(folded)[..., harmonics]
    # A line is nearly the same in neighbouring stretches, and noise is not.
    noise = np.median(np.abs(np.fft.fft(waves, axis=2)) ** 2, axis=(1, 2)) / np.log(2) + 1e-300
    middles = (np.arange(waves.shape[2]) + 0.5) * frames / waves.shape[2]
    return waves / np.sqrt(noise)[:, None, None], harmonics, middles


def _summed(waves: Array, harmonics: Indices, middles: Array, shifts: Array) -> Array:
    """Return the sum of the stretches at shifted frequencies; (shifts, S, tracks, harmonics)."""
    by_harmonic = zip(np.moveaxis(waves, 3, 0), harmonics, strict=True)
    sums = [wave @ np.exp(-2j * np.pi * n * np.outer(middles, shifts)) for wave, n in by_harmonic]
    return np.swapaxes(sums, 0, 3)


def _on_switches(series: Iterable[Array], frequency: float) -> float:
    """Return the frequency nearby that lines up a sudden switch, if one stands out."""
    if frequency > 1 / _PHASES:
        return frequency
    waves, harmonics, middles = _folded(series, frequency, _FINE_PHASES)
    waves[..., harmonics < _SMOOTH] = 0
    shifts = np.linspace(-0.15, 0.15, 301) / middles[-1]
    sums = np.pad(_summed(waves, harmonics, middles, shifts), [(0, 0)] * 3 + [(1, 0)])
    scale = _FINE_PHASES**2 / (2 * np.sum(harmonics >= _SMOOTH))
    bursts = scale * np.sum(np.fft.irfft(sums.astype(np.complex64), _FINE_PHASES) ** 2, axis=2)
    highest = bursts.max(axis=(1, 2))
    chance = 2.4 * gammainccinv(waves.shape[1] / 2, 1e-2 / bursts.size)
    return frequency + shifts[highest.argmax()] * (highest.max() > chance)


def _sharpened(series: Iterable[Array], frequency: float, reach: float) -> tuple[float, Array]:
    """Return the best frequency within `reach`, and the power over noise there, (S, harmonics)."""
    waves, harmonics, middles = _folded(series, frequency, _PHASES)
    shift = 0.0
    for width in (reach, reach / 30) if reach else (0.0,):
        shifts = shift + np.linspace(-width, width, 81 if width else 1)
        power = np.sum(np.abs(_summed(waves, harmonics, middles, shifts)) ** 2, axis=2)
        # Harmonics that hold only noise are kept from pulling on the peak.
        best = np.argmax(np.logaddexp(0, power - 3 * waves.shape[1]).sum(axis=(1, 2)))
        shift = shifts[best]
    return frequency + shift, power[best]
