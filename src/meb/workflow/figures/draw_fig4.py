"""Fig. 4: the hairpin's EP from fewer trajectories."""

from collections.abc import Sequence

import numpy as np

from meb.plots.style import COLUMN, new_figure
from meb.workflow.figures.marks import LINES, POINTS, TOTAL, count_axis, force_note
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import ensemble_of, totals


def draw(paths: Sequence[str], exact: Record, direct: Record, **samples: list[Record]) -> None:
    """Draw the figure. `samples` has each method's record for each number of trajectories."""
    counts = np.array([ensemble_of(point)["trajectories"] for point in samples["meb"]])
    with new_figure(COLUMN, 2.8, *paths) as figure:
        axes = figure.subplots()
        axes.axhline(exact["entropy"], **LINES["exact"])
        axes.axhline(totals(direct)[0], **LINES["direct"])
        for method, shift in (("meb", 0.965), ("neep", 1), ("estimate", 1.035)):
            values = np.array([totals(point) for point in samples[method]])
            look = POINTS[method]
            if method == "meb":
                look = look | {"label": f"MEB, $\\ell$ = {samples['meb'][0]['config']['size']}"}
            axes.errorbar(
                shift * counts,
                values.mean(axis=1),
                values.std(axis=1, ddof=1),
                **look,
                linestyle="",
                linewidth=0.8,
            )
        count_axis(axes)
        axes.set_ylabel(TOTAL)
        axes.set_title(f"RNA hairpin: {force_note(direct)}", size=8)
        axes.legend()
