"""A study: each estimator against the first swept value, with a panel for each of the others."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from meb.plots.style import COLUMN, SKY, literal, new_figure
from meb.workflow.figures.marks import LINES, POINTS, TOTAL
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import totals

_MOST_PANELS = 36  # By judgement, what can still be read on one page.
_NAMES = {"size": r"number of weights $\ell$"}


def draw(paths: Sequence[str], points: list[Record], name: str, study: Record) -> None:
    """Draw the mean and the standard deviation over the repeats."""
    across = next(iter(study["sweep"]), None)
    panels = defaultdict(list)
    for records in points:
        values = records["values"]
        others = ", ".join(f"{key} = {value}" for key, value in values.items() if key != across)
        panels[others].append((values.get(across, ""), records))
    shown = list(panels.items())[:_MOST_PANELS]
    columns = min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    with new_figure(1.1 + COLUMN * columns, 0.6 + 2.6 * rows, *paths) as figure:
        grid = figure.subplots(rows, columns, squeeze=False).ravel()
        for axes, (title, panel) in zip(grid, shown, strict=False):
            _panel(axes, panel)
            axes.set(
                title=literal(title), xlabel=_NAMES.get(across or "", across or ""), ylabel=TOTAL
            )
        for axes in grid[len(shown) :]:
            axes.set_axis_off()
        grid[0].legend()
        forces = study["sweep"].get("force", [study["system"].get("force", "soft")])
        stand_in = study["system"]["kind"] == "hairpin" and any(isinstance(f, str) for f in forces)
        notes = [study["system"]["kind"] + " with a stand-in force" * stand_in]
        notes += [f"mean ± s.d. of {study['repeats']} repeats"] * (study["repeats"] > 1)
        notes += [f"the first {len(shown)} of {len(panels)} panels"] * (len(shown) < len(panels))
        figure.suptitle(f"{name}: {'; '.join(notes)}", size=8)


def _panel(axes: Axes, points: list[tuple[Any, Record]]) -> None:
    numeric = all(isinstance(value, int | float) for value, _ in points)
    points = sorted(points, key=lambda point: point[0]) if numeric else points
    x = np.array([value for value, _ in points] if numeric else range(len(points)), float)
    exact = np.array([records["exact"]["entropy"] for _, records in points])
    axes.plot(
        x, exact, **LINES["exact"], marker="_", markersize=0 if numeric and len(x) > 1 else 30
    )
    lowest, highest = exact.min(), exact.max()
    for n, method in enumerate(points[0][1]["runs"]):
        look = POINTS.get(method, {"color": SKY, "marker": "DvP<>*"[n % 6], "label": method})
        runs = [records["runs"][method] for _, records in points]
        values = np.array([totals(record) for record in runs])
        if values.shape[1] > 1:
            errors = values.std(axis=1, ddof=1)
        else:
            errors = np.array([record["repeats"][0].get("stderr", 0) for record in runs])
        axes.errorbar(x, values.mean(axis=1), errors, **look, linestyle="", linewidth=0.8)
        lowest = min(lowest, (values.mean(axis=1) - errors).min())
        highest = max(highest, values.mean(axis=1).max())
    if lowest > 0 and highest > 30 * lowest:
        axes.set_yscale("log")
    if not numeric:
        axes.set_xticks(x, [literal(str(value)[:24]) for value, _ in points])
        axes.set_xlim(-0.5, len(x) - 0.5)
    elif len(x) <= 10:
        if x[0] > 0 and x[-1] >= 20 * x[0]:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xticks(x, [f"{value:g}" for value in x])
