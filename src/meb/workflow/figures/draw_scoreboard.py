"""The scoreboard as a picture."""

from collections.abc import Sequence

import numpy as np

from meb.plots.style import BLUE, GREY, PAGE, new_figure
from meb.workflow.figures.marks import POINTS
from meb.workflow.records import Record
from meb.workflow.tables.write_scoreboard import case_label


def draw(paths: Sequence[str], inputs: list[Record]) -> None:
    """Draw accuracy, error and coverage, for the clean cases and the well-sampled driven ones."""
    inputs = [case for case in inputs if case["limit"] or not case["section"]] or inputs
    rows = np.arange(len(inputs))
    exact, paper, bias, spread, rms, coverage = (
        np.array([np.nan if case[key] is None else case[key] for case in inputs])
        for key in ("exact", "paper", "bias", "spread", "rms", "coverage")
    )
    exact[exact == 0] = np.nan
    ours = POINTS["estimate"] | {"linestyle": ""}
    with new_figure(1.25 * PAGE, 1.2 + 0.2 * len(rows), *paths) as figure:
        panels = figure.subplots(1, 4, sharey=True, width_ratios=(1.3, 1, 1, 1))
        ratio, offset, error, held = panels
        # The paper's weights see no circulation at all, which no logarithmic axis could show.
        ratio.plot(
            np.maximum(paper / exact, 0.11),
            rows,
            **POINTS["meb"] | {"label": "the paper's MEB"},
            linestyle="",
        )
        ratio.errorbar(1 + bias / exact, rows, xerr=spread / exact, **ours, linewidth=0.8)
        ratio.axvline(1, color=GREY, linewidth=0.7)
        ratio.set(xscale="log", xlabel="mean / exact", xlim=(0.1, 10))
        ratio.set_xticks([0.11, 0.3, 1, 3, 10], ["≤ 0.1", "0.3", "1", "3", "10"])
        ratio.set_yticks(rows, [case_label(case) for case in inputs])
        ratio.set_ylim(len(rows) - 0.5, -0.5)
        figure.legend(loc="outside upper center", ncols=2)

        repeats = np.array([len(case["entropy"]) for case in inputs])
        offset.axvline(0, color=GREY, linewidth=0.7)
        offset.errorbar(bias / spread, rows, xerr=repeats**-0.5, **ours, linewidth=0.8)
        offset.set_xlabel("bias / spread")
        error.barh(rows, 100 * rms / exact, 0.6, color=BLUE)
        error.set_xlabel("RMS error / exact (%)")
        held.plot(100 * coverage, rows, **ours)
        held.axvline(95, color=GREY, linewidth=0.7)
        held.set_xlabel("95% intervals that hold (%)")
        for axes in panels:
            axes.grid(axis="y", color="0.92")
            axes.set_axisbelow(True)
