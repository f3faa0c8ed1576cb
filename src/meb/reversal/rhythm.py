"""Narrow lines in the spectrum of a record, from a repeated protocol or from hum."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.special import gammainccinv, gammaincinv

from meb.arrays import Array

SHORTEST = 64  # Frames.
_FALSE_ALARMS = 1e-3
# A line stands out from the median of this many of its neighbours. A drive whose period wanders
# is found in bands of several frequencies.
_NEIGHBOURS, _BANDS = 48, (1, 8)
_FEWEST_CYCLES = 6
_CONTRAST = 4.0  # A line is at least this far above its neighbours, however much data there are.


@dataclass(frozen=True)
class Line:
    """A peak of the spectrum of one of several series."""

    frequency: float  # In cycles a frame.
    spacing: float  # The uncertainty of that.
    series: int
    power: float  # Its part of the variance of the series.
    strength: float  # Its height over the height that chance reaches.

    def describe(self, name: str, dt: float, unit: str | None) -> str:
        """Return a sentence that names it, for a coordinate whose frames are `dt` apart."""
        digits = int(np.clip(np.log10(self.frequency / self.spacing) + 1, 2, 4))
        hertz = "Hz" if unit == "s" else f"per {unit or 'unit time'}"
        frequency, period = (
            np.format_float_positional(value, digits, fractional=False, trim="-")
            for value in (self.frequency / dt, dt / self.frequency)
        )
        return (
            f"There is a rhythm in {name}: a narrow spectral line at a frequency of {frequency} "
            f"{hertz}, a period of {period} {unit or 'time units'}."
        )


def find_lines(series: Array) -> list[Line]:
    """Return the strongest line, if any, in each of the series (S, tracks, frames); best first."""
    if series.shape[2] < SHORTEST:
        return []
    frames, tracks = fft.prev_fast_len(series.shape[2], real=True), series.shape[1]
    waves = fft.rfft(series[..., :frames].astype(np.float32))[..., 1:]
    spectra = np.mean(waves.real**2 + waves.imag**2, axis=1)
    best: dict[int, Line] = {}
    for band in _BANDS:
        count = spectra.shape[1] // band
        if count < 24:
            break
        power = spectra[:, : count * band].reshape(len(spectra), count, band).mean(axis=2)
        shape = band * tracks
        background = _background(power) * shape / gammaincinv(shape, 0.5)
        # The background has an error of its own, which a fifth more allows for.
        chance = 1.2 * gammainccinv(shape, _FALSE_ALARMS / power.size) / shape
        strength = power / (background * max(chance, _CONTRAST) + 1e-30)
        # In the first block a falling spectrum passes for a broad line, so only narrow ones count.
        strength[:, : _FEWEST_CYCLES + 1 if band == 1 else _NEIGHBOURS // 4] = 0
        for n in np.flatnonzero(strength.max(axis=1) > 1).tolist():
            peak = _highest_peak(power[n], strength[n])
            if peak and strength[n, peak] > (best[n].strength if n in best else 1):
                near = slice(max(0, peak - 2), peak + 3)
                variance = 2 * band * np.sum(power[n, near] - background[n, near]) / frames**2
                top = peak * band + spectra[n, peak * band : (peak + 1) * band].argmax() + 1
                best[n] = Line(top / frames, band / frames, n, variance, strength[n, peak])
    return sorted(best.values(), key=lambda line: -line.strength)


def _highest_peak(power: Array, strength: Array) -> int | None:
    """Return the strongest frequency that stands above both its flanks, as no slope does."""
    above = np.flatnonzero(strength > 1)
    for peak in above[np.argsort(-strength[above])][:_NEIGHBOURS].tolist():
        reach = min(_NEIGHBOURS // 2, peak // 2 + 1)
        flanks = power[peak - reach : peak - 2], power[peak + 3 : peak + reach + 1]
        if all(power[peak] > _CONTRAST * np.median(flank) for flank in flanks if len(flank)):
            return peak
    return None


def centred(values: Array, axis: int = 2) -> Array:
    """Return the deviations from the mean along an axis, with zeros in the gaps."""
    if (missing := np.isnan(values)).any():
        filled = np.where(missing, 0, values)
        mean = filled.sum(axis, keepdims=True) / np.maximum((~missing).sum(axis, keepdims=True), 1)
        return np.where(missing, 0, filled - mean)
    return values - values.mean(axis=axis, keepdims=True)


def _background(power: Array) -> Array:
    """Return the median of the block round each frequency, or of the next blocks if higher."""
    width = min(_NEIGHBOURS, power.shape[1] // 3)
    blocks = power.shape[1] // width
    medians = np.sort(power[:, : blocks * width].reshape(len(power), blocks, width))[
        ..., width // 2
    ]
    padded = np.pad(medians, ((0, 0), (1, 1)), mode="edge")
    level = np.maximum(medians, (padded[:, :-2] + padded[:, 2:]) / 2)
    return level.take(np.arange(power.shape[1]) // width, axis=1, mode="clip")
