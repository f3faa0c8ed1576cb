"""Fig. 2: the pulled chain."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from meb.plots.style import BLACK, KB, PAGE, RED, new_figure
from meb.workflow.figures.marks import TOTAL, mark_growth, mark_saturation
from meb.workflow.figures.schematics import pulled_chain
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import first

_TIME = r"time $t$ (units of $\tau$)"


def draw(paths: Sequence[str], exact: Record, meb: Record, neep: Record) -> None:
    """Draw the figure."""
    times = np.array(exact["times"]) / exact["times"][-1]
    every = max(1, len(times) // 10)
    with new_figure(PAGE, 2.7, *paths) as figure:
        sketch, growth, sizes = figure.subplots(1, 3, width_ratios=(0.8, 1.25, 1))
        pulled_chain(sketch, len(exact["cumulative_by_coordinate"][0]))
        sketch.set_anchor("C")
        figure.text(0.01, 0.975, "(a)", va="top", size=9)

        growth.plot(times, exact["cumulative"], color=RED, label="exact")
        mark_growth(growth, times, meb, neep, every)
        growth.set(title="(b)", xlabel=_TIME, ylabel=TOTAL, ylim=(None, 1.3 * exact["entropy"]))
        growth.legend(loc="lower right", handlelength=1.2, handletextpad=0.4, borderaxespad=0.2)
        _by_bead(growth.inset_axes((0.17, 0.52, 0.47, 0.45)), times, exact, meb, every)

        sizes.axhline(exact["entropy"], color=RED, label="exact")
        mark_saturation(sizes, meb, neep)
        sizes.set(title="(c)", ylabel=rf"{TOTAL} at $t = \tau$")
        low, high = sizes.get_ylim()
        sizes.set_ylim(low - 0.6 * (high - low), high + 0.2 * (high - low))
        sizes.legend(loc="lower right")


def _by_bead(axes: Axes, times: np.ndarray, exact: Record, meb: Record, every: int) -> None:
    truth, found = (
        np.array(exact["cumulative_by_coordinate"]),
        first(meb, "cumulative_by_coordinate"),
    )
    for bead, marker in zip(range(truth.shape[1])[-5:], "ox+sD", strict=False):
        axes.plot(times, truth[:, bead], color=RED, linewidth=0.7)
        axes.plot(
            times,
            found[:, bead],
            marker,
            color=BLACK,
            fillstyle="none",
            markersize=2.8,
            markeredgewidth=0.5,
            markevery=every,
            label=f"$x_{{{bead + 1}}}$",
        )
    axes.set_ylabel(rf"$\Delta S_i$ ({KB})", size=6.5, labelpad=1)
    axes.set_xlabel(r"$t/\tau$", size=6.5, labelpad=0)
    axes.tick_params(labelsize=6, length=2, pad=1.5)
    axes.legend(fontsize=6, handletextpad=0, labelspacing=0.1, borderaxespad=0.1, reverse=True)
