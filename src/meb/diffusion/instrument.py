"""The instrument between the particle and the file, as the kicks show it. Time is in frames."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array

# Leads under this many frames, or of coordinates whose kicks correlate less, cannot be measured.
_LEAST_LEAD, _LEAST_CORRELATION = 0.05, 0.1
# The relative error of a current that is worth doubling its variance, without and with noise in
# the positions. Set on gyrators and a limit cycle.
_TOLERANCE, _NOISY_TOLERANCE = 0.001, 0.03
COMPARABLE = 0.4  # Of two times that are closer than this ratio, either may be the detector's.
RINGING = -0.3  # A width below this is no filter's alone: it has filtered noise too, or it rings.


@dataclass(frozen=True)
class Instrument:
    """What spreads a kick over frames. An ideal one has no memory."""

    memory: int
    pole: float
    covariance: Array  # Of the kicks at lags 0, 1, ..., until it has died out; (lags, M, M).
    noise: Array  # Variance of the error in each position, (M,).
    skew: Array  # Σ lag × the antisymmetric covariance, where it is significant; (M, M).
    lopsided: bool  # Whether the covariance is not symmetric, at any lag.
    rates: Array  # The process's complex rates of relaxation, (M,).
    curved: bool  # Whether the force had to be nonlinear.

    @cached_property
    def _total(self) -> Array:
        later = self.covariance[1:].sum(axis=0)
        return self.covariance[0] + later + later.T

    @property
    def smear(self) -> Array:
        """What it adds to the covariance of the positions, (M, M); a filter takes some away."""
        moment = np.einsum("k,kij->ij", np.arange(len(self.covariance)), self.covariance)
        return -(moment + moment.T) / 2

    @cached_property
    def _kernels(self) -> Array:
        own = np.diagonal(self.covariance, axis1=1, axis2=2).copy()
        own[:2] -= np.outer([2, -1], self.noise)
        return own / np.diag(self._total)

    @property
    def kernel(self) -> Array:
        """The filter's autocorrelation at lags 0, 1, ..., which adds up to 1 over both sides."""
        return self._kernels.mean(axis=1)

    @property
    def mismatch(self) -> float:
        """By how much the channels' widths differ beyond chance, and so perhaps their delays."""
        widths = 2 * np.arange(len(self._kernels)) @ self._kernels
        return float(max(0.0, np.ptp(widths.clip(0)) - 0.3 - 0.25 * abs(self.width)))

    @property
    def width(self) -> float:
        """The mean distance between two frames that share a kick."""
        return float(2 * np.arange(len(self.kernel)) @ self.kernel)

    @property
    def delay(self) -> float:
        """The filter's mean delay if it is causal and of minimum phase, from its cepstrum."""
        spectrum = 2 * np.fft.rfft(self.kernel, 1024).real - self.kernel[0]
        cepstrum = np.fft.irfft(np.log(np.maximum(spectrum, 1e-3)))[:512]
        return float(np.arange(512) * np.hanning(1025)[512:-1] @ cepstrum)

    @property
    def lags_behind(self) -> bool:
        """Whether it is a first-order lag, which is causal; smoothing may be centred."""
        return self.pole > 0.25 and self.memory <= 1 + bool(self.noise.any())

    @cached_property
    def leads(self) -> Array:
        """By how much each coordinate is read later than the mean, (M,), by least squares."""
        scale = np.sqrt(np.diag(self._total))
        correlation = self._total / np.outer(scale, scale)
        weights = np.where(np.abs(correlation) > _LEAST_CORRELATION, correlation, 0)
        laplacian = np.diag(np.sum(weights**2, axis=1)) - weights**2
        pull = np.sum(weights * self.skew / np.outer(scale, scale), axis=1)
        leads = np.linalg.lstsq(laplacian, pull, rcond=1e-9)[0]
        return leads * (np.ptp(leads) > _LEAST_LEAD)

    @property
    def triangles(self) -> tuple[float, ...]:
        """Weights of the triangles with sides of 1, 2, 4, ... frames that undo its effect.

        The current over a chord of n frames is a sum of terms (1 − e^(−rate × n)) / rate, filtered.
        The weights of the chords recover the slope at n = 0 of each term, with little noise. If
        the channels differ, or noise was filtered too, chords within the memory are left out and a
        constant is allowed for.
        """
        uneven = self.lopsided or self.width < RINGING
        first = (
            int(np.ceil(np.log2(max(1, self.memory + 2 * self.pole / (1 - self.pole))))) * uneven
        )
        wide = (self.width > 1 or self.noise.any()) and not uneven
        chords = 2 ** np.arange(min(first, 4), min(first, 4) + 3 + wide)
        rates = np.outer([1, 0.85, 1.15, 2], self.rates + 1e-6).ravel()
        shifts = np.arange(1 - len(self.kernel), len(self.kernel))
        spans = chords[:, None] + shifts
        decays = -np.sign(spans) * np.expm1(-rates[:, None, None] * np.abs(spans))
        terms = decays @ self.kernel[np.abs(shifts)] / rates[:, None]
        trust = np.repeat([1, 0.1, 0.1, 0.1 * self.curved], len(self.rates))
        trust /= (_NOISY_TOLERANCE if self.noise.any() else _TOLERANCE) * np.sqrt(len(self.rates))
        # The noise that a chord adds to that of the true current, at each frequency of the steps.
        turns = np.pi * (np.arange(64) + 0.5) / 64
        own = np.mean(np.diagonal(self.covariance, axis1=1, axis2=2) / np.diag(self._total), axis=1)
        power = 2 * np.cos(np.outer(turns, np.arange(len(own)))) @ own - own[0]
        noise = (chords * np.sin(turns[:, None]) - np.sin(np.outer(turns, chords))) / 2
        noise *= (power / (1 - np.cos(turns)) * np.sqrt((np.abs(self.rates).mean() + 1e-4) / 64))[
            :, None
        ]
        exact = 1e6 * np.array([chords, uneven + 0 * chords])
        design = np.vstack([exact, terms.real * trust[:, None], terms.imag * trust[:, None], noise])
        wanted = np.concatenate([[1e6, 0], trust, np.zeros(len(trust) + len(noise))])
        weights = np.linalg.lstsq(design, wanted)[0]
        # A chord of 2n frames is two of n frames, less their triangle.
        sides = 2 ** np.arange(int(np.log2(chords[-1])))
        return tuple(np.where(chords > sides[:, None], -chords / (2 * sides[:, None]), 0) @ weights)
