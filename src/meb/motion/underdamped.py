"""Motion with mass whose velocities were recorded, Eq. (31)."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array, numbers
from meb.checks import langevin
from meb.checks.evidence import Evidence
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.field import DiffusionField
from meb.errors import InputError
from meb.fitting.cloud import Cloud
from meb.fitting.group_sums import GroupSums, Regression
from meb.motion.base import Motion
from meb.motion.friction import measure_friction
from meb.results.findings import Effect, Finding, check
from meb.trajectories.blocks import Block, Recording
from meb.trajectories.functions import Field, as_field
from meb.trajectories.groups import make_groups


class Underdamped(Motion):
    """The state is the positions, then the velocities. `force` is F_irr / m of Eq. (32)."""

    description, time_power = "underdamped, ", "³"

    def __init__(
        self, recording: Recording, rate: ArrayLike | None, force: Callable[..., Any] | None
    ) -> None:
        super().__init__(recording)
        size, self.given = recording.size, None
        if rate is not None:
            rates = numbers("relaxation_rate", rate)
            if rates.shape not in ((), (1,), (size,)) or (rates <= 0).any():
                raise InputError(
                    "relaxation_rate must be one positive number, or one per coordinate."
                )
            self.given = np.ones(size) * rates
        self.force = force and as_field("irreversible_force", force, recording, 2 * size)

    def _odd_acceleration(self, state: Array, t: Array) -> Array:
        size = self.recording.size
        values = self.force(state, t).reshape(len(t), -1) if self.force else np.zeros((1, size))
        if values.shape[1] != size:
            raise InputError(f"irreversible_force must give {size} number(s) for each point.")
        return values

    @cached_property
    def _friction(self) -> tuple[Array, Array | None]:
        if self.given is not None:
            return self.given, None
        return measure_friction(make_groups(self.recording), self.force and self._odd_acceleration)

    @property
    def relaxation_rate(self) -> Array:
        return self._friction[0]

    @property
    def irreversible_drift(self) -> Field:
        """F_irr / m − (γ/m) v, as in Eq. (33)."""
        rate, noisy = self.relaxation_rate, self.recording.noisy
        return lambda state, t: self._odd_acceleration(state, t) - rate * state[:, noisy]

    def flow(self, field: DiffusionField, cloud: Cloud, constant: MeanDiffusion) -> Regression:
        """Eq. (38): the current of Λ is ⟨−(γ/m) Λ·v + B : ∂Λ/∂v⟩, from friction and spreading."""
        size, dt = self.recording.size, self.recording.ensemble.dt
        rate, rate_errors = self._friction
        root = np.linalg.inv(field.white)

        def targets(block: Block) -> Array:
            white = field.white_at(block.state, block.frame)
            friction = np.einsum("...ij,...j->...i", white, -rate * dt * block.state[:, size:])
            strength = np.diag(field.white) / np.diagonal(
                white, axis1=1, axis2=2
            )  # Of the noise here.
            values = np.hstack([friction, np.broadcast_to(strength, friction.shape)])
            # Odd tracks take each step at its end.
            return np.where(block.odd[:, None], np.roll(values, -1, axis=0), values)

        def combine(sums: GroupSums) -> Array:
            friction, means = np.split(sums.currents, 2, axis=2)
            spreading = sums.divergences(means, root, first=size)
            currents = friction + spreading
            # Errors of γ/m and of B change the currents; each group answers for its part.
            if rate_errors is not None:
                currents += (rate_errors / rate)[:, None, :, None] * friction.sum(axis=0)
            if field.constant is not None:
                errors = field.constant.errors
                errors = errors if errors.ndim == 2 else np.diagonal(errors, axis1=1, axis2=2)
                currents += (errors / np.diag(field.constant.matrix))[
                    :, None, :, None
                ] * spreading.sum(axis=0)
            return currents

        own = [self.recording.own(i) for i in range(size)]
        width = size**2 if field.local else 0
        return Regression(
            "summing currents", own, targets, either_end=True, values_a_step=width, combine=combine
        )

    def findings(self, found: Evidence) -> Iterator[Finding | None]:
        yield langevin.coarse(found, 0.0, self.relaxation_rate * self.recording.ensemble.dt > 1 / 3)
        yield _derived_velocities(found)
        if self.given is not None:
            yield _other_friction(found, self.given)


@check("friction-mismatch", Effect.UNDETERMINED)
def _other_friction(found: Evidence, given: Array) -> str | None:
    try:
        own, errors = measure_friction(found.groups)
    except InputError:
        return None
    names = found.excess(np.abs(given - own), errors, (0.05 + given * found.ensemble.dt) * own)
    i = int(np.argmax(np.abs(given / own - 1)))
    return names and (
        f"The relaxation rate given for {names} does not match the data: {given[i]:.3g} against "
        f"{own[i]:.3g}. A wrong one feigns entropy production. Check it, or leave it out to have "
        "it measured; it is γ/m in 1 / time, with no factor of 2π."
    )


@check("filtered-velocities", Effect.MODEL_FAILS)
def _derived_velocities(found: Evidence) -> str | None:
    names = found.constant.camera and found.ensemble.named(np.abs(found.step_correlation) > 0.1)
    if not names:
        return None
    return (
        f"The velocities of {names} are noisy or averaged, which biases the friction. If they were "
        "computed from the positions, leave them out and pass inertial=True (--inertial)."
    )
