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
_SCREENING_STEPS, _SCREENING_EFFORT = 400_000, 2e8
_FAINT_PRODUCTS = 220  # What a faint field is worth, a step; in one dimension, eight harmonics.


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
    faint: float = 0.0,
) -> Fit:
    """Fit the mean of the targets.

    The first pass goes as far up the ladder as `effort` multiplications allow, and at least to the
    second harmonic. Another pass follows whenever the choice comes near the top. If the RMS of
    the field is under `faint`, its finest structure is not looked for.
    """
    ladder = make_ladder(aim.own, frame.angles, steady)
    ensemble, components = groups.reader.ensemble, len(aim.own)
    bases = [Basis(ladder[:n], components, len(frame.angles)) for n in range(len(ladder) + 1)]
    cells = make_clock(ensemble, steady, most_cells, trim=True, reach=aim.reach).cells

    def products(level: int) -> int:
        return 4 * len(bases[level].gram_plan[0])

    def bytes_a_cell(level: int) -> float:
        return 8.0 * len(groups) * (products(level) + 3 * bases[level].rows.size)

    def fits(level: int) -> bool:
        return level < len(bases) and bytes_a_cell(level) * min(cells, _FEWEST_CELLS) <= _SUMS_BYTES

    def affordable(steps: int, effort: float) -> int:
        labels = [rung.label for rung in ladder]
        level, floor = 0, labels.index("harmonic 2") + 1 if "harmonic 2" in labels else 1
        floor += len(frame.angles) <= 3  # Mixed waves are cheap in few dimensions.
        while fits(level + 1) and (
            level < floor
            or bytes_a_cell(level + 1) / 8 * (steps / len(groups) + 20 * cells) <= effort
        ):
            level += 1
        return level

    def highest(fit: Fit) -> int:
        """Return the level that the choice calls for, as far as it can be afforded."""
        total = fit.found.totals[fit.found.models.index(fit.choice)]
        weak = abs(total) < faint**2 * fit.models.sums.clock.lengths.sum()
        levels = filter(fits, range(1, fit.choice.level + 2 * _HEADROOM + 1))
        return max((n for n in levels if not weak or products(n) <= _FAINT_PRODUCTS), default=0)

    def climb(data: Groups, top: int) -> Fit:
        while True:
            most = int(np.clip(_SUMS_BYTES // bytes_a_cell(top), min(4, cells), most_cells))
            clock = make_clock(ensemble, steady, most, trim=True, reach=aim.reach)
            models = Models(take_group_sums(data, frame, clock, bases[top], aim))
            choice, found = settle(models, least)
            used = with_margin(models, choice, found) if margin or choice != least else choice
            complete = len(aim.own[0]) == len(frame.angles) or any(r.mixed for r in ladder[:top])
            fit = Fit(frame, models, found, choice, used, complete)
            if choice.level + _HEADROOM <= top or (higher := highest(fit)) <= top:
                return fit
            top = higher
            del models, found, fit

    top = max(affordable(groups.steps, effort), least.level)
    # With much data, a part of it shows more cheaply whether there is fine structure to look for.
    # Thinning must leave several whole trajectories in each group, or some times would be empty.
    share = _SCREENING_STEPS / groups.steps
    if share < 0.25 and (steady or share * ensemble.trajectories >= 8 * len(groups)):
        further = affordable(_SCREENING_STEPS, max(effort, _SCREENING_EFFORT))
        if further > top:
            trial = climb(groups.thinned(share), further)
            top = max(top, highest(trial) * (trial.choice.level > 1))
            del trial
    return climb(groups, top)
