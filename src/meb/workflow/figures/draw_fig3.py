"""Fig. 3: the RNA hairpin."""

from collections.abc import Sequence

import numpy as np

from meb.plots.style import GREY, ORANGE, PAGE, SKY, new_figure
from meb.workflow.figures.marks import LINES, TOTAL, force_note, mark_growth, mark_saturation
from meb.workflow.figures.schematics import pulled_hairpin
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import first, saturated_size, totals


def draw(
    paths: Sequence[str], exact: Record, meb: Record, neep: Record, direct: Record, tolerance: float
) -> None:
    """Draw the figure."""
    times, every = exact["times"], max(1, len(exact["times"]) // 10)
    with new_figure(PAGE, 2.7, *paths) as figure:
        shape, growth, sizes = figure.subplots(1, 3)
        figure.suptitle(f"RNA hairpin: {force_note(meb)}", size=8)

        for density, t, colour in zip(
            direct["densities"], (0, times[-1]), (SKY, ORANGE), strict=True
        ):
            shape.stairs(
                density,
                direct["bin_edges"],
                fill=True,
                color=colour,
                alpha=0.65,
                label=f"$t$ = {t:g} ns",
            )
        shape.set(title="(a)", xlabel="extension $x$ (nm)", ylabel="probability density (1/nm)")
        shape.set_ylim(0, 1.5 * np.max(direct["densities"]))
        shape.legend(loc=(0.29, 0.42), handletextpad=0.4, handlelength=1)
        pulled_hairpin(shape.inset_axes((0.2, 0.7, 0.7, 0.29)))

        growth.plot(times, exact["cumulative"], **LINES["exact"], zorder=2.1)
        growth.plot(times, first(direct, "cumulative"), **LINES["direct"])
        mark_growth(growth, times, meb, neep, every)
        growth.set(title="(b)", xlabel="time $t$ (ns)", ylabel=TOTAL)
        growth.legend()

        saturated = saturated_size(meb, tolerance)
        sizes.axhline(exact["entropy"], **LINES["exact"])
        sizes.axhline(totals(direct)[0], **LINES["direct"])
        mark_saturation(sizes, meb, neep)
        if saturated:
            sizes.axvline(
                saturated, color=GREY, linestyle=":", label=rf"saturated: $\ell$ = {saturated}"
            )
        sizes.set(title="(c)", ylabel=f"{TOTAL} at {times[-1]:g} ns")
        sizes.legend(
            frameon=True,
            edgecolor="none",
            framealpha=0.9,
            loc="lower right",
            handlelength=1.6,
            borderaxespad=0.2,
            fontsize=6.5,
            title=None if saturated else "not saturated",
        )
