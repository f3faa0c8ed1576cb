"""A study: estimators over a grid of values."""

import inspect
import math
from itertools import product

from meb.errors import InputError
from meb.systems import BY_NAME
from meb.workflow.config import Config, require_known
from meb.workflow.ensembles import bath_of
from meb.workflow.planning import Point
from meb.workflow.records import Record
from meb.workflow.sheet import Sheet

_DEFAULTS: Record = {
    **{"substeps": None, "size": 4, "shards": 1, "repeats": 5, "steady": False, "diffusion": None},
    **{"estimators": ["meb", "estimate"], "sweep": {}},
}
_RECORDING = ("trajectories", "dt", "duration", "substeps")
_SETTINGS = (*_RECORDING, "size")
_MOST_POINTS = 10_000  # By judgement, a larger grid is a mistake.
WEIGHTS = {"meb": "gaussian", "meb_polynomial": "polynomial"}


class Study:
    """The grid, and for each of its points the keys of the exact answer and of each estimator."""

    def __init__(self, sheet: Sheet, config: Config) -> None:
        self.settings = study = _DEFAULTS | config["study"]
        sweep, kind = study["sweep"], study["system"]["kind"]
        require_known([kind], BY_NAME, "study.system.kind: ")
        parameters = inspect.signature(BY_NAME[kind]).parameters
        require_known(sweep, [*_SETTINGS, *parameters], "study.sweep.")
        if missing := [name for name in _RECORDING if name not in study | sweep]:
            raise InputError(f"study.{missing[0]} is missing. Give a value, or sweep it.")
        if math.prod(map(len, sweep.values())) > _MOST_POINTS:
            raise InputError(f"study.sweep has over {_MOST_POINTS:,} points. Use fewer values.")
        self.grid = [dict(zip(sweep, values, strict=True)) for values in product(*sweep.values())]
        self.exact, self.runs = [], []
        for values in self.grid:
            here = study | {k: v for k, v in values.items() if k in _SETTINGS}
            system = study["system"] | {k: v for k, v in values.items() if k not in _SETTINGS}
            shape = {name: here[name] for name in (*_RECORDING, "repeats", "steady")}
            point = Point(sheet, "study", config["seed"], system, **shape)
            self.exact.append(point.exact())
            self.runs += [(e, _key(e, point, here, config["neep"])) for e in study["estimators"]]


def _key(estimator: str, point: Point, study: Record, neep: Record) -> str:
    if point.trajectories < 10 and (estimator == "neep" or not point.steady):
        remedy = "." if estimator == "neep" else ", or set study.steady for a steady state."
        raise InputError(f"study.trajectories is too few for {estimator}. Use 10 or more{remedy}")
    if estimator in ("direct", "neep") and point.simulation.underdamped:
        raise InputError(
            f"study.estimators: {estimator} is for overdamped systems. "
            "Use meb or estimate, or remove the mass."
        )
    if estimator == "direct" and bath_of(point.ensemble)[2] and not point.steady:
        raise InputError("study.steady must be true for the direct method on a ring.")
    if estimator in WEIGHTS:
        known = study["diffusion"] != "measured"
        return point.meb(study["size"], 0, WEIGHTS[estimator], known, study["shards"])
    if estimator == "estimate":
        return point.estimate(known=study["diffusion"] == "known")
    return point.neep(neep) if estimator == "neep" else point.stored({})
