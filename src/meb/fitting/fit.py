"""Fitting a field: take the sums, choose a model, and go up the ladder if the top is reached."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meb.arrays import Array, Indices
from meb.data.clock import Clock, make_clock
from meb.data.groups import Groups
from meb.fitting.basis import Basis, make_ladder
from meb.fitting.choice import Comparison, settle, with_margin
from meb.fitting.frame import Frame
from meb.fitting.models import Model, Models
from meb.fitting.sums import Aim, take_group_sums
from meb.fitting.values import Job, values_at

SMALLEST = Model(0, 1, 1)

_SUMS_BYTES = 130e6
_FEWEST_CELLS = 16
_HEADROOM = 2  # Rungs that must have been tried above the choice, if the ladder has them.
_SCREENING_STEPS = 400_000


@dataclass(frozen=True)
class Fitted:
    """Fitted functions of state and time, one for each of C components."""

    clock: Clock
    frame: Frame
    job: Job
    rows: Indices  # (C, F)
    k: Array  # (cells, C, F)

    def functions(self, states: Array, frames: Indices) -> Array:
        """Return the basis functions at states (n, Q) and frames (n,), shape (C, F, n)."""
        return values_at(self.job, states - self.frame.shift(frames))[self.rows]

    def __call__(self, states: Array, frames: Indices) -> Array:
        """Return the field at states (n, Q) and frames (n,), shape (n, C)."""
        k = self.k[self.clock.cell_at(frames)]
        return np.einsum("cfn,ncf->nc", self.functions(states, frames), k)


@dataclass(frozen=True)
class Fit:
    """A chosen model, and what it was chosen from."""

    frame: Frame
    models: Models
    found: Comparison
    choice: Model  # The smallest that the data demand.
    model: Model  # The one that is used.
    complete: bool  # Whether other components' variables were tried.

    @property
    def saturated(self) -> bool:
        """Whether there was room above the choice, in state and in time, and nothing to gain."""
        choice, clock = self.choice, self.models.sums.clock
        if choice.level and not any(m.level > choice.level for m in self.found.models):
            return False
        if clock.steady or choice.constant_terms >= clock.lengths.sum():  # A weight for each step.
            return True
        room = not choice.level or any(m.terms > choice.terms for m in self.found.models)
        return room and (
            choice.constant_terms < self.models.terms[-1] or clock.cells == len(clock.cell_of)
        )

    @cached_property
    def field(self) -> Fitted:
        """The best field of `model`."""
        sums, k = self.models.sums, self.models.refit(self.model, self.found.residuals)
        return Fitted(sums.clock, self.frame, sums.job, sums.basis.rows[:, : k.shape[2]], k)

    def deviations(self) -> tuple[Array, Array]:
        """Return each group's residual and its part in the error of k, both (J, cells, C, F)."""
        models, k = self.models, self.field.k
        residuals = models.residuals(k, k.shape[2], self.model.terms)
        errors = models.in_cells(self.model, models.orthonormal(self.model, residuals)[..., :-1])
        return models.sums.residuals(k, k.shape[2]), errors


def fit_field(
    groups: Groups,
    frame: Frame,
    aim: Aim,
    steady: bool,
    most_cells: int,
    effort: float,
    least: Model = SMALLEST,
    margin: bool = True,
) -> Fit:
    """Fit the mean of the targets.

    The first pass goes as far up the ladder as `effort` multiplications allow, and at least to the
    second harmonic. Another pass follows whenever the choice comes near the top.
    """
    ladder = make_ladder(aim.own, frame.angles, steady)
    ensemble, components = groups.reader.ensemble, len(aim.own)
    bases = [Basis(ladder[:n], components, len(frame.angles)) for n in range(len(ladder) + 1)]
    cells = make_clock(ensemble, steady, most_cells, trim=True, reach=aim.reach).cells

    def bytes_a_cell(level: int) -> float:
        basis = bases[level]
        return 8.0 * len(groups) * (4 * len(basis.gram_plan[0]) + 3 * basis.rows.size)

    def fits(level: int) -> bool:
        return level < len(bases) and bytes_a_cell(level) * min(cells, _FEWEST_CELLS) <= _SUMS_BYTES

    def affordable(steps: int) -> int:
        labels = [rung.label for rung in ladder]
        level, floor = 0, labels.index("harmonic 2") + 1 if "harmonic 2" in labels else 1
        floor += len(frame.angles) <= 3  # Mixed waves are cheap in few dimensions.
        while fits(level + 1) and (
            level < floor
            or bytes_a_cell(level + 1) / 8 * (steps / len(groups) + 20 * cells) <= effort
        ):
            level += 1
        return level

    def climb(data: Groups, top: int) -> Fit:
        while True:
            most = int(np.clip(_SUMS_BYTES // bytes_a_cell(top), min(4, cells), most_cells))
            clock = make_clock(ensemble, steady, most, trim=True, reach=aim.reach)
            models = Models(take_group_sums(data, frame, clock, bases[top], aim))
            choice, found = settle(models, least)
            if choice.level + _HEADROOM <= top or not fits(top + 1):
                used = with_margin(models, choice, found) if margin or choice != least else choice
                complete = len(aim.own[0]) == len(frame.angles) or any(
                    r.mixed for r in ladder[:top]
                )
                return Fit(frame, models, found, choice, used, complete)
            top = max(n for n in range(top + 1, choice.level + 2 * _HEADROOM + 1) if fits(n))
            del models, found

    top = max(affordable(groups.steps), least.level)
    # With much data, a part of it shows more cheaply whether there is fine structure to look for.
    # Thinning must leave several whole trajectories in each group, or some times would be empty.
    share = _SCREENING_STEPS / groups.steps
    divisible = steady or share * ensemble.trajectories >= 8 * len(groups)
    if share < 0.25 and divisible and affordable(_SCREENING_STEPS) > top:
        level = climb(groups.thinned(share), affordable(_SCREENING_STEPS)).choice.level
        top = max(n for n in range(max(top, level + 2 * _HEADROOM * (level > 1)) + 1) if fits(n))
    return climb(groups, top)
