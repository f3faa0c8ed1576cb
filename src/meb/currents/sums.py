"""The sums Θ and L of the paper's bounds. They add, so data can come block by block."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from meb.arrays import Array, Indices
from meb.compute.dots import plan_dots
from meb.currents.weights import Family, add_midpoint_sums, evaluate
from meb.data.chunks import Chunk, Reader
from meb.data.clock import Clock
from meb.data.functions import Field
from meb.errors import InputError

_MOST_BYTES = 2e9


@dataclass(frozen=True)
class Sums:
    """Sums over the steps in each cell of time, for P weights."""

    steps: Array  # How many, (cells,).
    currents: Array  # Σ Λ ∘ δq of each coordinate, (cells, M, P).
    gram: Array  # Σ Λ B Λ δt, (cells, M, P, P); (cells, 1, P, P) for the combined form.

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.steps + other.steps, self.currents + other.currents, self.gram + other.gram
        )


@dataclass(frozen=True)
class Problem:
    """Which sums to take."""

    weights: Family | Field  # A field gives (n, ℓ), the same for each coordinate, or (n, M, ℓ).
    diffusion: Array | Field | None  # (M, M), a field that gives (n, M, M), or the increments.
    combined: bool = False
    transform: Array | None = None  # To the coordinates in which B is diagonal.
    drag: Field | None = None  # Underdamped: the irreversible part of the acceleration, (n, M).


def take_sums(reader: Reader, clock: Clock, problem: Problem) -> Sums:
    """Return the sums of `problem` over all steps that `clock` covers."""
    compiled = (
        isinstance(problem.weights, Family)
        and not (problem.combined or problem.drag or callable(problem.diffusion))
        and not reader.periods.any()
    )
    summer = _compiled_sums if compiled else _general_sums
    return reduce(add, reader.in_parts(lambda p: summer(reader, p, clock, problem), "summing"))


def _zeros(*shape: int) -> Array:
    if 8 * np.prod(shape, dtype=float) > _MOST_BYTES:
        raise InputError(
            f"The sums for {shape[0]:,} steps would need more than {_MOST_BYTES / 1e9:g} GB. Use "
            "fewer weights or frames, or steady=True if the process does not change in time."
        )
    return np.zeros(shape)


def _compiled_sums(reader: Reader, pieces: Indices, clock: Clock, problem: Problem) -> Sums:
    family, diffusion = problem.weights, problem.diffusion
    assert isinstance(family, Family) and not callable(diffusion)
    size = len(family.centres)
    a, b = np.arange(size)[:, None], np.arange(size + 1)
    plan, place = plan_dots(np.maximum(a, b), np.minimum(a, b))
    products, steps = _zeros(clock.cells, reader.size, 4 * len(plan)), np.zeros(clock.cells)
    for chunk in reader.chunks(pieces):
        order, ranges = chunk.steps(clock)
        q = chunk.state if problem.transform is None else chunk.state @ problem.transform.T
        add_midpoint_sums(family, q, order, ranges, diffusion is None, plan, products)
        steps[ranges[:, 0]] += ranges[:, 2] - ranges[:, 1]
    if diffusion is None:
        factor = np.full(reader.size, 0.5)
    else:
        factor = np.diag(_transformed(diffusion, problem.transform)) * reader.ensemble.dt
    gram = products[..., place[:, :size]] * factor[:, None, None]
    return Sums(steps, products[..., place[:, size]], gram)


def _transformed(diffusion: Array, transform: Array | None) -> Array:
    return diffusion if transform is None else transform @ diffusion @ transform.T


def _general_sums(reader: Reader, pieces: Indices, clock: Clock, problem: Problem) -> Sums:
    total = None
    size = len(problem.weights.centres) if isinstance(problem.weights, Family) else 8
    for chunk in reader.chunks(pieces, values_a_step=reader.size**2 * size):
        order, ranges = chunk.steps(clock)
        if not len(order):
            continue
        currents, roots = _step_terms(reader, chunk, order, problem)
        if total is None:
            size = currents.shape[-1]
            gram = _zeros(clock.cells, roots.shape[1], size, size)
            total = Sums(np.zeros(clock.cells), np.zeros((clock.cells, reader.size, size)), gram)
        for cell, begin, end in ranges[ranges[:, 2] > ranges[:, 1]]:
            rows = roots[begin:end].swapaxes(0, 1).reshape(roots.shape[1], -1, size)
            total.steps[cell] += end - begin
            total.currents[cell] += currents[begin:end].sum(axis=0)
            total.gram[cell] += rows.mT @ rows
    assert total is not None
    return total


def _step_terms(
    reader: Reader, chunk: Chunk, order: Indices, problem: Problem
) -> tuple[Array, Array]:
    """Return each step's current (n, M, P), and rows (n, M or 1, any, P) whose products give L."""
    dt, start, end = reader.ensemble.dt, chunk.state[order], chunk.state[order + 1]
    t, move = chunk.frame[order] * dt, (end - start)[:, reader.noisy]
    mixing = np.eye(reader.size) if problem.transform is None else problem.transform
    move = move @ mixing.T
    # Overdamped steps are taken at their midpoint. With mass Θ is a plain average of both ends.
    places = [(start, t), (end, t + dt)] if problem.drag else [((start + end) / 2, t + dt / 2)]
    currents, roots = [], []
    for state, time in places:
        state = reader.wrapped(state)
        weights = _weights_at(reader, problem, state, time)
        if problem.diffusion is None:
            root = move[..., None] / np.sqrt(2)  # Any matrix with root rootᵀ = B δt.
        else:
            given = (
                problem.diffusion(state, time) if callable(problem.diffusion) else problem.diffusion
            )
            root = np.linalg.cholesky(_transformed(given, problem.transform) * dt)
        if problem.drag:
            current = weights * (problem.drag(state, time) @ mixing.T * dt)[..., None]
            current += _spreading(reader, problem, state, time, root @ root.mT)
        else:
            current = weights * move[..., None]
        currents.append(current)
        if problem.combined:
            roots.append((root.mT @ weights)[:, None])
        else:
            roots.append((np.linalg.norm(root, axis=-1)[..., None] * weights)[:, :, None])
    return np.mean(currents, axis=0), np.concatenate(roots, axis=2) / np.sqrt(len(places))


