"""B and γ/m as the caller gives them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array, numbers, positive_definite, square
from meb.data.chunks import Reader
from meb.data.functions import Field, as_field
from meb.errors import InputError

Diffusion = ArrayLike | Callable[..., Any] | None


def user_field(name: str, function: Callable[..., Any], reader: Reader, variables: int) -> Field:
    """Return a user's function of the first `variables` columns of a state, and of time."""
    ensemble = reader.ensemble
    end = float(ensemble.spans.max()) * ensemble.dt
    field = as_field(name, function, ensemble.low[:variables], ensemble.high[:variables], end)
    return lambda state, t: field(state[:, :variables], t)


def given_diffusion(diffusion: Diffusion, reader: Reader) -> Array | Field:
    """Return B as an (M, M) matrix, or as a field that gives (n, M, M)."""
    size = reader.size
    if not callable(diffusion):
        return positive_definite("diffusion", square("diffusion", diffusion, size))
    field = user_field("diffusion", diffusion, reader, size)

    def matrices(state: Array, t: Array) -> Array:
        values = field(state, t)
        if values.shape[1:] in ((), (1,), (size,)):
            values = values.reshape(len(values), -1, 1) * np.eye(size)
        if values.shape[1:] != (size, size):
            raise InputError(
                f"diffusion gave shape {values.shape[1:]} for a point. It must give one number, "
                f"{size} numbers or a {size} × {size} matrix."
            )
        return positive_definite("diffusion, at every point of the data,", values)

    return matrices


def given_relaxation(rate: ArrayLike | None, reader: Reader) -> Array | None:
    """Return γ/m for each coordinate, or None if it was not given."""
    if rate is None:
        return None
    if not reader.underdamped:
        raise InputError("relaxation_rate is for underdamped data. Pass velocities too.")
    rates = numbers("relaxation_rate", rate)
    if rates.shape not in ((), (1,), (reader.size,)) or (rates <= 0).any():
        raise InputError("relaxation_rate must be one positive number, or one per coordinate.")
    return np.ones(reader.size) * rates
