"""Fig. 5: the hairpin's EP from coarser records of the same trajectories."""

from collections.abc import Sequence

import numpy as np

from meb.plots.style import COLUMN, GREY, new_figure
from meb.workflow.figures.marks import LINES, POINTS, TOTAL, force_note
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import extrapolation


def draw(paths: Sequence[str], exact: Record, **resolution: list[Record]) -> None:
    """Draw the figure. `resolution` has each method's record for each dt."""
    with new_figure(COLUMN, 3.1, *paths) as figure:
        axes = figure.subplots()
        axes.axhline(exact["entropy"], **LINES["exact"])
        for method in ("meb", "neep", "direct"):
            dt, values, curve = extrapolation(resolution[method])
            look, grid = POINTS[method], np.linspace(0, dt[-1], 50)
            if method == "meb":
                look = look | {"label": f"MEB, $\\ell$ = {resolution['meb'][0]['config']['size']}"}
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
        axes.set_title(f"RNA hairpin: {force_note(resolution['meb'][0])}", size=8)
        figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handletextpad=0.4)
