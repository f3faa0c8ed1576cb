"""Fig. 6, our own: three estimators on the same data, by their error and their cost."""

from collections.abc import Sequence

import numpy as np

from meb.plots.style import KB, PAGE, new_figure
from meb.workflow.figures.marks import POINTS, count_axis, force_note, plain_log_ticks
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import ensemble_of, network_of, totals


def draw(paths: Sequence[str], exact: Record, **samples: list[Record]) -> None:
    """Draw the figure. `samples` has each method's record for each number of trajectories."""
    counts = [ensemble_of(point)["trajectories"] for point in samples["meb"]]
    labels = {
        "meb": f"the paper's MEB, $\\ell$ = {samples['meb'][0]['config']['size']}",
        "neep": f"NEEP, {network_of(samples['neep'][0])}",
        "estimate": "meb.estimate",
    }
    with new_figure(PAGE, 2.9, *paths) as figure:
        by_count, by_time = figure.subplots(1, 2, sharey=True)
        for (method, label), shift in zip(labels.items(), (1, 0.98, 1.02), strict=True):
            squares = (np.array(list(map(totals, samples[method]))) - exact["entropy"]) ** 2
            repeats, rms = squares.shape[1], np.sqrt(squares.mean(axis=1))
            error = squares.std(axis=1, ddof=1) / np.sqrt(repeats) / (2 * rms)
            seconds = [point["cpu_seconds"] / repeats for point in samples[method]]
            look = POINTS[method] | {"linewidth": 0.8, "label": None}
            by_count.errorbar(shift * np.array(counts), rms, error, **look | {"label": label})
            by_time.errorbar(seconds, rms, error, **look)
            for n in (0, -1):
                beside = {"xytext": (10, 0), "textcoords": "offset points", "va": "center"}
                by_time.annotate(f"{counts[n]:,}", (seconds[n], rms[n]), size=6.5, **beside)
        by_count.set(title="(a)", yscale="log", ylabel=f"RMS error of the total EP ({KB})")
        plain_log_ticks(by_count.yaxis)
        count_axis(by_count)
        by_time.set(title="(b)", xscale="log", xlabel="processor time for one data set (s)")
        by_time.xaxis.set_major_formatter("{x:g}")
        by_time.set_xlim(right=2.5 * by_time.get_xlim()[1])
        note = f"exact EP {exact['entropy']:.3g} {KB}; {repeats} data sets a point"
        figure.suptitle(f"RNA hairpin: {force_note(samples['meb'][0])}; {note}", size=8)
        figure.legend(loc="outside lower center", ncols=3)
