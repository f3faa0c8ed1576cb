"""The tasks that simulate one ensemble and run an estimator on it."""

import inspect
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from meb.errors import InputError
from meb.simulation.sampling import Simulation
from meb.systems import BY_NAME
from meb.workflow.config import unknown
from meb.workflow.ensembles import bath_of, system_of
from meb.workflow.records import Record
from meb.workflow.tasks import Task, digest

_BLOCKS_MB = 300  # Two blocks of a streamed ensemble, and the sums' working space.
_THREADED_VALUES = 2e7  # By judgement, where a job's work outweighs its start-up.


def check_system(kind: str, parameters: Record, key: str) -> Record:
    """Return the description of a system, or say which of its keys is wrong."""
    if kind not in BY_NAME:
        raise InputError(unknown(kind, BY_NAME, f"{key}.kind: "))
    known = inspect.signature(BY_NAME[kind]).parameters
    for name in parameters:
        if name not in known:
            raise InputError(unknown(name, known, f"{key}."))
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in parameters:
            raise InputError(f"{key}.{name} is missing.")
    description = {"kind": kind, **parameters}
    try:
        system_of(description).dynamics()
    except InputError as error:
        named = str(error).split()[0] in known
        raise InputError(f"{key}{'.' if named else ': '}{error}") from None
    return description


@dataclass
class Point:
    """One ensemble, repeated. `origin` is the config section that asked for it."""

    folder: str
    origin: str
    seed: int
    system: Record
    trajectories: int
    dt: float
    duration: float
    substeps: int | None
    repeats: int = 1
    steady: bool = False

    def __post_init__(self) -> None:
        try:
            self.simulation = Simulation(
                system_of(self.system), self.dt, self.duration, 0, self.substeps
            )
        except InputError as error:
            raise InputError(f"{self.origin}.{error}") from None
        self.steps = self.trajectories * self.simulation.steps * self.repeats
        self.values = self.steps * self.simulation.variables
        # A small job is mostly start-up, so that two of them side by side are faster.
        self.threads = 2 if self.values > _THREADED_VALUES else 1
        self.array_mb = 8e-6 * self.values * (1 + 1 / self.simulation.steps)

    @cached_property
    def ensemble(self) -> Record:
        """The description that tasks get. Ensembles that differ only in dt share their seeds."""
        identity = [self.seed, self.system, self.trajectories]
        return {
            "system": self.system,
            "trajectories": self.trajectories,
            "dt": self.dt,
            "duration": self.duration,
            "substeps": self.simulation.substeps,
            "steady": self.steady,
            "seeds": [int(digest([*identity, n]), 16) for n in range(self.repeats)],
        }

    def task(self, kind: str, spec: Record, module: str = "", **more: Any) -> Task:
        """Return a task on this ensemble. Its module is named as its kind, unless given."""
        spec = {"ensemble": self.ensemble, **spec}
        return Task(
            kind,
            f"meb.workflow.jobs.{module or kind}",
            self.folder,
            spec,
            origin=self.origin,
            **more,
        )

    @property
    def _drawing(self) -> Record:
        """The cost of simulating in blocks."""
        one_trajectory = self.array_mb / self.trajectories / self.repeats
        seconds = 2e-8 * self.values * self.simulation.substeps
        return {
            "threads": self.threads,
            "data_mb": _BLOCKS_MB + 4 * one_trajectory,
            "seconds": seconds,
        }

    @cached_property
    def stored(self) -> Task:
        """The task that writes the trajectories, for the estimators that need them all at once."""
        return self.task(
            "simulate_trajectories",
            {},
            arrays="npy",
            disk_mb=self.array_mb,
            **self._drawing,
        )

    def exact(self) -> Task:
        """Return the task that solves the system exactly."""
        spec = {"system": self.system, "dt": self.dt, "duration": self.duration}
        return Task(
            "solve_exactly",
            "meb.workflow.jobs.solve_exactly",
            self.folder,
            spec,
            origin=self.origin,
            data_mb=200,
            seconds=60,
        )

    def meb(
        self,
        size: int,
        largest: int = 0,
        weights: str = "gaussian",
        known: bool = True,
        shards: int = 1,
    ) -> Task:
        """Return the task of the paper's MEB, which draws the trajectories and never holds them."""
        if shards > self.trajectories:
            raise InputError(f"{self.origin}.shards is {shards}, more than there are trajectories.")
        spec = {"size": size, "largest": max(size, largest), "weights": weights, "known": known}
        cost = self._drawing
        cells = 1 if self.steady else self.simulation.steps
        cost["data_mb"] += 1e-4 * cells * self.simulation.variables * (max(size, largest) + 1) ** 2
        cost["seconds"] = (2 * cost["seconds"] + 1e-7 * self.values * spec["largest"]) / shards
        if shards == 1:
            return self.task("run_meb", spec | {"stage": "whole"}, **cost)
        parts = list(pairwise(self.trajectories * n // shards for n in range(shards + 1)))

        def stage(kind: str, spec: Record, needs: list[Task], **more: Any) -> list[Task]:
            more |= {"needs": needs, **cost}
            return [self.task(kind, spec | {"part": part}, "run_meb", **more) for part in parts]

        measured = {} if known else {"known": False}
        squares = [] if known else stage("find_range", {"stage": "squares"}, [])
        ranges = stage("find_range", {"stage": "range"} | measured, squares)
        sums = stage("sum_shard", spec | {"stage": "sums"}, squares + ranges, arrays="npz")
        return self.task(
            "merge_shards",
            spec | {"stage": "merge"},
            "run_meb",
            needs=sums,
            data_mb=cost["data_mb"],
        )

    def direct(self) -> Task:
        """Return the task of the direct method."""
        self._require_overdamped("direct")
        if bath_of(self.ensemble)[2] and not self.steady:
            raise InputError(f"{self.origin}.steady must be true for the direct method on a ring.")
        return self._on_stored("run_direct", {}, seconds=3e-7 * self.values)

    def neep(self, settings: Record) -> Task:
        """Return the task of NEEP."""
        self._require_overdamped("neep")
        weights = sum(
            a * b for a, b in pairwise([2 * self.simulation.variables + 1, *settings["layers"]])
        )
        checks = (
            1 + settings["validation_share"] * settings["iterations"] / settings["validate_every"]
        )
        passes = 3 * settings["iterations"] * settings["batch"] * self.repeats + checks * self.steps
        return self._on_stored(
            "run_neep", {"neep": settings}, seconds=passes * (3e-7 + 2e-10 * weights)
        )

    def estimate(self, known: bool = False) -> Task:
        """Return the task of `meb.estimate`."""
        seconds = 5 * self.repeats + 1e-6 * self.values
        return self._on_stored(
            "run_estimate", {"known": known}, threads=self.threads, seconds=seconds
        )

    def _on_stored(self, kind: str, spec: Record, **more: Any) -> Task:
        return self.task(kind, spec, needs=self.stored, data_mb=self.array_mb + 500, **more)

    def _require_overdamped(self, estimator: str) -> None:
        if self.simulation.underdamped:
            raise InputError(
                f"{self.origin}.estimators: {estimator} is for overdamped systems. "
                "Use meb or estimate, or remove the mass."
            )
