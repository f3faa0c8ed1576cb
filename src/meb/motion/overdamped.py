"""Overdamped motion, Eq. (29): the whole current is irreversible, Eq. (30)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meb.arrays import Array
from meb.checks import langevin, stationary, stretch, tracking
from meb.checks.evidence import Evidence
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.displacements import Displacements
from meb.diffusion.field import DiffusionField
from meb.diffusion.identification import look_closer
from meb.fitting.cloud import Cloud
from meb.fitting.group_sums import GroupSums, Regression
from meb.motion.base import Motion
from meb.results.findings import Effect, Finding
from meb.trajectories.blocks import Block, Recording
from meb.trajectories.editing import oriented
from meb.trajectories.groups import Groups


class Overdamped(Motion):
    """The state is the positions."""

    description = time_power = ""

    def oriented(self) -> tuple[Recording, int]:
        return (
            oriented(self.recording) if self.recording.pooling.is_stationary else super().oriented()
        )

    def look_closer(
        self, groups: Groups, lags: Displacements, plain: MeanDiffusion
    ) -> MeanDiffusion:
        return look_closer(groups, lags, plain)

    def flow(self, field: DiffusionField, cloud: Cloud, constant: MeanDiffusion) -> Regression:
        """Eq. (37): the current of a weight is its line integral along the whitened steps.

        If the weights travel with the cloud, its part of a step is a plain average instead.
        """
        size = self.recording.size

        def targets(block: Block) -> Array:
            if cloud.path is None:
                return field.whitened_steps(block, block.state)
            shift = cloud.shift(block.frame)
            return np.hstack([field.whitened_steps(block, q) for q in (block.state - shift, shift)])

        def combine(sums: GroupSums) -> Array:
            return np.add(*np.split(sums.currents, 2, axis=2))

        return Regression(
            "summing currents",
            own=[[i] for i in range(size)],
            targets=targets,
            along_step=True,
            either_end=True,
            triangles=constant.instrument.triangles
            if constant.instrument
            else Regression.triangles,
            values_a_step=size**2 if field.local else 0,
            combine=None if cloud.path is None else combine,
        )

    def findings(self, found: Evidence) -> Iterator[Finding | None]:
        whirling = langevin.whirling(found)
        yield (rhythm := stationary.rhythm(found))
        # One coordinate's current is exact at any frame and behind any filter, so if B is known,
        # memory can only hide entropy production.
        gravest = (
            Effect.LOWER_BOUND
            if self.recording.size == 1 and not (found.measured or whirling.any())
            else Effect.MODEL_FAILS
        )
        memory = langevin.memory(found)
        for finding in (memory, langevin.coarse(found, found.drift, whirling)):
            yield finding and replace(finding, effect=gravest)
        yield tracking.apart(found)
        yield tracking.shifted(found)
        if not self.recording.pooling.is_stationary:
            return
        yield stretch.one_stretch(found)
        if not (memory or (rhythm and rhythm.effect)):
            yield stationary.long_memory(found) or stationary.lone_coordinate(found)
