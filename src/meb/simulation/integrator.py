"""The integrator of Eq. (1): stochastic Heun, of weak order two, on many trajectories side by side.

Where B depends on position the step gains the terms of Platen's explicit scheme, which keep the
order. Walls reflect by Skorokhod's rule, which is exact for a constant force.
Arrays of state have shape (variables, lanes), with one trajectory a lane.
"""

import math
from typing import NamedTuple

import numpy as np

from meb.arrays import Array, Indices
from meb.compute.jit import inline, kernel, part
from meb.compute.streams import Normals, States, fill_normal, spare_uniform


class Equation(NamedTuple):
    """An equation of motion, tabulated. An empty array is a term that is absent.

    Schedules have a row for each step, or one row if they do not change.
    """

    step: float
    push: Array  # Schedule of the constant part of the drift, (rows, variables).
    links: Indices  # A row of the linear part and three of its columns, (lines, 4).
    strengths: Array  # Schedule of those entries, (rows, 3 × lines).
    noise_links: Indices  # Variable and random number of each nonzero entry of √(2 B step).
    noise: Array
    sources: int  # Random numbers a step.
    cubic: Array = np.empty(0)  # The last variables have a drift −cubic × the first ones cubed.
    radial: float = 0.0  # All variables have a drift −radial |x|² x.
    # The rest is for one dimension.
    low: float = 0.0
    high: float = 0.0
    walls: bool = False
    wall_variances: tuple[float, float] = (0.0, 0.0)  # 2 B step at each.
    polynomial: Array = np.empty((0, 0))  # Schedule of coefficients, highest power first.
    profile: Array = np.empty(0)  # Tables at equal spacing from `low` to `high`.
    diffusion: Array = np.empty(0)
    diffusion_slope: Array = np.empty(0)


def integrate(equation: Equation, x: Array, states: States, substeps: int, out: Array) -> None:
    """Advance x, and record it in `out` (lanes, frames, variables) every `substeps` steps."""
    normals = np.empty((2 * equation.sources, x.shape[1]), np.float32)  # Two steps at once.
    work = np.zeros((5, *x.shape))
    work[0] = x
    _integrate(equation, states, substeps, normals, work, work.reshape(5, -1), out)


@kernel
def _integrate(
    equation: Equation,
    states: States,
    substeps: int,
    normals: Normals,
    work: Array,
    flat: Array,
    out: Array,
) -> None:
    x, guess, early, late, kick = flat[0], flat[1], flat[2], flat[3], flat[4]
    h, low, high, walls = equation.step, equation.low, equation.high, equation.walls
    step = np.int64(0)
    for frame in range(out.shape[1]):
        while step < frame * substeps:
            if step & 1 == 0:
                fill_normal(states, normals)
            _mix(
                equation.noise_links,
                equation.noise,
                normals,
                (step & 1) * equation.sources,
                work[4],
            )
            _drift(equation, work[0], step, work[2])
            if len(equation.diffusion):
                _predict_with_varying_noise(equation, x, early, kick, guess)
            else:
                for k in range(len(x)):
                    guess[k] = x[k] + h * early[k] + kick[k]
            if walls:
                _fold(guess, low, high)
            step += 1
            _drift(equation, work[1], step, work[3])
            for k in range(len(x)):
                early[k] = 0.5 * h * (early[k] + late[k]) + kick[k]
                x[k] += early[k]
            if walls:
                _bounce(equation, x, early, kick, late)
        for i in range(out.shape[2]):
            for lane in range(len(out)):
                out[lane, frame, i] = work[0, i, lane]


@part
def _mix(links: Indices, noise: Array, normals: Array, first: int, kick: Array) -> None:
    for entry in range(len(links)):
        i, j, amplitude = links[entry, 0], first + links[entry, 1], noise[entry]
        if entry and links[entry - 1, 0] == i:
            for lane in range(kick.shape[1]):
                kick[i, lane] += amplitude * normals[j, lane]
        else:
            for lane in range(kick.shape[1]):
                kick[i, lane] = amplitude * normals[j, lane]


