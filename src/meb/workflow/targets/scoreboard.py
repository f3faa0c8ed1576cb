"""The scoreboard: `meb.estimate` on many data sets of each case with an exact answer."""

from meb.cases import CASES, EVERY
from meb.errors import InputError
from meb.workflow.config import Config, unknown
from meb.workflow.targets.folders import Folders
from meb.workflow.tasks import Product, Task

_LARGEST = ("chain-many", "long-chain")


def products(config: Config, folders: Folders) -> list[Product]:
    """Return the table and the figure."""
    settings = config["scoreboard"]
    names = settings["cases"] or list(EVERY)
    for key, listed, known in (
        ("cases", names, EVERY),
        ("with_gaps", settings["with_gaps"], CASES),
    ):
        for name in listed:
            if name not in known:
                raise InputError(unknown(name, known, f"scoreboard.{key}: "))
    rows = [(name, 0) for name in names] + [(n, settings["missing"]) for n in settings["with_gaps"]]
    tasks = []
    for name, missing in rows:
        repeats = settings["repeats_of_largest" if name in _LARGEST else "repeats"]
        spec = {
            "case": name,
            "missing": missing,
            "seed": config["seed"],
            "repeats": repeats,
            "repeats_of_paper": settings["repeats_of_paper"],
        }
        module, seconds = "meb.workflow.jobs.score_case", repeats * (5 if name in _LARGEST else 1)
        tasks.append(
            Task(
                "score_case",
                module,
                folders.results,
                spec,
                origin="scoreboard",
                data_mb=600,
                seconds=seconds,
            )
        )
    spec = {"seed": config["seed"], "scoreboard": settings}
    return [
        folders.table(
            "scoreboard",
            "Scoreboard",
            spec,
            tasks,
            markdown="scoreboard.md",
            record="scoreboard.json",
        ),
        folders.figure("scoreboard", "Scoreboard", {}, tasks),
    ]
