"""LabVIEW's TDMS."""

import logging

from meb.errors import InputError
from meb.io.failures import optional_package, reading_as
from meb.io.open_file import File
from meb.io.units import known_unit
from meb.io.variables import Variable


def read_tdms(file: File) -> list[Variable]:
    """Return the channels of a file as "group/channel", with their scaling applied."""
    nptdms = optional_package("nptdms", file.name)
    nptdms.log.log_manager.set_level(logging.ERROR)  # What it would print is raised below.
    stream = file.seekable()
    variables = []
    with reading_as(file.name, "TDMS"):
        content = nptdms.TdmsFile.open(stream)
        if content.file_status.incomplete_final_segment:
            raise InputError(
                f"{file.name} is cut short: its last segment is incomplete. Copy it again, or "
                "repair it with LabVIEW's TDMS Defragment."
            )
        for group in content.groups():
            for channel in group.channels():
                step = channel.properties.get("wf_increment")
                unit = str(channel.properties.get("unit_string", ""))
                time_unit = known_unit(str(channel.properties.get("wf_xunit_string", "s")))
                variables.append(
                    Variable(
                        f"{group.name}/{channel.name}",
                        (len(channel),),
                        channel.read_data,
                        unit=known_unit(unit) or (unit if unit.isalpha() else None),
                        dt=None if step is None else float(step),
                        time_unit=None if step in (None, 1) else time_unit,
                    )
                )
    return variables
