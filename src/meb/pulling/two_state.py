"""A two-state hairpin in a moving trap: simulated pulls whose dissipated work is known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from meb.arrays import Array

KT = 4.11  # pN nm, at 298 K.


@dataclass(frozen=True)
class TwoState:
    """A molecule that gains `length` on unfolding, held by a spring. Units are pN, nm and s.

    The defaults are those of a short DNA hairpin in optical tweezers, in round numbers. It
    hops, with detailed balance, midway between points, so that the trapezoid rule is exact.

    Attributes:
        rate: of hopping either way where the two states are equally likely.
        barrier: where the transition state lies, as a share of `length`.
        midpoint: the control at which the two states are equally likely.
        reach: a pull runs from `midpoint − reach` to `midpoint + reach`.
    """

    speed: float = 100.0
    stiffness: float = 0.08
    length: float = 18.0
    rate: float = 5.0
    barrier: float = 0.5
    midpoint: float = 200.0
    reach: float = 60.0
    points: int = 241

    def pulls(self, count: int, seed: Any, reverse: bool = False) -> tuple[Array, Array]:
        """Return the force in pN, shape (count, points), and the control in nm, shape (points,)."""
        random = np.random.default_rng(seed)
        control, settled, memory = self._protocol(reverse)
        unfolded = np.empty((count, self.points))
        state = np.zeros(count)
        for k in range(self.points):
            chance = settled[k] + memory[k] * (state - settled[k])
            unfolded[:, k] = state = (random.random(count) < chance).astype(float)
        return self.stiffness * (control - self.length * unfolded), control

    def dissipated(self) -> float:
        """Return the exact mean dissipated work of a forward pull, in kT."""
        control, settled, memory = self._protocol(reverse=False)
        unfolded, chance = np.empty(self.points), 0.0
        for k in range(self.points):
            unfolded[k] = chance = settled[k] + memory[k] * (chance - settled[k])
        lag = expit(self._tilt(control)) - unfolded
        return float(self.stiffness * self.length * np.trapezoid(lag, control) / KT)

    def _tilt(self, control: Array) -> Array:
        """Return by how much the unfolded state lies below the folded one, in kT."""
        return self.stiffness * self.length * (control - self.midpoint) / KT

    def _protocol(self, reverse: bool) -> tuple[Array, Array, Array]:
        """Return the control, the unfolded share in equilibrium, and the lag that a step leaves."""
        shift = np.linspace(-self.reach, self.reach, self.points)[:: -1 if reverse else 1]
        control = self.midpoint + shift
        tilt = self._tilt(np.append(control[0], (control[1:] + control[:-1]) / 2))
        rates = self.rate * (np.exp(self.barrier * tilt) + np.exp((self.barrier - 1) * tilt))
        memory = np.exp(-rates * abs(shift[1] - shift[0]) / self.speed)
        memory[0] = 0  # A pull starts in equilibrium.
        return control, expit(tilt), memory


def example(seed: int = 0, pulls: int = 100) -> tuple[dict[str, NDArray[Any]], list[str], float]:
    """Return a table of `pulls` each way, the flags for `meb work`, and the exact answer in kT.

    The table has one row a point. Odd pulls unfold the hairpin, and even ones fold it.
    """
    system = TwoState()
    ahead, control = system.pulls(pulls, [seed, 0])
    back, control_back = system.pulls(pulls, [seed, 1], reverse=True)
    table = {
        "pull": np.repeat(np.arange(1, 2 * pulls + 1), system.points),
        "trap (nm)": np.tile(np.append(control, control_back), pulls),
        "force (pN)": np.hstack([ahead, back]).ravel().round(6),
    }
    flags = ["--track", "pull", "--force", "force", "--control", "trap", "--kT", str(KT)]
    return table, flags, system.dissipated()
