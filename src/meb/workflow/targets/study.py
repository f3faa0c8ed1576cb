"""A study: estimators over a grid of values."""

import inspect
from itertools import product

from meb.errors import InputError
from meb.systems import BY_NAME
from meb.workflow.config import Config, unknown
from meb.workflow.planning import Point, check_system
from meb.workflow.records import Record
from meb.workflow.targets.folders import Folders
from meb.workflow.tasks import Product, Task

_DEFAULTS: Record = {
    "substeps": None,
    "size": 4,
    "shards": 1,
    "repeats": 5,
    "steady": False,
    "diffusion": None,
    "estimators": ["meb", "estimate"],
    "sweep": {},
}
_RECORDING = ("trajectories", "dt", "duration", "substeps")
_SETTINGS = (*_RECORDING, "size")
_WEIGHTS = {"meb": "gaussian", "meb_polynomial": "polynomial"}
_MOST_POINTS = 10_000  # By judgement, a larger grid is a mistake.


def products(config: Config, folders: Folders) -> list[Product]:
    """Return the table and the plot."""
    study = _DEFAULTS | config["study"]
    sweep, system = study["sweep"], dict(study["system"])
    kind = system.pop("kind")
    if kind not in BY_NAME:
        raise InputError(unknown(kind, BY_NAME, "study.system.kind: "))
    axes = [*_SETTINGS, *inspect.signature(BY_NAME[kind]).parameters]
    for name in sweep:
        if name not in axes:
            raise InputError(unknown(name, axes, "study.sweep."))
    for name in _RECORDING:
        if name not in study | sweep:
            raise InputError(f"study.{name} is missing. Give a value, or sweep it.")

    grid: list[Record] = []
    needs = []
    for values in product(*sweep.values()):
        if len(grid) == _MOST_POINTS:
            raise InputError(
                f"study.sweep has more than {_MOST_POINTS:,} points. Use fewer values."
            )
        grid.append(dict(zip(sweep, values, strict=True)))
        settings = study | {k: v for k, v in grid[-1].items() if k in _SETTINGS}
        parameters = system | {k: v for k, v in grid[-1].items() if k not in _SETTINGS}
        point = Point(
            folders.results,
            "study",
            config["seed"],
            check_system(kind, parameters, "study.system"),
            **{name: settings[name] for name in _RECORDING},
            repeats=study["repeats"],
            steady=study["steady"],
        )
        runs = {name: _run(name, point, settings, config["neep"]) for name in study["estimators"]}
        needs.append({"exact": point.exact(), "runs": runs})
    spec = {"name": config["name"], "seed": config["seed"], "study": study, "grid": grid}
    return [
        folders.table("study", "Study", spec, needs, csv="study.csv", record="study.json"),
        folders.figure("study", "Study", spec, needs),
    ]


def _run(estimator: str, point: Point, settings: Record, neep: Record) -> Task:
    if point.trajectories < 10 and (estimator == "neep" or not point.steady):
        remedy = "." if estimator == "neep" else ", or set study.steady for a steady state."
        raise InputError(f"study.trajectories is too few for {estimator}. Use 10 or more{remedy}")
    if estimator == "neep":
        return point.neep(neep)
    if estimator == "direct":
        return point.direct()
    if estimator == "estimate":
        return point.estimate(known=settings["diffusion"] == "known")
    if estimator not in _WEIGHTS:
        known_names = ["direct", "estimate", "neep", *_WEIGHTS]
        raise InputError(unknown(estimator, known_names, "study.estimators: "))
    weights = _WEIGHTS[estimator]
    known = settings["diffusion"] != "measured"
    return point.meb(settings["size"], weights=weights, known=known, shards=settings["shards"])
