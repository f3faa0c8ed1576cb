"""GROMACS .xvg: columns of text, whose names are in plotting commands above them."""

import re
from dataclasses import replace

from meb.io.headers import Role, header_of
from meb.io.table import Table
from meb.io.units import unit_in


def described_by_xvg(table: Table, preamble: list[str]) -> Table:
    """Return `table` with the names and units that any @ lines in `preamble` give."""
    commands = (re.match(r'\s*@\s*(\w+)\s+(?:label|legend)\s+"(.*)"', line) for line in preamble)
    labels = {match[1].lower(): match[2] for match in commands if match}
    if not labels:
        return table
    ordinate = header_of(labels.get("yaxis", ""))
    unit = ordinate.unit or unit_in(ordinate.text)
    headers = [header_of(labels.get("xaxis", "time"))]
    for k in range(len(table.headers) - 1):
        default = ordinate.name if len(table.headers) == 2 else ""
        header = header_of(labels.get(f"s{k}", default), unit)
        # Legends name atoms or groups, and each series is one coordinate of the system.
        role = Role.OTHER if Role.OTHER in (header.role, ordinate.role) else Role.SERIES
        headers.append(replace(header, role=role))
    return replace(table, headers=headers)
