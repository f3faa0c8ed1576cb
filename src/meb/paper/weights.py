"""The paper's weight functions, and the compiled sums for their most common use."""

from typing import NamedTuple

import numpy as np

from meb.arrays import Array, Indices
from meb.compute.dots import LANES, add_dots
from meb.compute.jit import kernel, part
from meb.compute.vecmath import EXP2_SERIES, exp2_of_split, split_power

_ABREAST = 8  # Coordinates that are fetched together: one line of the cache.


class WeightFamily(NamedTuple):
    """Gaussians or powers of each coordinate's own value q, through u = (q − origin) × scale."""

    gaussian: bool
    origin: Array  # (M,)
    scale: Array
    centres: Array  # In u, (ℓ,).
    exponents: Array  # −1 / (2 ln 2 width²) in u, for powers of two.
    series: tuple[float, ...] = EXP2_SERIES


def make_family(name: str, size: int, low: Array, high: Array) -> WeightFamily:
    """Return `size` weights, "gaussian" or "polynomial", for coordinates between `low` and `high`.

    Eq. (28): level n = 1, 2, ... has n Gaussians, of width 1/n of the range, that divide it
    equally. The powers are q, q², ..., with no constant.
    """
    levels = np.array([(n, m) for n in range(1, size + 1) for m in range(1, n + 1)][:size], float)
    centres, exponents = levels[:, 1] / (levels[:, 0] + 1), -(levels[:, 0] ** 2) / np.log(4)
    if name == "gaussian":
        return WeightFamily(True, np.array(low), 1 / (high - low), centres, exponents)
    return WeightFamily(False, 0 * low, 1 / np.maximum(-low, high), centres, exponents)


def evaluate(family: WeightFamily, q: Array) -> Array:
    """Return the weights at q (n, M), with shape (n, M, ℓ)."""
    u = ((q - family.origin) * family.scale).ravel()
    out = np.empty((len(family.centres), len(u)))
    _fill(family, u, len(u), np.empty_like(u), out)
    return out.T.reshape(*q.shape, -1)


@kernel
def _fill(family: WeightFamily, u: Array, lanes: int, whole: Array, out: Array) -> None:
    for a in range(len(family.centres)):
        centre, exponent, row = family.centres[a], family.exponents[a], out[a]
        if family.gaussian:
            for k in range(lanes):
                whole[k], row[k] = split_power(exponent * (u[k] - centre) * (u[k] - centre))
            for k in range(lanes):
                row[k] = exp2_of_split(whole[k], row[k], family.series)
        else:
            for k in range(lanes):
                row[k] = u[k] * out[a - 1, k] if a else u[k]


def add_midpoint_sums(
    family: WeightFamily,
    q: Array,
    order: Indices,
    ranges: Indices,
    from_increments: bool,
    plan: Indices,
    out: Array,
) -> None:
    """Add the planned products of the rows Λ₁, ..., Λℓ, δq to `out` (bins, M, products).

    Λ is taken at the midpoint of each step. With `from_increments` the rows are Λ₁δq, ..., Λℓδq, 1.
    Their products are the Θ of Eq. (37), and the L of Eq. (26) or (36).
    """
    ends = np.empty((2, _ABREAST, LANES + 8))  # A power of two would crowd the cache.
    rows = np.empty((len(family.centres) + 1, LANES))
    _add_midpoint_sums(family, q.ravel(), order, ranges, from_increments, plan, ends, rows, out)


@kernel
def _add_midpoint_sums(
    family: WeightFamily,
    flat: Array,
    order: Indices,
    ranges: Indices,
    from_increments: bool,
    plan: Indices,
    ends: Array,
    rows: Array,
    out: Array,
) -> None:
    size, last = len(family.origin), len(family.centres)
    move = rows[last]
    for r in range(len(ranges)):
        time_bin, end = ranges[r, 0], ranges[r, 2]
        for first in range(ranges[r, 1], end, LANES):
            lanes = min(LANES, end - first)
            for i in range(size):
                if i % _ABREAST == 0:
                    _gather_ends(
                        flat[i:], order[first:], lanes, size, min(_ABREAST, size - i), ends
                    )
                u, there = ends[0, i % _ABREAST], ends[1, i % _ABREAST]
                origin, scale = family.origin[i], family.scale[i]
                for k in range(lanes):
                    u[k], move[k] = (0.5 * (u[k] + there[k]) - origin) * scale, there[k] - u[k]
                _fill(family, u, lanes, there, rows)
                if from_increments:
                    for a in range(last):
                        for k in range(lanes):
                            rows[a, k] *= move[k]
                    for k in range(lanes):
                        move[k] = 1.0
                add_dots(plan, rows, rows, lanes, out[time_bin, i])


@part
def _gather_ends(
    flat: Array, order: Indices, lanes: int, size: int, count: int, ends: Array
) -> None:
    """Copy `count` coordinates of the start and of the end of each step."""
    for k in range(lanes):
        here = np.uint64(order[k] * size)
        there = here + np.uint64(size)
        for i in range(_ABREAST):
            if i < count:
                ends[0, i, k], ends[1, i, k] = flat[here + np.uint64(i)], flat[there + np.uint64(i)]
