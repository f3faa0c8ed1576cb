"""One style for every figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from meb.errors import InputError
from meb.files import written_whole

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLACK, GREY = "#000000", "#777777"
BLUE, SKY, GREEN = "#0072B2", "#56B4E9", "#009E73"
ORANGE, RED, PURPLE = "#E69F00", "#D55E00", "#CC79A7"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)

COLUMN, PAGE = 3.4, 7.1  # Widths of a journal's column and page, in inches.
KB = r"$k_\mathrm{B}$"

_SETTINGS: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.linewidth": 0.7,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "errorbar.capsize": 2,
    "figure.constrained_layout.use": True,
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markeredgewidth": 0.9,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 250,
    "text.usetex": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show the figure even though pyplot does not know of it."""
        buffer = BytesIO()
        self.savefig(buffer, format="png", dpi=120)
        return buffer.getvalue()


@contextmanager
def new_figure(width: float, height: float, *paths: str | PathLike[str]) -> Iterator[Figure]:
    """Yield an empty figure, in inches, and save it to each of `paths` when the block ends."""
    for path in paths:
        check_picture_path(path)
    with mpl.rc_context(_SETTINGS):
        figure = _Figure(figsize=(width, height))
        yield figure
        for path in paths:
            # With no date in it, the same figure gives the same file.
            dateless = {"metadata": {"CreationDate": None}} if Path(path).suffix == ".pdf" else {}
            with written_whole(path) as scratch:
                figure.savefig(scratch, **dateless)  # type: ignore[arg-type]


def check_picture_path(path: str | PathLike[str]) -> None:
    """Raise `InputError` unless the name says which kind of picture to write."""
    if Path(path).suffix[1:].lower() not in set(FigureCanvasBase.get_supported_filetypes()) - {
        "pgf"
    }:
        raise InputError(
            f"{path}: not a known kind of picture. End the name with .png, .pdf or .svg."
        )


def literal(text: str) -> str:
    """Return a user's text in a form that Matplotlib draws as it is, and never as mathematics."""
    shown = "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown  # A legend skips labels like _this.
