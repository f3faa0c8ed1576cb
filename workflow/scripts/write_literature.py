"""The table of other papers' test problems."""

# ruff: noqa: F821  Snakemake defines the name `snakemake`.
import json
from pathlib import Path

from meb.files import written_whole
from meb.workflow.other_papers import tabulate_problems

table = tabulate_problems(json.loads(Path(path).read_bytes()) for path in snakemake.input.records)
with written_whole(snakemake.output.markdown) as scratch:
    scratch.write_text(f"# Other papers' test problems\n\n{table}", encoding="utf-8")
