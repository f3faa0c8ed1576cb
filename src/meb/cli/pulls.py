"""`meb work`: from files of force and control to the dissipated work."""

import json as json_module
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from meb.cli.terminal import showing_progress
from meb.errors import InputError


def work(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="The forward pulls: files, patterns or a zip archive."),
    ],
    force: Annotated[
        str, Option(metavar="COL", help="The force on the system: its name, or its number from 1.")
    ],
    kT: Annotated[
        float,
        Option("--kT", "--kt", metavar="X", help="In force × control: 4.11 pN nm, 2.48 kJ/mol."),
    ],
    control: Annotated[
        str | None, Option(metavar="COL", help="The position of the trap or spring.")
    ] = None,
    speed: Annotated[
        float | None,
        Option(metavar="X", help="In place of --control: its constant forward speed."),
    ] = None,
    reverse: Annotated[
        list[str] | None,
        Option(
            metavar="FILE-OR-PATTERN",
            help="Reverse pulls, also among an archive's members. Quote a pattern: 'f*.txt'.",
        ),
    ] = None,
    ends: Annotated[
        str | None,
        Option(metavar="X,X", help="The range of the control. Default: what all pulls cover."),
    ] = None,
    track: Annotated[
        str | None, Option(metavar="COL", help="The column that tells pulls in one file apart.")
    ] = None,
    time: Annotated[str | None, Option(metavar="COL", help="The times, for --speed.")] = None,
    decimal: Annotated[
        str | None,
        Option(metavar="MARK", help="The decimal mark, '.' or ',', where it is in doubt."),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the works, as .png, .pdf or .svg.")
    ] = None,
) -> None:
    """Find the free energy and the dissipated work of pulling experiments."""
    from meb.pulling.from_files import work_of_files

    if plot is not None:
        from meb.plots.style import check_picture_path

        check_picture_path(plot)
        if not plot.parent.is_dir():
            raise InputError(f"--plot: the folder {plot.parent} does not exist. Make it first.")
    try:
        limits = None if ends is None else [float(word) for word in ends.split(",")]
    except ValueError:
        raise InputError(f"--ends is {ends!r}. Give two numbers, as in --ends=-180,-10.") from None
    with showing_progress():
        result = work_of_files(
            files,
            force=force,
            kT=kT,
            control=control,
            speed=speed,
            reverse=reverse or (),
            ends=limits,
            time=time,
            track=track,
            decimal=decimal,
            sheet=sheet,
        )
    print(json_module.dumps(result.to_dict(), allow_nan=False) if json else result)
    if plot is not None:
        more = f" and {len(files) - 1} more" if files[1:] else ""
        result.plot(plot, title=Path(files[0]).name + more)
