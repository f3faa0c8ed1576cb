"""One pass over the data: the sums Θ and L of each group in each cell of time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array, Indices
from meb.compute.dots import plan_dots
from meb.compute.threads import in_threads
from meb.data.chunks import Chunk
from meb.data.clock import Clock
from meb.data.groups import Groups
from meb.fitting.basis import LINEAR, Basis
from meb.fitting.frame import Frame
from meb.fitting.values import Job, add_sums, apply_gram, values_at


@dataclass(frozen=True)
class Aim:
    """What is to be fitted: the mean of some targets, given the state and the time."""

    task: str  # For the progress report.
    own: list[list[int]]  # The variables that belong to each component.
    targets: Callable[[Chunk], Array]  # A row for each point, a column for each component.
    along_step: bool = False  # See `Job`.
    either_end: bool = False
    reach: int = 1  # Steps that must follow a point for its targets to be defined.
    values_a_step: int = 0
    # If given, there are 2 C targets, and this turns their sums into currents (J, cells, C, F).
    combine: Callable[["GroupSums"], Array] | None = None


@dataclass
class GroupSums:
    """Sums of J groups for C components of F functions each."""

    basis: Basis
    clock: Clock
    job: Job
    linked: Array  # (J, J)
    steps: Array  # (J, cells)
    gram: Array  # Packed, (J, cells, products).
    currents: Array  # (J, cells, C, F)

    @cached_property
    def weights(self) -> Array:
        """What turns a sum over all groups into the mean of one trajectory, (cells,)."""
        return self.clock.lengths / self.steps.sum(axis=0)

    @cached_property
    def shares(self) -> Array:
        """Each group's share of the steps in each cell, (J, cells)."""
        return self.steps / self.steps.sum(axis=0)

    @cached_property
    def _pooled(self) -> Array:
        return self.gram.sum(axis=0) * self.weights[:, None]

    def mean_gram(self, functions: int) -> Array:
        """Return L of one trajectory in each cell, for the first functions; (cells, C, F, F)."""
        return self._pooled[:, self.basis.gram_plan[1][:, :functions, :functions]]

    def residuals(self, k: Array, functions: int) -> Array:
        """Return Θ − L k of each group, as parts of the mean of one trajectory; (J, cells, C, F)."""
        out = self.currents[..., :functions].copy()
        k, place = np.ascontiguousarray(k), self.basis.gram_plan[1]
        for gram, part in zip(self.gram, out, strict=True):
            apply_gram(gram, place, k, part)
            part *= self.weights[:, None, None]
        return out

    def centred(self, parts: Array) -> Array:
        """Return how each group's part, (J, cells, ...), differs from its share of the total."""
        shares = self.shares.reshape(self.shares.shape + (1,) * (parts.ndim - 2))
        return parts - shares * parts.sum(axis=0)


def take_group_sums(groups: Groups, frame: Frame, clock: Clock, basis: Basis, aim: Aim) -> GroupSums:
    """Read the data once."""
    reader, count = groups.reader, len(groups)
    target = np.arange(len(aim.own) * (2 if aim.combine else 1))[:, None]
    rows = basis.rows[target[:, 0] % basis.components]
    target_plan, target_place = plan_dots(target, rows)
    circulates = aim.along_step and any(rung.mixed for rung in basis.rungs)
    looped = (rows < LINEAR + basis.variables) | basis.mixed_waves
    loop_plan, loop_place = plan_dots(target, rows * looped)
    job = Job(
        basis.recipe,
        frame.centres((clock.edges[1:] + clock.edges[:-1]) / 2),
        frame.scales,
        basis.gram_plan[0],
        target_plan,
        aim.along_step,
        aim.either_end,
        loop_plan if circulates else loop_plan[:0],
        basis.mixed_waves,
    )
    steps = np.zeros((count, clock.cells))
    gram = np.zeros((count, clock.cells, 4 * len(job.gram_plan)))
    currents = np.empty((count, clock.cells, *rows.shape))

    def sum_group(j: int) -> None:
        products, loops = (np.zeros((clock.cells, 4 * len(p))) for p in (target_plan, loop_plan))
        for chunk in reader.chunks(groups.pieces[j], aim.values_a_step):
            order, ranges = chunk.steps(clock, aim.reach)
            add_sums(job, chunk, aim.targets(chunk), order, ranges, gram[j], products, loops)
            steps[j, ranges[:, 0]] += ranges[:, 2] - ranges[:, 1]
        currents[j] = products[:, target_place]
        if circulates:  # A constant has no circulation, so the rows that `looped` drops read zero.
            currents[j] += loops[:, loop_place]

    list(in_threads(sum_group, range(count), aim.task))
    sums = GroupSums(basis, clock, job, groups.linked, steps, gram, currents)
    if aim.combine:
        sums.currents = aim.combine(sums)
    return sums


def function_values(job: Job, rows: Indices, states: Array, cells: Indices) -> Array:
    """Return the functions `rows` (C, F) at some states (n, Q) in these cells; shape (C, F, n)."""
    return values_at(job, (states - job.centres[cells]) * job.scales)[rows]