@part
def _drift(equation: Equation, x: Array, step: int, out: Array) -> None:
    if equation.high > equation.low:
        _drift_on_line(equation, x[0], step, out[0])
        return
    push = equation.push[min(step, len(equation.push) - 1)]
    strengths, links = equation.strengths[min(step, len(equation.strengths) - 1)], equation.links
    for line in range(len(links)):
        i, a, b, c = links[line, 0], links[line, 1], links[line, 2], links[line, 3]
        p, q, r = strengths[3 * line], strengths[3 * line + 1], strengths[3 * line + 2]
        if line and links[line - 1, 0] == i:
            for lane in range(x.shape[1]):
                out[i, lane] += p * x[a, lane] + q * x[b, lane] + r * x[c, lane]
        else:
            constant = push[i]
            for lane in range(x.shape[1]):
                out[i, lane] = constant + p * x[a, lane] + q * x[b, lane] + r * x[c, lane]
    for a in range(len(equation.cubic)):
        i, p = len(x) - len(equation.cubic) + a, equation.cubic[a]
        for lane in range(x.shape[1]):
            out[i, lane] -= p * x[a, lane] * x[a, lane] * x[a, lane]
    for i in range(len(x) if equation.radial else 0):
        for a in range(len(x)):
            for lane in range(x.shape[1]):
                out[i, lane] -= equation.radial * x[a, lane] * x[a, lane] * x[i, lane]


@part
def _drift_on_line(equation: Equation, x: Array, step: int, out: Array) -> None:
    centre, scale = 0.5 * (equation.low + equation.high), 2.0 / (equation.high - equation.low)
    terms = equation.polynomial[min(step, len(equation.polynomial) - 1)]
    for lane in range(len(x)):
        out[lane] = 0.0
    for k in range(0, len(terms), 4):  # Horner's rule, four powers to a pass over the lanes.
        a, b, c, d = terms[k], terms[k + 1], terms[k + 2], terms[k + 3]
        for lane in range(len(x)):
            u = (x[lane] - centre) * scale
            out[lane] = (((out[lane] * u + a) * u + b) * u + c) * u + d
    low, high, walls = equation.low, equation.high, equation.walls
    if len(equation.profile):
        for lane in range(len(x)):
            out[lane] += _look_up(equation.profile, x[lane], low, high, walls)
    if len(equation.diffusion):
        for lane in range(len(x)):
            out[lane] *= _look_up(equation.diffusion, x[lane], low, high, walls)
            out[lane] += _look_up(equation.diffusion_slope, x[lane], low, high, walls)


@part
def _predict_with_varying_noise(
    equation: Equation, x: Array, drift: Array, kick: Array, guess: Array
) -> None:
    """Write Euler's guess, and turn `kick` from a standard normal into Platen's noise term."""
    h, table = equation.step, equation.diffusion
    low, high, walls = equation.low, equation.high, equation.walls
    for lane in range(len(x)):
        z, ahead = kick[lane], x[lane] + h * drift[lane]
        here = math.sqrt(2 * h * _look_up(table, x[lane], low, high, walls))
        above = math.sqrt(2 * h * _look_up(table, ahead + here, low, high, walls))
        below = math.sqrt(2 * h * _look_up(table, ahead - here, low, high, walls))
        guess[lane] = ahead + here * z
        kick[lane] = 0.25 * ((above + below + 2 * here) * z + (above - below) * (z * z - 1))


@inline
def _look_up(table: Array, x: float, low: float, high: float, walls: bool) -> float:
    share = (x - low) / (high - low)
    place = (min(max(share, 0.0), 1.0) if walls else share - np.floor(share)) * (len(table) - 1)
    left = max(0, min(int(place), len(table) - 2))
    return table[left] + (place - left) * (table[left + 1] - table[left])


@part
def _bounce(equation: Equation, x: Array, moves: Array, kicks: Array, room: Array) -> None:
    """Push x back by as much as its path, a Brownian bridge, went beyond a wall during the step."""
    low, high = equation.low, equation.high
    at_low, at_high = equation.wall_variances
    for k in range(len(x)):
        # With any room left, the chance of touching a wall is under exp(−20).
        above, below = x[k] - low, high - x[k]
        left = above * (above - moves[k]) - 10 * at_low
        right = below * (below + moves[k]) - 10 * at_high
        room[k] = left if left < right else right
    for k in range(len(x)):
        if room[k] < 0:
            above, below = x[k] - low, high - x[k]
            side = 1.0 if 2 * above - moves[k] < high - low else -1.0
            end, variance = (above, at_low) if side > 0 else (below, at_high)
            reach = math.sqrt(moves[k] ** 2 - 2 * variance * math.log(spare_uniform(kicks[k])))
            nearest = end - (side * moves[k] + reach) / 2
            x[k] = min(max(x[k] - side * min(nearest, 0.0), low), high)


@part
def _fold(x: Array, low: float, high: float) -> None:
    """Fold x into the interval, however many times it crossed a wall."""
    round_trip = 2.0 * (high - low)
    per_trip = 1.0 / round_trip
    for k in range(len(x)):
        offset = x[k] - low
        x[k] = min(low + abs(offset - round_trip * np.rint(offset * per_trip)), high)
