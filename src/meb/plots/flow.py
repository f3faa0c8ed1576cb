"""The mean velocity J / P where the trajectories went, in one or two dimensions."""

import numpy as np
from matplotlib.axes import Axes

from meb.arrays import Array
from meb.plots.style import BLUE, GREY, literal
from meb.results.fields import EstimateFields, Fields

_ARROWS = 12  # Along each axis.


def draw_velocity_field(axes: Axes, result: Fields) -> None:
    """Draw a curve, a map over time and position, or arrows, as the data allow."""
    assert result._diagnostics.velocity_field is not None
    times, x, velocity = result._diagnostics.velocity_field
    length = f" ({result.length_unit})" if result.length_unit else ""
    names = [literal(name + length) for name in result.coordinates]
    unit = f"{result.length_unit or 'length'}/{result.time_unit or 'time'}"
    speed = literal(f"mean velocity ({unit})")
    noise = isinstance(result, EstimateFields) and result.consistent_with_zero
    axes.set_title("Mean velocity" + " (not significant)" * noise)
    if x.shape[1] == 2:
        _arrows(axes, x, velocity)
        axes.set(xlabel=names[0], ylabel=names[1])
        if np.ptp(times):
            axes.set_title(f"{axes.get_title('left')}, over all times")
    elif not np.ptp(times):
        order = np.argsort(x[:, 0])
        axes.plot(x[order, 0], velocity[order, 0], color=BLUE)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set(xlabel=names[0], ylabel=speed)
    else:
        top = np.quantile(np.abs(velocity), 0.99)
        colours = axes.hexbin(
            times,
            x[:, 0],
            velocity[:, 0],
            gridsize=28,
            cmap="PuOr_r",
            vmin=-top,
            vmax=top,
            linewidths=0.1,
        )
        axes.figure.colorbar(colours, ax=axes, label=speed)
        axes.set(
            xlabel=literal(f"time ({result.time_unit})") if result.time_unit else "time",
            ylabel=names[0],
        )


def _arrows(axes: Axes, x: Array, velocity: Array) -> None:
    counts, *edges = np.histogram2d(x[:, 0], x[:, 1], _ARROWS)
    seen = counts >= max(3, len(x) / 2000)
    u, v = (
        np.histogram2d(x[:, 0], x[:, 1], edges, weights=w)[0][seen] / counts[seen]
        for w in velocity.T
    )
    across, up = np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges), indexing="ij")
    longest = max(
        np.hypot(u / np.diff(edges[0])[0], v / np.diff(edges[1])[0]).max(initial=0), 1e-300
    )
    axes.plot(x[::4, 0], x[::4, 1], ".", color="0.85", markersize=1.5, zorder=0, rasterized=True)
    axes.quiver(
        across[seen],
        up[seen],
        u,
        v,
        color=BLUE,
        angles="xy",
        scale_units="xy",
        scale=longest / 1.3,
        width=0.007,
    )
