"""The compiled part of a fit: values of the basis functions, and their sums.

A table has one row a function and one column a step. Variables are scaled, so that a first
harmonic makes one turn per unit.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from meb.arrays import Array, Indices
from meb.compute.dots import LANES, add_dots
from meb.compute.jit import kernel, part
from meb.compute.vecmath import cos_sin
from meb.fitting.basis import LINEAR, ONE


class SumPlan(NamedTuple):
    """What `add_sums` is to compute."""

    recipe: Indices
    centre: Array  # (Q,)
    scales: Array
    gram_plan: Indices
    point_plan: Indices  # Products of targets (left) with the functions at a point (right).
    step_plan: Indices  # The same, with the functions averaged along the step.
    either_end: bool  # Odd tracks use the end of each step as the point: the trapezoid rule.
    loop_plan: Indices  # The same, for the correction of circulation.
    loop_waves: bool  # Whether that correction includes the waves.
    triangles: Array  # The weight in it of the triangles whose sides are 1, 2, 4, ... steps.


@kernel
def add_sums(
    plan: SumPlan,
    block: Any,
    targets: Array,
    order: Indices,
    ranges: Indices,
    gram: Array,
    products: tuple[Array, Array, Array],
) -> None:
    """Add one block to the sums of each bin; `targets` has a row for the step from each point.

    `products` are the outputs of the point, step and loop plans; an empty plan costs nothing.
    """
    at_points, along_steps, loops = products
    variables, waves = block.state.shape[1], len(plan.recipe)
    height = LINEAR + variables + 2 * waves
    here, there, beyond = _table(height, LANES), _table(height, LANES), _table(height, LANES)
    own, other, chord = _table(height, LANES), _table(height, LANES), _table(height, LANES)
    phases = np.empty((3, waves, LANES))
    points, steps = np.empty((3, LANES), np.int64), np.empty((2, LANES), np.int64)
    aims, linked = np.empty((2, targets.shape[1], LANES)), np.empty(LANES)
    looped = height if plan.loop_waves else LINEAR + variables
    for time_bin, begin, end in ranges:
        for first in range(begin, end, LANES):
            lanes = min(LANES, end - first)
            for k in range(lanes):
                p = order[first + k]
                late = 1 if plan.either_end and block.odd[p] else 0
                # The neighbouring step is the one that also touches the point `here`.
                reach = (block.ahead[p] > 1) if late else -min(1, block.behind[p])
                points[0, k], points[1, k], points[2, k] = p + late, p + 1 - late, p + late + reach
                steps[0, k], steps[1, k], linked[k] = p, p + reach, abs(reach)
            _gather(targets, steps[0], lanes, aims[0], 0)
            _tabulate(plan, block.state, points[0], lanes, waves, here, phases[0])
            add_dots(plan.gram_plan, here, here, lanes, gram[time_bin])
            add_dots(plan.point_plan, aims[0], here, lanes, at_points[time_bin])
            if not len(plan.step_plan):
                continue
            _tabulate(plan, block.state, points[1], lanes, waves, there, phases[1])
            _average(here, there, phases[0], phases[1], variables, waves, lanes, own)
            if len(plan.loop_plan):
                # The triangle of two steps and their chord carries a current of order δt² a step,
                # and that is twice what a straight step misses: Richardson's extrapolation.
                few = waves if plan.loop_waves else 0
                _tabulate(plan, block.state, points[2], lanes, few, beyond, phases[2])
                _average(here, beyond, phases[0], phases[2], variables, few, lanes, other)
                _average(there, beyond, phases[1], phases[2], variables, few, lanes, chord)
                for row in range(looped):
                    for k in range(lanes):
                        other[row, k] = (
                            plan.triangles[0] * linked[k] * (other[row, k] - chord[row, k])
                        )
                        own[row, k] += plan.triangles[0] * linked[k] * (own[row, k] - chord[row, k])
                _gather(targets, steps[1], lanes, aims[1], 0)
                add_dots(plan.loop_plan, aims[1], other, lanes, loops[time_bin])
            add_dots(plan.step_plan, aims[0], own, lanes, along_steps[time_bin])


@kernel
def add_wide_triangles(
    plan: SumPlan, block: Any, path: Array, order: Indices, ranges: Indices, loops: Array
) -> None:
    """Add the circulation round the triangles with sides of 2, 4, ... steps to `loops`.

    `path` is the running sum of the targets. Each step has the triangle that is centred on it, or
    near an end of its run the nearest that fits.
    """
    variables, waves = block.state.shape[1], len(plan.recipe) if plan.loop_waves else 0
    height = LINEAR + variables + 2 * waves
    corners, sides = np.zeros((3, height, LANES)), np.zeros((3, height, LANES))
    corners[:, ONE] = 1.0
    phases, moves = np.empty((3, waves, LANES)), np.empty((2, path.shape[1], LANES))
    points = np.empty((3, LANES), np.int64)
    for time_bin, begin, end in ranges:
        for first in range(begin, end, LANES):
            lanes = min(LANES, end - first)
            for level in range(1, len(plan.triangles)):
                for k in range(lanes):
                    p, side = order[first + k], 1 << level
                    low, high = p - block.behind[p] + side, p + block.ahead[p] - side
                    centre, side = (min(max(p, low), high), side) if low <= high else (p, 0)
                    points[0, k], points[1, k], points[2, k] = centre - side, centre, centre + side
                for c in range(3):
                    _tabulate(plan, block.state, points[c], lanes, waves, corners[c], phases[c])
                for c in range(3):
                    a, b = c % 2, min(c + 1, 2)
                    _average(
                        corners[a],
                        corners[b],
                        phases[a],
                        phases[b],
                        variables,
                        waves,
                        lanes,
                        sides[c],
                    )
                for c in range(2):
                    for i in range(path.shape[1]):
                        for k in range(lanes):
                            moves[c, i, k] = path[points[c + 1, k], i] - path[points[c, k], i]
                    for row in range(height):
                        for k in range(lanes):
                            sides[c, row, k] -= sides[2, row, k]
                            sides[c, row, k] *= plan.triangles[level]
                    add_dots(plan.loop_plan, moves[c], sides[c], lanes, loops[time_bin])


@kernel
def values_at(plan: SumPlan, states: Array) -> Array:
    """Return the table of values at states of shape (n, Q)."""
    count, waves = len(states), len(plan.recipe)
    table = _table(LINEAR + states.shape[1] + 2 * waves, count)
    _tabulate(plan, states, np.arange(count), count, waves, table, np.empty((waves, count)))
    return table


@kernel
def _table(height: int, width: int) -> Array:
    table = np.zeros((height, width))
    for k in range(width):
        table[ONE, k] = 1.0
    return table


@part
def _gather(source: Array, points: Indices, lanes: int, out: Array, first_row: int) -> None:
    for i in range(source.shape[1]):
        row = out[first_row + i]
        for k in range(lanes):
            row[k] = source[np.uint64(points[k]), i]


@part
def _tabulate(
    plan: SumPlan,
    state: Array,
    points: Indices,
    lanes: int,
    waves: int,
    table: Array,
    phases: Array,
) -> None:
    _gather(state, points, lanes, table, LINEAR)
    for i in range(state.shape[1]):
        centre, scale, row = plan.centre[i], plan.scales[i], table[LINEAR + i]
        for k in range(lanes):
            row[k] = (row[k] - centre) * scale
    _fill_waves(plan.recipe, waves, state.shape[1], lanes, table, phases)


@part
def _fill_waves(
    recipe: Indices, waves: int, variables: int, lanes: int, table: Array, phases: Array
) -> None:
    """Only first harmonics need a cosine and a sine; the rest are products of complex numbers."""
    first = LINEAR + variables
    for w in range(waves):
        parent, step, sign = recipe[w, 0], recipe[w, 1], recipe[w, 2]
        cos, sin, phase = table[first + 2 * w], table[first + 2 * w + 1], phases[w]
        if parent < 0:
            u = table[LINEAR + step]
            for k in range(lanes):
                phase[k] = 2 * math.pi * u[k]
                cos[k], sin[k] = cos_sin(u[k])
            continue
        a, b, alpha = table[first + 2 * parent], table[first + 2 * parent + 1], phases[parent]
        c, d, beta = table[first + 2 * step], table[first + 2 * step + 1], phases[step]
        for k in range(lanes):
            cos[k], sin[k] = a[k] * c[k] - sign * b[k] * d[k], b[k] * c[k] + sign * a[k] * d[k]
        for k in range(lanes):
            phase[k] = alpha[k] + sign * beta[k]


@part
def _average(
    start: Array,
    end: Array,
    early: Array,
    late: Array,
    variables: int,
    waves: int,
    lanes: int,
    out: Array,
) -> None:
    """Write the exact mean of each function along the straight line between two points."""
    for row in range(ONE, LINEAR + variables):
        for k in range(lanes):
            out[row, k] = 0.5 * (start[row, k] + end[row, k])
    for w in range(waves):
        row = LINEAR + variables + 2 * w
        cos0, sin0, cos1, sin1 = start[row], start[row + 1], end[row], end[row + 1]
        cos, sin, before, after = out[row], out[row + 1], early[w], late[w]
        for k in range(lanes):
            turn = after[k] - before[k]
            short, inverse = abs(turn) < 1e-4, 1.0 / turn
            a, b, c, d = cos0[k], sin0[k], cos1[k], sin1[k]
            cos[k] = 0.5 * (a + c) if short else (d - b) * inverse
            sin[k] = 0.5 * (b + d) if short else (a - c) * inverse


@kernel
def apply_gram(gram: Array, place: Indices, k: Array, out: Array) -> None:
    """Subtract L k from `out` (bins, C, F), for one group's packed L and k of (bins, C, ≤ F)."""
    for time_bin in range(len(gram)):
        packed = gram[time_bin]
        for c in range(out.shape[1]):
            for a in range(out.shape[2]):
                total = 0.0
                for b in range(k.shape[2]):
                    total += packed[np.uint64(place[c, a, b])] * k[time_bin, c, b]
                out[time_bin, c, a] -= total
