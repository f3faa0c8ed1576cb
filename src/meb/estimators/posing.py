"""Turning the arguments of `bound` into the sums that it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meb.arrays import Array, Indices, count, whitening
from meb.currents.sums import Problem
from meb.currents.weights import Family, make_family
from meb.data.chunks import Reader
from meb.data.clock import Clock
from meb.data.functions import Field
from meb.data.groups import make_groups
from meb.data.screening import refuse_dependent
from meb.errors import InputError
from meb.noise.given import Diffusion, given_diffusion, given_relaxation, user_field
from meb.noise.relaxation import measure_relaxation

_MOST_WEIGHTS = 200
# Steps correlated by less than this count as independent: over a finite step, forces alone
# correlate the coordinates by a few percent.
_COUPLED = 0.15


@dataclass(frozen=True)
class OneVector:
    """Marks a function that gives the M components of one weight vector."""

    function: Callable[..., Any]


@dataclass(frozen=True)
class Posed:
    """A problem, and what the result should say about it."""

    problem: Problem
    stride: int  # Weight vectors that each step of ℓ adds.
    mean_diffusion: Array
    source: str
    relaxation_rate: Array | None


def pose(
    reader: Reader,
    clock: Clock,
    weights: Any,
    size: int,
    diffusion: Diffusion,
    combined: bool,
    relaxation_rate: ArrayLike | None,
    irreversible_force: Callable[..., Any] | None,
) -> Posed:
    """Check the arguments, and measure whatever they leave to the data."""
    measured = isinstance(diffusion, str) and diffusion == "measured"
    used: Array | Field | None
    if diffusion is None or measured:
        mean = _mean_squares(reader) / (2 * reader.ensemble.dt)
        used, source = (mean if measured else None), "increments"
        least = 0.0 if measured else max(_COUPLED, 5 / np.sqrt(reader.ensemble.steps))
        coupled = _correlation(mean) > least
    else:
        used, source = given_diffusion(diffusion, reader), "given"
        values = _sampled(used, reader, clock) if callable(used) else used[None]
        mean, coupled = values.mean(axis=0), _correlation(values) > 1e-12
    # A rotation cannot diagonalise a B that varies, and it would mix angles with other things.
    combined = combined or (coupled and (callable(used) or bool(reader.periods.any())))
    transform = whitening(mean) if coupled and not combined else None
    functions, vectors = _weights(reader, weights, size, transform)
    drag, rate = _drag(reader, clock, relaxation_rate, irreversible_force)
    problem = Problem(functions, used, combined, transform, drag)
    return Posed(problem, reader.size if combined and not vectors else 1, mean, source, rate)


def _correlation(matrices: Array) -> float:
    scale = np.diagonal(matrices, axis1=-2, axis2=-1)[..., None] ** -0.5
    return float(np.abs(matrices * scale * scale.mT - np.eye(matrices.shape[-1])).max())


def _sampled(field: Field, reader: Reader, clock: Clock) -> Array:
    states, frames = make_groups(reader, clock.steady).sample(max(64, 20_000 // reader.size))
    return field(reader.wrapped(states), frames * reader.ensemble.dt)


def _mean_squares(reader: Reader) -> Array:
    def total(pieces: Indices) -> Array:
        squares = np.zeros((reader.size, reader.size))
        for chunk in reader.chunks(pieces):
            moves = np.diff(chunk.state[:, reader.noisy], axis=0)
            moves[chunk.ahead[:-1] == 0] = 0
            squares += moves.T @ moves
        return squares

    squares = np.sum(list(reader.in_parts(total, "measuring B")), axis=0) / reader.ensemble.steps
    refuse_dependent(reader.ensemble.coordinates, squares)
    return squares


def _weights(
    reader: Reader, weights: Any, size: int, transform: Array | None
) -> tuple[Family | Field, bool]:
    """Return the weights, and whether they are whole vectors."""
    if isinstance(weights, str) and weights in ("gaussian", "polynomial"):
        if count("size", size) > _MOST_WEIGHTS:
            raise InputError(f"size is {size}; the limit is {_MOST_WEIGHTS}. The paper uses 4.")
        return make_family(weights, int(size), *weight_range(reader, transform)), False
    single = isinstance(weights, OneVector)
    name, function = ("weight", weights.function) if single else ("weights", weights)
    if not callable(function):
        raise InputError(f'{name} is {function!r}. Give "gaussian", "polynomial" or a function.')
    ensemble = reader.ensemble
    field = user_field(name, function, reader, len(ensemble.low))
    shape = field(
        np.tile((ensemble.low + ensemble.high) / 2, (2, 1)), np.full(2, ensemble.dt)
    ).shape[1:]
    if single and shape in ((), (1,), (reader.size,)):
        return lambda x, t: field(x, t).reshape(len(x), -1, 1) * np.ones((reader.size, 1)), True
    if not single and len(shape) < 2:
        return lambda x, t: field(x, t).reshape(len(x), -1), False
    if not single and len(shape) == 2 and shape[0] == reader.size:
        return field, True
    expected = f"({reader.size},)" if single else f"(ℓ,) or ({reader.size}, ℓ)"
    raise InputError(f"{name} gave shape {shape} for a point. It must give {expected}.")


def weight_range(reader: Reader, transform: Array | None) -> tuple[Array, Array]:
    """Return the minimum and maximum of each variable that the weights depend on."""
    low, high = reader.ensemble.low[reader.noisy], reader.ensemble.high[reader.noisy]
    if transform is None:
        angles = (reader.periods > 0) & (not reader.underdamped)
        return np.where(angles, 0, low), np.where(angles, reader.periods, high)

    def extremes(pieces: Indices) -> Array:
        values = (transform @ chunk.state[:, reader.noisy].T for chunk in reader.chunks(pieces))
        return np.vstack([(q.min(axis=1), q.max(axis=1)) for q in values])

    found = np.vstack(list(reader.in_parts(extremes, "checking")))
    return found.min(axis=0), found.max(axis=0)


def _drag(
    reader: Reader, clock: Clock, given: ArrayLike | None, force: Callable[..., Any] | None
) -> tuple[Field | None, Array | None]:
    """Return the irreversible acceleration of underdamped data, and γ/m."""
    rate, size = given_relaxation(given, reader), reader.size
    if not reader.underdamped:
        if force is not None:
            raise InputError("irreversible_force is for underdamped data. Pass velocities too.")
        return None, None
    field = None if force is None else user_field("irreversible_force", force, reader, 2 * size)

    def extra(state: Array, t: Array) -> Array:
        values = np.zeros((len(t), size)) if field is None else field(state, t).reshape(len(t), -1)
        if values.shape[1] != size:
            raise InputError(f"irreversible_force must give {size} number(s) for each point.")
        return values

    if rate is None:
        rate = measure_relaxation(make_groups(reader, clock.steady), clock.steady, extra)[0]
    return (lambda state, t: extra(state, t) - rate * state[:, size:]), rate
