"""Fig. 1: bounds on the EP rate of the dragged particle, over the exact rate."""

from collections.abc import Sequence

import numpy as np

from meb.exact.closed_forms import koyuk_seifert_segment, koyuk_seifert_whole
from meb.plots.style import BLUE, COLUMN, GREEN, ORANGE, RED, new_figure
from meb.workflow.figures.schematics import dragged_particle
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import dragged_analytic, dragged_ratios, ensemble_of


def draw(paths: Sequence[str], exact: list[Record], bound: list[Record], segment: float) -> None:
    """Draw the figure. Each list holds the overdamped record, then the underdamped."""
    ensemble = ensemble_of(bound[0])
    rate = ensemble["system"]["mobility"] * ensemble["system"]["stiffness"]
    end = ensemble["duration"] * rate
    with new_figure(COLUMN, 3.2, *paths) as figure:
        axes = figure.subplots()
        looks = (("overdamped", GREEN, "-", "o", -1), ("underdamped", RED, ":", "^", 1))
        for (name, colour, line, marker, side), *pair in zip(looks, exact, bound, strict=True):
            times, ratio = dragged_analytic(*pair)
            axes.plot(
                rate * times,
                ratio,
                line,
                color=colour,
                linewidth=1.8 if side > 0 else 1.2,
                label=f"MEB, {name}",
            )
            times, ratio, error = dragged_ratios(*pair)
            axes.errorbar(
                rate * times + side * end / 90,
                ratio,
                error,
                fmt=marker,
                color=colour,
                markerfacecolor="white",
                linewidth=0.8,
                label=f"simulated, {name}",
            )
        t = np.geomspace(1e-4 * end, end, 600)
        axes.plot(t, koyuk_seifert_whole(t), "--", color=ORANGE, label="Koyuk–Seifert, $[0, t]$")
        t = np.append(0, t / 100 * np.geomspace(1, 100, len(t)))
        axes.plot(
            t,
            koyuk_seifert_segment(t, rate * segment),
            "-.",
            color=BLUE,
            label=rf"Koyuk–Seifert, $[t, t + {rate * segment:g}]$",
        )
        axes.set(
            xlabel=r"time $t$ (units of $1/\mu k$)",
            ylabel=r"bound / exact, $\tilde\sigma$",
            xlim=(-0.02 * end, end),
            ylim=(-0.04, 1.3),
        )
        figure.legend(loc="outside upper center", ncols=2, columnspacing=1, fontsize=6.5)
        dragged_particle(axes.inset_axes((0.6, 0.43, 0.38, 0.27)))
