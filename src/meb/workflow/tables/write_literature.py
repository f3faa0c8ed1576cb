"""Other papers' test problems: the exact value, theirs and ours."""

from meb.cases.literature import LITERATURE
from meb.results.summary import with_error
from meb.workflow.records import Record
from meb.workflow.tables.text_tables import markdown_table, write_text

_HEADER = (
    "problem",
    "source",
    "exact",
    "theirs",
    "ours, mean ± spread",
    "interval holds",
    "estimate",
)
_INTRODUCTION = """\
# Other papers' test problems

Values are rates in k_B, unless marked. The last two columns count data sets: those whose 95%
interval holds the exact value, and those whose verdict is "estimate".

"""


def write(path: str, cases: list[Record]) -> None:
    """Write a row for each record of `score_case`."""
    write_text(path, _INTRODUCTION + markdown_table(_HEADER, list(map(_row, cases))))


def _row(record: Record) -> list[str]:
    name, sets = record["config"]["case"], len(record["seeds"])
    return [
        name,
        LITERATURE[name].case.section,
        f"{record['exact']:#.4g}" + " in all" * (not record["is_rate"]),
        LITERATURE[name].theirs,
        with_error(record["exact"] + record["bias"], record["spread"]),
        *(f"{record[share] * sets:.0f} of {sets}" for share in ("coverage", "estimates")),
    ]
