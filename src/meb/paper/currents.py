"""The sums Θ and L of the paper's bounds. They add, so data can come block by block."""

from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np

from meb.arrays import Array, Indices
from meb.compute.dots import plan_dots
from meb.errors import InputError
from meb.paper.weights import WeightFamily, add_midpoint_sums, evaluate
from meb.trajectories.blocks import Block, Recording
from meb.trajectories.functions import Field
from meb.trajectories.pooling import TimeBins

_MOST_BYTES = 2e9  # Of the sums. Each thread holds a copy; by judgement, what a laptop can spare.


@dataclass(frozen=True)
class Sums:
    """Sums over the steps in each bin of time, for P weights."""

    steps: Array  # How many, (bins,).
    currents: Array  # Σ Λ ∘ δq of each coordinate, (bins, M, P).
    gram: Array  # Σ Λ B Λ δt, (bins, M, P, P); (bins, 1, P, P) for the combined form.

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.steps + other.steps, self.currents + other.currents, self.gram + other.gram
        )


@dataclass(frozen=True)
class Integrands:
    """Which sums to take."""

    weights: WeightFamily | Field  # A field gives (n, ℓ), for every coordinate, or (n, M, ℓ).
    diffusion: Array | Field | None  # (M, M), a field that gives (n, M, M), or the increments.
    combined: bool = False
    transform: Array | None = None  # To the coordinates in which B is diagonal.
    drag: Field | None = None  # Underdamped: the irreversible part of the acceleration, (n, M).
    stride: int = 1  # Weight vectors that each step of ℓ adds.


def take_sums(recording: Recording, integrands: Integrands) -> Sums:
    """Return Θ and L at each instant: Eqs. (25) and (26), or combined (C8) and (C9).

    Summed over time they are Eqs. (17) and (18), or (C3) and (C4).
    """
    bins = recording.pooling.bins()
    compiled = (
        isinstance(integrands.weights, WeightFamily)
        and not (integrands.combined or integrands.drag or callable(integrands.diffusion))
        and not recording.periods.any()
    )
    summer = _compiled_sums if compiled else _general_sums
    return reduce(
        add, recording.in_parts(lambda p: summer(recording, p, bins, integrands), "summing")
    )


def _zeros(*shape: int) -> Array:
    if 8 * np.prod(shape, dtype=float) > _MOST_BYTES:
        raise InputError(
            f"The sums for {shape[0]:,} steps would need more than {_MOST_BYTES / 1e9:g} GB. Use "
            "fewer weights or frames, or steady=True if the process does not change in time."
        )
    return np.zeros(shape)


def _compiled_sums(
    recording: Recording, pieces: Indices, bins: TimeBins, integrands: Integrands
) -> Sums:
    family, diffusion = integrands.weights, integrands.diffusion
    assert isinstance(family, WeightFamily) and not callable(diffusion)
    size = len(family.centres)
    a, b = np.arange(size)[:, None], np.arange(size + 1)
    plan, place = plan_dots(np.maximum(a, b), np.minimum(a, b))
    products, steps = _zeros(bins.count, recording.size, 4 * len(plan)), np.zeros(bins.count)
    last = None
    for block in recording.blocks(pieces):
        # With tracks of one length, block after block sorts alike.
        if not (
            last
            and np.array_equal(last.frame, block.frame)
            and np.array_equal(last.ahead, block.ahead)
        ):
            order, ranges = block.steps(bins)
        last = block
        q = block.state if integrands.transform is None else block.state @ integrands.transform.T
        add_midpoint_sums(family, q, order, ranges, diffusion is None, plan, products)
        steps[ranges[:, 0]] += ranges[:, 2] - ranges[:, 1]
    if diffusion is None:
        factor = np.full(recording.size, 0.5)
    else:
        factor = np.diag(_transformed(diffusion, integrands.transform)) * recording.ensemble.dt
    gram = products[..., place[:, :size]] * factor[:, None, None]
    return Sums(steps, products[..., place[:, size]], gram)


def _transformed(diffusion: Array, transform: Array | None) -> Array:
    return diffusion if transform is None else transform @ diffusion @ transform.T


