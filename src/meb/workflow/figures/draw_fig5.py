"""Fig. 5: the hairpin's EP from coarser records of the same trajectories."""

import numpy as np

from meb.plots.style import COLUMN, GREY, new_figure
from meb.workflow.figures.marks import LINES, POINTS, TOTAL, force_note
from meb.workflow.paper_results import extrapolation
from meb.workflow.records import Record


def run(spec: Record, inputs: Record, outputs: Record) -> None:
    """Draw the figure."""
    resolution = inputs["resolution"]
    with new_figure(COLUMN, 3.1, *outputs.values()) as figure:
        axes = figure.subplots()
        axes.axhline(inputs["exact"]["entropy"], **LINES["exact"])
        for method in ("meb", "neep", "direct"):
            dt, values, curve = extrapolation(resolution, method)
            look, grid = POINTS[method], np.linspace(0, dt[-1], 50)
            if method == "meb":
                look = look | {"label": f"MEB, $\\ell$ = {resolution[0]['meb']['config']['size']}"}
            axes.plot(grid, curve(grid), ":", color=look["color"], linewidth=0.9)
            axes.plot(0, curve(0), "*", color=look["color"], markersize=6, markeredgewidth=0)
            axes.plot(dt, values, **look, linestyle="")
        axes.plot(
            [],
            [],
            ":*",
            color=GREY,
            markersize=6,
            markeredgewidth=0,
            label="extrapolation to $dt = 0$",
        )
        axes.set(xlabel="time resolution $dt$ (ns)", ylabel=TOTAL)
        axes.set_title(f"RNA hairpin: {force_note(resolution[0]['meb'])}", size=8)
        figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handletextpad=0.4)
