"""How each method is drawn, in every figure."""

from typing import Any

from meb.plots.style import BLACK, BLUE, GREEN, KB, ORANGE, PURPLE, RED
from meb.workflow.paper_results import stand_in
from meb.workflow.records import Record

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


def force_note(record: Record) -> str:
    """Say which force a hairpin figure rests on."""
    name = stand_in(record)
    return f"{name} stand-in force, not P5GA" if name else "force from the config"
