"""One pass over the data: the sums Θ and L of each group in each cell of time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array
from meb.compute.dots import plan_dots
from meb.compute.threads import in_threads
from meb.data.chunks import Chunk
from meb.data.clock import Clock
from meb.data.groups import Groups
from meb.fitting.basis import LINEAR, Basis
from meb.fitting.frame import Frame
from meb.fitting.values import Job, add_sums, apply_gram


@dataclass(frozen=True)
class Aim:
    """What is to be fitted: the mean of some targets, given the state and the time."""

    task: str  # For the progress report.
    own: list[list[int]]  # The variables that belong to each component.
    targets: Callable[[Chunk], Array]  # A row for each point, a column for each component.
    along_step: bool = False  # The first C targets go with the functions' means along the step.
    either_end: bool = False  # See `Job`.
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
        """Return each group's part in Θ − L k of one trajectory, shape (J, cells, C, F)."""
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


def take_group_sums(
    groups: Groups, frame: Frame, clock: Clock, basis: Basis, aim: Aim
) -> GroupSums:
    """Read the data once."""
    target = np.arange(basis.components * (2 if aim.combine else 1))[:, None]
    rows = basis.rows[target[:, 0] % basis.components]
    split = basis.components * aim.along_step
    circulating = split * any(rung.mixed for rung in basis.rungs)
    # A constant has no circulation, so functions that need no correction can point to its row.
    looped = rows * ((rows < LINEAR + basis.variables) | basis.mixed_waves)
    parts = (slice(split, None), slice(split), slice(circulating))
    plans, places = zip(
        *(plan_dots(target[p], r[p]) for p, r in zip(parts, (rows, rows, looped), strict=True)),
        strict=True,
    )
    job = Job(
        basis.recipe,
        frame.centre,
        frame.scales,
        basis.gram_plan[0],
        plans[0],
        plans[1],
        aim.either_end,
        plans[2],
        basis.mixed_waves,
    )
    steps = np.zeros((len(groups), clock.cells))
    gram = np.zeros((*steps.shape, 4 * len(job.gram_plan)))
    currents = np.zeros((*steps.shape, *rows.shape))

    def sum_group(j: int) -> None:
        products = tuple(np.zeros((clock.cells, 4 * len(plan))) for plan in plans)
        for chunk in groups.reader.chunks(groups.pieces[j], aim.values_a_step):
            order, ranges = chunk.steps(clock, aim.reach)
            targets = aim.targets(chunk)
            if frame.path is not None:
                chunk = chunk._replace(state=chunk.state - frame.shift(chunk.frame))
            add_sums(job, chunk, targets, order, ranges, gram[j], products)
            steps[j, ranges[:, 0]] += ranges[:, 2] - ranges[:, 1]
        for part, place, values in zip(parts, places, products, strict=True):
            currents[j, :, part] += values[:, place]

    list(in_threads(sum_group, range(len(groups)), aim.task))
    sums = GroupSums(basis, clock, job, groups.linked, steps, gram, currents)
    if aim.combine:
        sums.currents = aim.combine(sums)
    return sums
