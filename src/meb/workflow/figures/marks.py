"""How each method is drawn, in every figure."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from meb.plots.style import BLACK, BLUE, GREEN, KB, ORANGE, PURPLE, RED
from meb.workflow.records import Record
from meb.workflow.tables.paper_results import first, stand_in, totals, training_error

POINTS: dict[str, dict[str, Any]] = {
    "meb": {"color": BLACK, "marker": "o", "markerfacecolor": "white", "label": "MEB"},
    "meb_polynomial": {"color": ORANGE, "marker": "^", "label": "MEB, polynomial weights"},
    "neep": {"color": GREEN, "marker": "o", "label": "NEEP"},
    "direct": {"color": RED, "marker": "x", "label": "direct method"},
    "estimate": {"color": BLUE, "marker": "s", "label": "meb.estimate"},
}
LINES: dict[str, dict[str, Any]] = {
    "neep": {"color": GREEN, "linestyle": "--", "label": "NEEP"},
    "direct": {"color": RED, "label": "direct method"},
    "exact": {"color": PURPLE, "linestyle": "-.", "label": "exact"},
}
TOTAL = rf"$\Delta S^\mathrm{{tot}}$ ({KB})"


def mark_growth(axes: Axes, times: ArrayLike, meb: Record, neep: Record, every: int) -> None:
    """Mark the EP so far at one time in `every`, by MEB and by NEEP in turn."""
    points: dict[str, Any] = {"linestyle": "", "zorder": 3}
    labelled: dict[str, Any] = POINTS["meb"] | {"label": rf"MEB, $\ell$ = {meb['config']['size']}"}
    axes.plot(times, first(meb, "cumulative"), **labelled, **points, markevery=every)
    between = (every // 2, every)
    points |= {"markevery": between, "errorevery": between, "linewidth": 0.8}
    axes.errorbar(
        times, first(neep, "cumulative"), training_error(neep), **POINTS["neep"], **points
    )


def mark_saturation(axes: Axes, meb: Record, neep: Record) -> None:
    """Mark MEB's total against ℓ, with NEEP's as a line and its standard error as a band."""
    curve = first(meb, "saturation")
    mean, error = totals(neep)[0], training_error(neep)[-1]
    axes.axhline(mean, **LINES["neep"])
    axes.axhspan(mean - error, mean + error, color=GREEN, alpha=0.2, linewidth=0)
    axes.plot(range(1, len(curve) + 1), curve, **POINTS["meb"], linewidth=0.7)
    axes.set_xlabel(r"number of weights $\ell$")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def count_axis(axes: Axes) -> None:
    """Make the horizontal axis one of the number of trajectories."""
    axes.set(xscale="log", xlabel="number of trajectories")
    plain_log_ticks(axes.xaxis)


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis at 1, 2 and 5, in plain numbers."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def force_note(record: Record) -> str:
    """Say which force a hairpin figure rests on."""
    name = stand_in(record)
    return f"{name} stand-in force, not P5GA" if name else "force from the config"
