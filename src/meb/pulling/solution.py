"""What an estimator of the free energy returns. Energies are in kT."""

from dataclasses import dataclass

from meb.results.findings import Finding


@dataclass(frozen=True)
class Solution:
    """A free energy, and the error of the dissipated work that follows from it.

    Attributes:
        stderr, ci95: of the mean forward work minus `free_energy`.
        doubt: why the interval may not hold, if there is a reason.
    """

    method: str
    free_energy: float
    free_energy_stderr: float
    stderr: float
    ci95: tuple[float, float]
    doubt: Finding | None = None
