"""The weights that callers pass, in the one form that the sums take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meb.errors import InputError
from meb.trajectories.blocks import Recording
from meb.trajectories.functions import Field, as_field


@dataclass(frozen=True)
class OneVector:
    """Marks a function that gives the M components of one weight vector."""

    function: Callable[..., Any]


def own_weights(weights: Any, recording: Recording) -> tuple[Field, bool]:
    """Return a field that gives (n, ℓ), or whole vectors (n, M, ℓ), and whether it gives those."""
    single = isinstance(weights, OneVector)
    name, function = ("weight", weights.function) if single else ("weights", weights)
    if not callable(function):
        raise InputError(f'{name} is {function!r}. Give "gaussian", "polynomial" or a function.')
    field = as_field(name, function, recording, len(recording.ensemble.low))
    states, frames = recording.sample(3)
    shape = field(recording.wrapped(states), frames * recording.ensemble.dt).shape[1:]
    if single and shape in ((), (1,), (recording.size,)):
        return lambda x, t: field(x, t).reshape(len(x), -1, 1) * np.ones((recording.size, 1)), True
    if not single and len(shape) < 2:
        return lambda x, t: field(x, t).reshape(len(x), -1), False
    if not single and len(shape) == 2 and shape[0] == recording.size:
        return field, True
    expected = f"({recording.size},)" if single else f"(ℓ,) or ({recording.size}, ℓ)"
    raise InputError(f"{name} gave shape {shape} for a point. It must give {expected}.")
