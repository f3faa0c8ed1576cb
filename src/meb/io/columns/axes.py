"""Variables as whole arrays of trajectories × times × coordinates, and the order of their axes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meb.arrays import Array
from meb.errors import InputError
from meb.io.columns.roles import Choice, Columns
from meb.io.points import ends_in_flat_z
from meb.io.stack import Stack
from meb.io.variables import Variable
from meb.trajectories.screening import is_smoother_along

Numbers = NDArray[Any]
Arrangement = Callable[[Numbers], Numbers]


def stack_of(columns: Columns, arrays: list[Variable], choice: Choice, dt: float | None) -> Stack:
    """Return the chosen variables side by side: one of three axes, or x, y, ... of two."""
    loaded = {i: _real(columns, i, arrays[i]) for i in choice.used}
    chosen = choice.coordinates
    shapes = {loaded[i].shape for i in chosen + choice.velocities}
    if len(shapes) > 1 or len(choice.velocities) not in (0, len(chosen)):
        columns.stop("the variables differ in shape. Choose alike ones with --columns.")
    last = loaded[chosen[-1]]
    is_named = columns.options.columns or choice.velocities
    if not is_named and ends_in_flat_z([columns.headers[i] for i in chosen], last):
        chosen = chosen[:-1]

    clocks = [loaded[i] for i in (choice.time, choice.frame) if i is not None]
    arrange, warnings = _arrangement(columns, last, len(chosen), clocks)
    positions = _joined([arrange(loaded[i]) for i in chosen])
    velocities = [arrange(loaded[i]) for i in choice.velocities]
    time, frame, trigger = (
        None if i is None else _per_frame(columns, loaded[i], positions, arrange, flag)
        for i, flag in zip(
            (choice.time, choice.frame, choice.trigger),
            ("--time", "--time", "--trigger"),
            strict=True,
        )
    )
    return Stack(
        columns.source,
        positions,
        [h for i in chosen for h in arrays[i].headers(positions.shape[2] // len(chosen))],
        _joined(velocities) if velocities else None,
        time,
        frame,
        dt,
        None if choice.time is None else arrays[choice.time].header.unit,
        warnings,
        trigger,
    )


def _real(columns: Columns, index: int, variable: Variable) -> Numbers:
    x = variable.values(columns.source)
    if x.dtype.kind not in "fiu" or x.ndim > 3:
        raise InputError(
            f"{columns.source}: {columns.describe(index)} has shape {x.shape} and type {x.dtype}. "
            "Save real numbers as trajectories × times × coordinates, or name another variable "
            "with --columns."
        )
    return x


def _joined(parts: Sequence[Numbers]) -> Numbers:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)


def _per_frame(
    columns: Columns, clock: Numbers, positions: Numbers, arrange: Arrangement, flag: str
) -> Array:
    """Return times or a trigger, shared by all trajectories or of each, with time last."""
    count, length, _ = positions.shape
    if clock.size == length:
        clock = clock.ravel()
    elif clock.ndim == 2:
        clock = arrange(clock)[..., 0]
    elif clock.shape == (count, length, 1):
        clock = clock[..., 0]
    if clock.shape not in ((length,), (count, length)):
        what = "times" if flag == "--time" else "values of the trigger"
        columns.stop(
            f"the {what} do not fit the positions, which have {length:,} a trajectory if their "
            f"axes are trajectories × times × coordinates. Check that order, and {flag}."
        )
    return clock.astype(float)


def _arrangement(
    columns: Columns, x: Numbers, count: int, clocks: list[Numbers]
) -> tuple[Arrangement, tuple[str, ...]]:
    """Return what gives `count` arrays like `x` their three axes, and any doubt about it."""
    if x.ndim == 1:
        columns.stop("the variables differ in shape. Choose alike ones with --columns and --time.")
    if x.ndim == 3:
        if columns.options.runs_in_columns:
            columns.stop("the array has three axes, so it is not a table. Omit --runs-in-columns.")
        return np.atleast_3d, _doubts_about_axes(columns.source, x)
    is_timed = bool(clocks) and clocks[0].size in x.shape and x.shape[0] != x.shape[1]
    is_down = clocks[0].size == len(x) if is_timed else _runs_down(x)
    if columns.options.runs_in_columns or (is_down and is_timed and count > 1):
        return (lambda a: a.T[..., None]), ()
    if not is_down:
        return np.atleast_3d, ()
    if is_timed and x.shape[1] <= 3:
        return (lambda a: a[None]), (
            f"The {x.shape[1]} columns of the array in {columns.source} were read as the "
            "coordinates of one trajectory. If each is a run, pass --runs-in-columns.",
        )
    columns.stop(
        f"an array of two axes is trajectories × times, but in this one, of shape {x.shape}, time "
        "seems to run down the columns. Pass --runs-in-columns if each is one run, or number the "
        "coordinates as in --columns 1,2. An array of three axes is always read as it is."
    )


def _runs_down(x: Numbers) -> bool:
    """Whether time seems to run along the first axis of `x`, and not along the second."""
    count, length = x.shape[:2]
    # Space has at most 3 axes. The rest is judgement: 10 times as long, or steps half the size.
    is_tall = x.ndim == 2 and length <= 3 and count >= 10 * length
    return count > 3 and (is_tall or is_smoother_along(x[:200, :200], 0, share=0.25))


def _doubts_about_axes(source: str, x: Numbers) -> tuple[str, ...]:
    if not (_runs_down(x) or (x.shape[1] <= 3 and x.shape[2] >= 10 * x.shape[1])):
        return ()
    return (
        f"The array in {source}, of shape {x.shape}, was read as trajectories × times × "
        "coordinates, but time seems to run along another axis. If so, save it in that order.",
    )
