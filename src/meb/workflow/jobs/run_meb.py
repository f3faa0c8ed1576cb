"""The paper's MEB on an ensemble that is never held whole.

The Gaussians span the range of the whole ensemble, so the trajectories are drawn twice: for the
range, then for the sums. A B that is to be measured takes a pass before those. One job does all, or
each stage is a job for each shard.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path
from typing import Any

import numpy as np

from meb.arrays import count_steps
from meb.compute.threads import serial_blas
from meb.entry import choose_motion, open_recording
from meb.files import written_whole
from meb.paper.currents import Sums, take_sums
from meb.paper.procedure import Procedure, solve, widest
from meb.trajectories.blocks import Recording
from meb.workflow.ensembles import bath_of, simulation_of
from meb.workflow.records import Record

# Of the first trajectories, on which a function for B is tried: 5 times what `Procedure` samples.
_SAMPLED_VALUES = 100_000


def run(spec: Record, inputs: Any, outputs: Record) -> Record:
    """Do one stage for every repeat."""
    if spec["stage"] == "merge":
        sums = reduce(lambda a, b: list(map(add, a, b)), map(_load, inputs))
        return {"repeats": [_result(spec, s) for s in sums], "cpu_seconds": 0.0}
    with serial_blas():
        each = [_procedure(spec, inputs, n) for n in range(len(spec["ensemble"]["seeds"]))]
        if spec["stage"] == "squares":
            return {"squares": [procedure.sum_squares() for procedure in each]}
        if spec["stage"] == "range":
            return {"ranges": [procedure.find_ends() for procedure in each]}
        timed = [_timed_sums(procedure) for procedure in each]
        if spec["stage"] == "sums":
            _save(outputs["arrays"], [s for s, _ in timed])
            return {}
        seconds = sum(t for _, t in timed)
        return {"repeats": [_result(spec, s) for s, _ in timed], "cpu_seconds": seconds}


def _procedure(spec: Record, inputs: Any, repeat: int) -> Procedure:
    """Return the procedure for one shard of one repeat, with what earlier stages have found."""
    ensemble = spec["ensemble"]
    diffusion, rate, period = bath_of(ensemble)
    simulation = simulation_of(ensemble, ensemble["seeds"][repeat])

    def parts(first: int, last: int) -> Iterator[Recording]:
        for x, v in simulation.blocks(first, last):
            yield open_recording(x, ensemble["dt"], ensemble["steady"], period, v)

    few = 1 + _SAMPLED_VALUES // (simulation.steps * simulation.variables)
    procedure = Procedure(
        choose_motion(next(parts(0, few)), rate),
        lambda: parts(*spec.get("part", (0, ensemble["trajectories"]))),
        spec.get("weights"),
        spec.get("largest", 1),
        diffusion if spec.get("known", True) else None,
    )
    if found := [record["squares"][repeat] for record in inputs if "squares" in record]:
        procedure.squares = np.sum([s for s, _ in found], axis=0), sum(n for _, n in found)
    if found := [record["ranges"][repeat] for record in inputs if "ranges" in record]:
        procedure.ends = widest(found)
    return procedure


def _timed_sums(procedure: Procedure) -> tuple[Sums, float]:
    """Return the sums, and their processor time without that of simulating or compiling."""
    take_sums(procedure.motion.recording, procedure.integrands)
    parts, seconds = procedure.parts, []

    def timed() -> Iterator[Recording]:
        for part in parts():
            start = time.process_time()
            yield part
            seconds.append(time.process_time() - start)

    procedure.parts = timed
    return procedure.sums(), sum(seconds)


def _result(spec: Record, sums: Sums) -> Record:
    size, steps = spec["size"], count_steps(spec["ensemble"]["dt"], spec["ensemble"]["duration"])
    lengths = np.full(len(sums.steps), steps / len(sums.steps))
    fewer = replace(sums, currents=sums.currents[..., :size], gram=sums.gram[..., :size, :size])
    by_bin = solve(fewer, lengths).by_bin
    running = np.cumsum(np.pad(by_bin, ((1, 0), (0, 0))), axis=0)
    return {
        "entropy": by_bin.sum(),
        "cumulative": running.sum(axis=1),
        "cumulative_by_coordinate": running,
        "saturation": solve(sums, lengths).saturation,
    }


def _save(path: str, sums: list[Sums]) -> None:
    with written_whole(path) as scratch:
        np.savez(scratch, *zip(*((s.steps, s.currents, s.gram) for s in sums), strict=True))


def _load(record: Record) -> list[Sums]:
    with np.load(Path(record["path"]).with_suffix(".npz"), allow_pickle=False) as arrays:
        return [Sums(*parts) for parts in zip(*arrays.values(), strict=True)]