def _weights_at(reader: Reader, problem: Problem, state: Array, time: Array) -> Array:
    """Return (n, M, P): component i of weight vector α, or coordinate i's own weight α."""
    size = reader.size
    if isinstance(problem.weights, Family):
        q = state[:, reader.noisy]
        weights = evaluate(
            problem.weights, q if problem.transform is None else q @ problem.transform.T
        )
    else:
        weights = problem.weights(state, time)
        if weights.ndim == 3:
            return weights
        weights = np.repeat(weights[:, None], size, axis=1)
    if not problem.combined:
        return weights
    # Each function once along each axis, so that the first ℓ M vectors hold the first ℓ functions.
    return (weights[..., None] * np.eye(size)[:, None]).reshape(len(state), size, -1)


def _spreading(reader: Reader, problem: Problem, state: Array, time: Array, spread: Array) -> Array:
    """Return Σⱼ (B δt)ᵢⱼ ∂Λᵢ/∂vⱼ, by central differences."""
    mixing = np.eye(reader.size) if problem.transform is None else problem.transform
    widths = np.abs(mixing) @ (reader.ensemble.high - reader.ensemble.low)[reader.noisy]
    total = np.zeros(())
    for j, direction in enumerate(np.linalg.inv(mixing).T):
        h = 1e-5 * widths[j]
        shift = np.append(np.zeros(reader.size), h * direction)
        above = _weights_at(reader, problem, state + shift, time)
        slope = (above - _weights_at(reader, problem, state - shift, time)) / (2 * h)
        own = 1.0 if problem.combined else np.eye(reader.size)[j]
        total = total + (spread[..., j] * own)[..., None] * slope
    return total
