"""The entropy of single trajectories: its distribution, and how it grows."""

import textwrap

import numpy as np
from matplotlib.axes import Axes

from meb.plots.style import BLUE, GREY, KB, RED, literal
from meb.results.fields import Fields
from meb.results.picture import Picture

_FEWEST = 10  # Values that make a histogram.


def draw_distribution(axes: Axes, picture: Picture) -> None:
    """Draw the histogram of ΔS, and check the integral fluctuation theorem ⟨e^(−ΔS)⟩ = 1."""
    values = picture.entropies
    axes.set_title(literal(f"Entropy of {picture.each}"))
    if len(values) < _FEWEST or not values.any():
        _say(axes, picture.missing or ("too few to draw" if values.any() else "none is seen"))
        return
    axes.hist(values, int(np.clip(np.sqrt(len(values)), 8, 50)), color=BLUE, alpha=0.7)
    axes.axvline(0, color=GREY, linewidth=0.6)
    axes.axvline(values.mean(), color=RED, linestyle="--")
    axes.set(xlabel=f"ΔS ({KB}); the dashed line is the mean", ylabel=f"count, of {len(values):,}")
    axes.margins(y=0.2)
    factors = np.exp(-values.clip(-300, 300))
    check = f"= {factors.mean():.2f} ± {factors.std() / np.sqrt(len(values)):.2f}; it should be 1"
    # The average rests on trajectories with ΔS near minus the mean.
    if np.sum(values < -max(values.mean(), 0)) < _FEWEST:
        check = "cannot be checked: too few have ΔS < −⟨ΔS⟩"
    text = r"$\langle e^{-\Delta S}\rangle$ " + check
    axes.text(0.03, 0.96, text, va="top", transform=axes.transAxes, backgroundcolor="white")


def draw_running(axes: Axes, result: Fields, picture: Picture) -> None:
    """Draw the running totals of a few trajectories."""
    axes.set_title("Running total, by trajectory")
    if not picture.entropies.any():
        _say(axes, "not available" if picture.missing else "none is seen")
        return
    for times, totals in picture.running:
        axes.plot(times, totals, linewidth=0.6)
    axes.axhline(0, color=GREY, linewidth=0.6)
    time = literal(f"time ({result.time_unit})") if result.time_unit else "time"
    axes.set(xlabel=time, ylabel=f"ΔS ({KB})")


def _say(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    lines = textwrap.fill(literal(text), 45)
    axes.text(0.5, 0.5, lines, color=GREY, ha="center", va="center", transform=axes.transAxes)
