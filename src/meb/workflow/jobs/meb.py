"""The paper's MEB on an ensemble that is never held whole.

The Gaussians span the range of the whole ensemble, so the trajectories are drawn twice: for the
range, then for the sums. One job does both, or each stage is a job for each shard.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from meb.arrays import Array, count_steps, whitening
from meb.compute.threads import serial_blas
from meb.currents.sums import Problem, Sums, take_sums
from meb.currents.weights import make_family
from meb.data.chunks import Reader, open_reader
from meb.data.clock import Clock, make_clock
from meb.data.ensemble import as_ensemble
from meb.estimators.bound import solve
from meb.estimators.posing import weight_range
from meb.files import written_whole
from meb.workflow.ensembles import bath_of, simulation_of
from meb.workflow.records import Record


def run(spec: Record, inputs: Any, outputs: Record) -> Record:
    """Do one stage for every repeat."""
    stream, seeds = _Stream(spec), spec["ensemble"]["seeds"]
    with serial_blas():
        if spec["stage"] == "range":
            return {"ranges": [stream.range(seed) for seed in seeds]}
        if spec["stage"] == "whole":
            sums = [stream.sums(seed, stream.range(seed)) for seed in seeds]
        elif spec["stage"] == "sums":
            ranges = np.array([shard["ranges"] for shard in inputs])
            sums = [stream.sums(seed, _widest(ranges[:, n])) for n, seed in enumerate(seeds)]
            _save(outputs["arrays"], sums)
            return {}
        else:
            sums = reduce(lambda a, b: list(map(add, a, b)), map(_load, inputs))
        return {"repeats": [stream.result(s) for s in sums], "cpu_seconds": stream.cpu_seconds}


class _Stream:
    def __init__(self, spec: Record) -> None:
        self.spec, self.ensemble, self.cpu_seconds = spec, spec["ensemble"], 0.0
        self.diffusion, self.relaxation_rate, self.period = bath_of(self.ensemble)
        matrix = self.diffusion
        coupled = not callable(matrix) and np.count_nonzero(matrix) > len(matrix)
        self.transform = whitening(np.asarray(matrix)) if coupled else None

    def readers(self, seed: int, part: tuple[int, int] | None = None) -> Iterator[Reader]:
        first, last = part or self.spec.get("part", (0, self.ensemble["trajectories"]))
        for x, v in simulation_of(self.ensemble, seed).blocks(first, last):
            yield open_reader(as_ensemble(x, self.ensemble["dt"], v), self.period)

    def range(self, seed: int) -> Array:
        return _widest(np.array([weight_range(r, self.transform) for r in self.readers(seed)]))

    def sums(self, seed: int, ends: Array) -> Sums:
        rate = self.relaxation_rate
        problem = Problem(
            make_family(self.spec["weights"], self.spec["largest"], *ends),
            self.diffusion if self.spec["known"] else None,
            transform=self.transform,
            drag=None if rate is None else lambda q, t: -rate * q[:, q.shape[1] // 2 :],
        )

        def of(reader: Reader) -> Sums:
            return take_sums(reader, make_clock(reader.ensemble, self.ensemble["steady"]), problem)

        def timed(reader: Reader) -> Sums:
            start = time.process_time()
            sums = of(reader)
            self.cpu_seconds += time.process_time() - start
            return sums

        of(next(self.readers(seed, (0, 1))))  # So that compiling is not timed.
        return reduce(add, map(timed, self.readers(seed)))

    def result(self, sums: Sums) -> Record:
        size, steps = self.spec["size"], count_steps(self.ensemble["dt"], self.ensemble["duration"])
        cells = len(sums.steps)
        clock = Clock(np.linspace(0, steps, cells + 1), 0, np.arange(cells))
        fewer = replace(sums, currents=sums.currents[..., :size], gram=sums.gram[..., :size, :size])
        by_cell = solve(fewer, clock).by_cell
        running = np.cumsum(np.pad(by_cell, ((1, 0), (0, 0))), axis=0)
        return {
            "entropy": by_cell.sum(),
            "cumulative": running.sum(axis=1),
            "cumulative_by_coordinate": running,
            "saturation": solve(sums, clock).saturation,
        }


def _widest(ranges: Array) -> Array:
    return np.array([ranges[:, 0].min(axis=0), ranges[:, 1].max(axis=0)])


def _save(path: str, sums: list[Sums]) -> None:
    with written_whole(path) as scratch:
        np.savez(scratch, *zip(*((s.steps, s.currents, s.gram) for s in sums), strict=True))


def _load(record: Record) -> list[Sums]:
    with np.load(Path(record["path"]).with_suffix(".npz"), allow_pickle=False) as arrays:
        return [Sums(*parts) for parts in zip(*arrays.values(), strict=True)]
