"""Sketches of the three experiments."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle

from meb.plots.style import BLACK, BLUE, GREY, ORANGE, SKY


def _canvas(axes: Axes, xlim: tuple[float, float], ylim: tuple[float, float]) -> None:
    axes.set(xlim=xlim, ylim=ylim, aspect="equal")
    axes.set_axis_off()


def _tweezers(axes: Axes, x: float, height: float = 1.3) -> None:
    y = np.linspace(-height, height, 50)
    waist = 0.28 * np.sqrt(1 + (y / 0.55) ** 2)
    axes.fill_betweenx(y, x - waist, x + waist, color=ORANGE, alpha=0.35, linewidth=0)


def _bead(axes: Axes, x: float, radius: float = 0.3) -> None:
    axes.add_patch(Circle((x, 0), radius, facecolor=SKY, edgecolor=BLACK, linewidth=0.6, zorder=3))


def _spring(axes: Axes, left: float, right: float) -> None:
    y = np.array([0, 0, *[0.14, -0.14] * 3, 0, 0])
    axes.plot(np.linspace(left, right, len(y)), y, color=GREY, linewidth=0.8)


def _arrow(
    axes: Axes, start: tuple[float, float], end: tuple[float, float], style: str = "->"
) -> None:
    look = {"arrowstyle": style, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7}
    axes.annotate("", end, start, arrowprops=look)


def dragged_particle(axes: Axes) -> None:
    """A bead that lags behind a moving trap."""
    _canvas(axes, (-1.7, 2.9), (-1.4, 1.4))
    _tweezers(axes, 0)
    x = np.linspace(-1.35, 1.35, 50)
    axes.plot(x, 0.95 * x**2 - 0.75, color=BLACK, linewidth=0.8)
    _bead(axes, -0.5)
    _arrow(axes, (1.3, -0.5), (2.6, -0.5))
    axes.text(2.0, -0.3, r"$\omega$", ha="center")


def pulled_chain(axes: Axes, beads: int) -> None:
    """Beads between a wall and a moving trap."""
    shown = min(beads, 5)
    _canvas(axes, (-0.4, 1.3 * shown + 2.0), (-1.9, 1.9))
    axes.add_patch(
        Rectangle(
            (-0.35, -0.9), 0.35, 1.8, facecolor="0.85", edgecolor=GREY, hatch="/////", linewidth=0
        )
    )
    axes.plot([0, 0], [-0.9, 0.9], color=BLACK, linewidth=0.8)
    _tweezers(axes, 1.3 * shown + 0.15)
    for n in range(1, shown + 1):
        _spring(axes, 1.3 * (n - 1) + 0.3 * (n > 1), 1.3 * n - 0.3)
        _bead(axes, 1.3 * n)
        name = f"$x_{{{n if n < shown else beads}}}$" if beads == shown or n != shown - 1 else "..."
        axes.text(1.3 * n, -0.55, name, ha="center", va="top")
    axes.text(1.95 if shown > 1 else 0.5, 0.35, "$k$", ha="center")
    _arrow(axes, (1.3 * shown + 0.7, 0), (1.3 * shown + 1.8, 0))
    axes.text(1.3 * shown + 1.3, 0.25, r"$\omega$", ha="center")


def pulled_hairpin(axes: Axes) -> None:
    """A hairpin on two handles between two traps."""
    _canvas(axes, (-3.3, 4.2), (-1.4, 2.1))
    for side in (-1, 1):
        _tweezers(axes, 2.5 * side)
        _bead(axes, 2.45 * side, 0.4)
        axes.plot([2.1 * side, 0.8 * side], [0, 0], color=GREY, linewidth=1.6)
    angle = np.linspace(-1.05, np.pi + 1.05, 40)
    x = np.concatenate([[0.8, 0.2], 0.4 * np.cos(angle), [-0.2, -0.8]])
    y = np.concatenate([[0, 0.15], 1.55 + 0.4 * np.sin(angle), [0.15, 0]])
    axes.plot(x, y, color=BLUE, linewidth=1)
    axes.hlines(np.linspace(0.3, 1.1, 4), -0.2, 0.2, color=BLUE, linewidth=0.6)
    _arrow(axes, (-0.8, -0.4), (0.8, -0.4), "<->")
    axes.text(0, -0.6, "$x$", ha="center", va="top")
    _arrow(axes, (3.1, 0), (4.2, 0))
    axes.text(3.75, 0.3, "$f$", ha="center")
