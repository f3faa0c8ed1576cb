"""A plane in which the system turns."""

from dataclasses import dataclass

from meb.arrays import Array


@dataclass(frozen=True, eq=False)
class Mode:
    """A dissipative mode: circulation from the first direction of a plane towards the second.

    Attributes:
        entropy: its share of the result's `entropy`, in k_B.
        stderr: the standard error of that.
        angular_frequency: how fast it turns on average, in radians per unit time.
        plane: the two directions, as unit vectors, shape (2, coordinates).
        projection: `x @ projection.T` are the amplitudes along them; shape (2, coordinates).
    """

    entropy: float
    stderr: float
    angular_frequency: float
    plane: Array
    projection: Array
