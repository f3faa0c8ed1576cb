"""Fig. 5: the hairpin's EP from coarser records of the same trajectories."""

from collections.abc import Sequence

import numpy as np

from meb.plots.style import COLUMN, GREY, new_figure
from meb.workflow.figures.marks import LINES, POINTS, TOTAL, force_note
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import against_dt, extrapolation


def draw(paths: Sequence[str], exact: Record, **resolution: list[Record]) -> None:
    """Draw the figure. `resolution` has each method's record for each dt."""
    with new_figure(COLUMN, 3.1, *paths) as figure:
        axes = figure.subplots()
        axes.axhline(exact["entropy"], **LINES["exact"])
        for method, side in (("meb", -1), ("neep", 0), ("direct", 1)):
            dt, values, errors = against_dt(resolution[method], method)
            curve, error, used = extrapolation(dt, values, errors)
            look, grid = POINTS[method], np.linspace(0, dt[used - 1], 50)
            if method == "meb":
                look = look | {"label": f"MEB, $\\ell$ = {resolution['meb'][0]['config']['size']}"}
            shift, thin = 0.012 * side * dt[-1], {"color": look["color"], "linewidth": 0.8}
            axes.plot(grid, curve(grid), ":", **thin)
            axes.errorbar(shift, curve(0), error, fmt="*", markersize=5, capsize=0, **thin)
            axes.errorbar(dt + shift, values, errors, **look | thin, linestyle="", capsize=0)
        axes.plot([], [], ":*", color=GREY, markersize=5, label="extrapolation to $dt = 0$")
        axes.set(xlabel="time resolution $dt$ (ns)", ylabel=TOTAL)
        axes.set_title(f"RNA hairpin: {force_note(resolution['meb'][0])}", size=8)
        figure.legend(loc="outside lower center", ncols=3, columnspacing=1, handletextpad=0.4)
