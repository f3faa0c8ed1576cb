"""The rows of the scoreboard."""

from meb.cases import CASES, EVERY
from meb.systems import BY_NAME
from meb.workflow.config import require_known
from meb.workflow.records import Record
from meb.workflow.sheet import Sheet, costs

_LARGEST = ("chain-many", "long-chain")


def add_cases(sheet: Sheet, settings: Record, seed: int) -> list[str]:
    """Add each case to the sheet, and return the keys."""
    whole, gapped, keys = settings["cases"] or list(EVERY), settings["with_gaps"], []
    require_known(whole, EVERY, "scoreboard.cases: ")
    require_known(gapped, CASES, "scoreboard.with_gaps: ")
    for name, missing in [(n, 0) for n in whole] + [(n, settings["missing"]) for n in gapped]:
        repeats = settings["repeats_of_largest" if name in _LARGEST else "repeats"]
        row = {"case": name, "missing": missing, "seed": seed, "repeats": repeats}
        row["repeats_of_paper"] = settings["repeats_of_paper"]
        # Only a clean case says which system it records.
        used = [CASES[name].system] if name in CASES else BY_NAME.values()
        systems = [system.__module__ for system in used]
        cost = costs(600, repeats * (5 if name in _LARGEST else 1))
        keys.append(sheet.add(row, {}, origin="scoreboard", systems=systems, **cost))
    return keys
