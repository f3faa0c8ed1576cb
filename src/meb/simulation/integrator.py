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
from meb.compute.transpose import transpose

_VALUES_A_WRITE = 32  # Of one trajectory. Writing less than a few lines of the cache is slow.
POWERS_A_PASS = 6  # Of a polynomial; more do not fit the registers.


class LinearEquation(NamedTuple):
    """A `LinearDynamics`, tabulated. A schedule has a row for each step, or one for all."""

    step: float
    push: Array  # Schedule of the constant part of the drift, (rows, variables).
    links: Indices  # A row of the linear part and three of its columns, (lines, 4).
    strengths: Array  # Schedule of those entries, (rows, 3 × lines).
    noise_links: Indices  # Variable and random number of each nonzero entry of √(2 B step).
    noise: Array
    cubic: Array  # The last variables have a drift −cubic × the first ones cubed.
    radial: float  # All variables have a drift −radial |x|² x.


class LineEquation(NamedTuple):
    """A `LineDynamics`, tabulated. An empty table is a term that is absent."""

    step: float
    noise: float  # √(2 B step), or 1 if B varies.
    low: float
    high: float
    walls: bool
    wall_variances: tuple[float, float]  # 2 B step at each.
    polynomial: Array  # Schedule of coefficients, highest power first, in whole passes.
    profile: Array  # Tables at equal spacing from `low` to `high`.
    diffusion: Array
    diffusion_slope: Array


class Equation(NamedTuple):
    """An equation of motion of one kind or the other. Only the kind that is given is compiled."""

    variables: int
    sources: int  # Random numbers a step.
    linear: LinearEquation | None = None
    line: LineEquation | None = None


def integrate(equation: Equation, x: Array, states: States, substeps: int, out: Array) -> None:
    """Advance x, and record it in `out` (lanes, frames, variables) every `substeps` steps."""
    size, lanes = x.shape
    normals = np.empty((2 * equation.sources, lanes), np.float32)  # Two steps at once.
    work, near = np.empty((5, size, lanes)), np.empty(lanes, np.uint64)
    fours = 4 // math.gcd(size, 4)  # So many frames hold a multiple of four values.
    frames = fours * math.ceil(_VALUES_A_WRITE / (fours * size))
    # Rows that are a power of two apart would crowd into a few lines of the cache.
    recent = np.empty((frames * size, lanes + 8))
    work[0] = x
    paths = out.reshape(lanes, -1)
    _integrate(equation.linear, equation.line, states, substeps, normals, work, near, recent, paths)