def _general_sums(
    recording: Recording, pieces: Indices, bins: TimeBins, integrands: Integrands
) -> Sums:
    total = None
    size = len(integrands.weights.centres) if isinstance(integrands.weights, WeightFamily) else 8
    for block in recording.blocks(pieces, values_a_step=recording.size**2 * size):
        order, ranges = block.steps(bins)
        if not len(order):
            continue
        currents, roots = _step_terms(recording, block, order, integrands)
        if total is None:
            size = currents.shape[-1]
            gram = _zeros(bins.count, roots.shape[1], size, size)
            total = Sums(np.zeros(bins.count), np.zeros((bins.count, recording.size, size)), gram)
        for time_bin, begin, end in ranges[ranges[:, 2] > ranges[:, 1]]:
            rows = roots[begin:end].swapaxes(0, 1).reshape(roots.shape[1], -1, size)
            total.steps[time_bin] += end - begin
            total.currents[time_bin] += currents[begin:end].sum(axis=0)
            total.gram[time_bin] += rows.mT @ rows
    assert total is not None
    return total


def _step_terms(
    recording: Recording, block: Block, order: Indices, integrands: Integrands
) -> tuple[Array, Array]:
    """Return each step's current (n, M, P), and rows (n, M or 1, any, P) whose products give L.

    The current is Eq. (37), or with mass Eq. (38). From the increments, L is Eq. (36) or (C10).
    """
    dt, start, end = recording.ensemble.dt, block.state[order], block.state[order + 1]
    t, move = block.frame[order] * dt, (end - start)[:, recording.noisy]
    mixing = np.eye(recording.size) if integrands.transform is None else integrands.transform
    move = move @ mixing.T
    # Overdamped steps are taken at their midpoint. With mass Θ is a plain average of both ends.
    places = [(start, t), (end, t + dt)] if integrands.drag else [((start + end) / 2, t + dt / 2)]
    currents, roots = [], []
    for state, time in places:
        state = recording.wrapped(state)
        weights = _weights_at(recording, integrands, state, time)
        if integrands.diffusion is None:
            root = move[..., None] / np.sqrt(2)  # Any matrix with root rootᵀ = B δt.
        else:
            given = (
                integrands.diffusion(state, time)
                if callable(integrands.diffusion)
                else integrands.diffusion
            )
            root = np.linalg.cholesky(_transformed(given, integrands.transform) * dt)
        if integrands.drag:
            current = weights * (integrands.drag(state, time) @ mixing.T * dt)[..., None]
            current += _spreading(recording, integrands, state, time, root @ root.mT)
        else:
            current = weights * move[..., None]
        currents.append(current)
        if integrands.combined:
            roots.append((root.mT @ weights)[:, None])
        else:
            roots.append((np.linalg.norm(root, axis=-1)[..., None] * weights)[:, :, None])
    return np.mean(currents, axis=0), np.concatenate(roots, axis=2) / np.sqrt(len(places))


def _weights_at(recording: Recording, integrands: Integrands, state: Array, time: Array) -> Array:
    """Return (n, M, P): component i of weight vector α, or coordinate i's own weight α."""
    size = recording.size
    if isinstance(integrands.weights, WeightFamily):
        q = state[:, recording.noisy]
        weights = evaluate(
            integrands.weights, q if integrands.transform is None else q @ integrands.transform.T
        )
    else:
        weights = integrands.weights(state, time)
        if weights.ndim == 3:
            return weights
        weights = np.repeat(weights[:, None], size, axis=1)
    if not integrands.combined:
        return weights
    # Each function once along each axis, so that the first ℓ M vectors hold the first ℓ functions.
    return (weights[..., None] * np.eye(size)[:, None]).reshape(len(state), size, -1)


def _spreading(
    recording: Recording, integrands: Integrands, state: Array, time: Array, spread: Array
) -> Array:
    """Return Σⱼ (B δt)ᵢⱼ ∂Λᵢ/∂vⱼ, by central differences: the last term of Eq. (38)."""
    mixing = np.eye(recording.size) if integrands.transform is None else integrands.transform
    widths = np.abs(mixing) @ (recording.ensemble.high - recording.ensemble.low)[recording.noisy]
    total = np.zeros(())
    for j, direction in enumerate(np.linalg.inv(mixing).T):
        h = 1e-5 * widths[j]  # Near ∛ε, where rounding and curvature cost alike.
        shift = np.append(np.zeros(recording.size), h * direction)
        above = _weights_at(recording, integrands, state + shift, time)
        slope = (above - _weights_at(recording, integrands, state - shift, time)) / (2 * h)
        own = 1.0 if integrands.combined else np.eye(recording.size)[j]
        total = total + (spread[..., j] * own)[..., None] * slope
    return total
