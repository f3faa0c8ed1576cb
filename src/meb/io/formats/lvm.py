"""LabVIEW .lvm: columns of text under a header that gives the time step and the units."""

import re
from dataclasses import replace

from meb.io.cells import rough_numbers
from meb.io.headers import Role
from meb.io.table import Table
from meb.io.units import known_unit


def described_by_lvm(table: Table, preamble: list[str]) -> Table:
    """Return `table` with the time step and units of `preamble`, if that is LabVIEW's."""
    if not preamble or not preamble[0].startswith("LabVIEW Measurement"):
        return table
    rows = (line.split("\t" if "\t" in line else ",") for line in preamble)
    fields = {name: values for name, *values in rows}
    units = dict(enumerate(fields.get("Y_Unit_Label", []), 1))
    headers = [
        replace(header, unit="s" if header.role is Role.TIME else known_unit(units.get(i, "")))
        for i, header in enumerate(table.headers)
    ]
    table = replace(table, headers=headers)
    steps = set(rough_numbers(fields.get("Delta_X", [])))
    # Delta_X has only six decimals, so a column of times is the better witness.
    if len(steps) != 1 or any(re.search(r"\d", cell) for cell in table.preview[0]):
        return table
    return replace(table, dt=float(steps.pop()), time_unit="s")
