"""What an estimator asks of a kind of dynamics."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from meb.arrays import Array
from meb.checks.evidence import Evidence
from meb.diffusion.constant import MeanDiffusion
from meb.diffusion.displacements import Displacements
from meb.diffusion.field import DiffusionField
from meb.fitting.cloud import Cloud
from meb.fitting.group_sums import Regression
from meb.results.findings import Finding
from meb.trajectories.blocks import Recording
from meb.trajectories.functions import Field
from meb.trajectories.groups import Groups


class Motion(ABC):
    """The dynamics of one recording."""

    description: str  # For the summary, before the pooling's.
    time_power: str  # In the unit of B.

    def __init__(self, recording: Recording) -> None:
        self.recording = recording

    @property
    def relaxation_rate(self) -> Array | None:
        """γ/m of each coordinate, in 1 / time, if there is a mass."""
        return None

    @property
    def irreversible_drift(self) -> Field | None:
        """A_irr of Eq. (2), shape (n, M), where the steps themselves do not show the current."""
        return None

    def oriented(self) -> tuple[Recording, int]:
        """Return the recording to analyse, and −1 if it is played backwards, else 1."""
        return self.recording, 1

    def look_closer(
        self, groups: Groups, lags: Displacements, plain: MeanDiffusion
    ) -> MeanDiffusion:
        """Return B with the instrument taken out, where that can be done."""
        return plain

    @abstractmethod
    def flow(self, field: DiffusionField, cloud: Cloud, constant: MeanDiffusion) -> Regression:
        """Return the regression whose fit is the whitened J_irr / P of Eq. (5)."""

    @abstractmethod
    def findings(self, found: Evidence) -> Iterator[Finding | None]:
        """Yield the checks that belong to this kind of dynamics."""