@kernel
def _integrate(
    linear: LinearEquation | None,
    line: LineEquation | None,
    states: States,
    substeps: int,
    normals: Normals,
    work: Array,
    near: Indices,
    recent: Array,
    paths: Array,
) -> None:
    x, sources = work[0], len(normals) // 2
    step = held = written = np.int64(0)  # A plain 0 would be compiled as a case of its own.
    for frame in range(paths.shape[1] // len(x)):
        while step < frame * substeps:
            if step & 1 == 0:
                fill_normal(states, normals)
            fresh = normals[(step & 1) * sources :]
            if linear is not None:
                _linear_step(linear, step, fresh, x, work[1], work[2])
            if line is not None:
                _step_on_line(line, step, fresh[0], work, near)
            step += 1
        for i in range(len(x)):
            row = recent[held + i]
            for lane in range(len(paths)):
                row[lane] = x[i, lane]
        held += len(x)
        if held == len(recent) or written + held == paths.shape[1]:
            transpose(recent, held, paths, written)
            held, written = np.int64(0), written + held


@part
def _linear_step(
    equation: LinearEquation, step: int, normals: Normals, x: Array, kicked: Array, guess: Array
) -> None:
    """Euler's guess is g = x + kick + h f(x), and the step ends at (x + kick + g + h f(g)) / 2."""
    links, lanes, entry = equation.noise_links, x.shape[1], 0
    for i in range(len(x)):
        # Every variable has an entry, if only a zero.
        source, amplitude = normals[links[entry, 1]], equation.noise[entry]
        for lane in range(lanes):
            kicked[i, lane] = x[i, lane] + amplitude * source[lane]
        entry += 1
        while entry < len(links) and links[entry, 0] == i:
            source, amplitude = normals[links[entry, 1]], equation.noise[entry]
            for lane in range(lanes):
                kicked[i, lane] += amplitude * source[lane]
            entry += 1
    links, cubic = equation.links, equation.cubic
    for stage in range(2):
        at, out, share = (guess, x, 0.5) if stage else (x, guess, 1.0)
        h, rest = share * equation.step, 1.0 - share
        push = equation.push[min(step + stage, len(equation.push) - 1)]
        strengths = equation.strengths[min(step + stage, len(equation.strengths) - 1)]
        for line in range(len(links)):
            row = out[links[line, 0]]
            a, b, c = at[links[line, 1]], at[links[line, 2]], at[links[line, 3]]
            p, q, r = (
                h * strengths[3 * line],
                h * strengths[3 * line + 1],
                h * strengths[3 * line + 2],
            )
            if line and links[line - 1, 0] == links[line, 0]:
                for lane in range(lanes):
                    row[lane] += p * a[lane] + q * b[lane] + r * c[lane]
            else:
                i = links[line, 0]
                constant, start, own = h * push[i], kicked[i], at[i]
                for lane in range(lanes):
                    move = constant + p * a[lane] + q * b[lane] + r * c[lane]
                    row[lane] = move + share * start[lane] + rest * own[lane]
        for j in range(len(cubic)):
            row, p = out[len(x) - len(cubic) + j], h * cubic[j]
            for lane in range(lanes):
                row[lane] -= p * at[j, lane] * at[j, lane] * at[j, lane]
        p = h * equation.radial
        for n in range(len(x) if p else 0):
            for j in range(len(x)):
                for lane in range(lanes):
                    out[n, lane] -= p * at[j, lane] * at[j, lane] * at[n, lane]


@part
def _step_on_line(
    equation: LineEquation, step: int, normals: Normals, work: Array, near: Indices
) -> None:
    x, guess, early, late, kick = work[0, 0], work[1, 0], work[2, 0], work[3, 0], work[4, 0]
    h, noise, table = equation.step, equation.noise, equation.diffusion
    low, high, walls = equation.low, equation.high, equation.walls
    _drift_on_line(equation, x, step, early)
    if len(table):  # Platen's scheme.
        for k in range(len(x)):
            z, ahead = np.float64(normals[k]), x[k] + h * early[k]
            here = math.sqrt(2 * h * _look_up(table, x[k], low, high, walls))
            above = math.sqrt(2 * h * _look_up(table, ahead + here, low, high, walls))
            below = math.sqrt(2 * h * _look_up(table, ahead - here, low, high, walls))
            guess[k] = ahead + here * z
            kick[k] = 0.25 * ((above + below + 2 * here) * z + (above - below) * (z * z - 1))
    else:
        for k in range(len(x)):
            kick[k] = noise * normals[k]
        for k in range(len(x)):
            guess[k] = x[k] + h * early[k] + kick[k]
    if walls:  # Fold the guess into the interval, however many times it crossed a wall.
        round_trip = 2.0 * (high - low)
        per_trip = 1.0 / round_trip
        for k in range(len(x)):
            offset = guess[k] - low
            guess[k] = min(low + abs(offset - round_trip * np.rint(offset * per_trip)), high)
    _drift_on_line(equation, guess, step + 1, late)
    for k in range(len(x)):
        early[k] = 0.5 * h * (early[k] + late[k]) + kick[k]
        x[k] += early[k]
    if walls:
        _bounce(low, high, equation.wall_variances, x, early, kick, late, near)


@part
def _drift_on_line(equation: LineEquation, x: Array, step: int, out: Array) -> None:
    low, high, walls = equation.low, equation.high, equation.walls
    centre, scale = 0.5 * (low + high), 2.0 / (high - low)
    terms = equation.polynomial[min(step, len(equation.polynomial) - 1)]
    for lane in range(len(x)):
        out[lane] = 0.0
    for k in range(0, len(terms), POWERS_A_PASS):  # Horner's rule.
        some = terms[k:]
        for lane in range(len(x)):
            u, total = (x[lane] - centre) * scale, out[lane]
            for n in range(POWERS_A_PASS):
                total = total * u + some[n]
            out[lane] = total
    profile, diffusion, slope = equation.profile, equation.diffusion, equation.diffusion_slope
    if len(profile):
        for lane in range(len(x)):
            out[lane] += _look_up(profile, x[lane], low, high, walls)
    if len(diffusion):
        for lane in range(len(x)):
            out[lane] *= _look_up(diffusion, x[lane], low, high, walls)
            out[lane] += _look_up(slope, x[lane], low, high, walls)


@inline
def _look_up(table: Array, x: float, low: float, high: float, walls: bool) -> float:
    share = (x - low) / (high - low)
    place = (min(max(share, 0.0), 1.0) if walls else share - np.floor(share)) * (len(table) - 1)
    left = max(0, min(int(place), len(table) - 2))
    return table[left] + (place - left) * (table[left + 1] - table[left])


@part
def _bounce(
    low: float,
    high: float,
    variances: tuple[float, float],
    x: Array,
    moves: Array,
    kicks: Array,
    room: Array,
    near: Indices,
) -> None:
    """Push x back by as much as its path, a Brownian bridge, went beyond a wall during the step."""
    at_low, at_high = variances
    for k in range(len(x)):
        # With any room left, the chance of touching a wall is under exp(−20).
        above, below = x[k] - low, high - x[k]
        left = above * (above - moves[k]) - 10 * at_low
        right = below * (below + moves[k]) - 10 * at_high
        room[k] = left if left < right else right
    # A list of the few that are near. Behind an `if`, the compiler would take every lane's log.
    count = np.uint64(0)
    for k in range(len(x)):
        near[count] = k
        count += np.uint64(room[k] < 0)
    for n in range(count):
        k = near[n]
        above, below = x[k] - low, high - x[k]
        side = 1.0 if 2 * above - moves[k] < high - low else -1.0
        end, variance = (above, at_low) if side > 0 else (below, at_high)
        reach = math.sqrt(moves[k] * moves[k] - 2 * variance * math.log(spare_uniform(kicks[k])))
        nearest = end - (side * moves[k] + reach) / 2
        x[k] = min(max(x[k] - side * min(nearest, 0.0), low), high)
