"""From points or a whole array to the ensemble."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from meb.errors import InputError
from meb.io.failures import quoted
from meb.io.headers import Header
from meb.io.options import Options
from meb.io.points import Points, ends_in_flat_z
from meb.io.stack import Stack
from meb.io.times.time_step import stated_step
from meb.io.times.window import frames_within, timed_within
from meb.io.units import METRES
from meb.progress import report
from meb.trajectories.ensemble import Ensemble
from meb.trajectories.runs import FRAME


def ensemble_of_points(points: Points, options: Options) -> Ensemble:
    """Return the ensemble of `points`, which are sorted and altered on the way."""
    report("arranging tracks", 0, 2)
    points.sort()
    report("arranging tracks", 1, 2)
    grid = timed_within(points, options)
    report("arranging tracks", 2, 2)
    if not options.velocities:
        if not options.columns and ends_in_flat_z(points.coordinates, points.values[:, -1]):
            points.coordinates, points.values = points.coordinates[:-1], points.values[:, :-1]
        _convert_lengths(points)
    size = len(points.coordinates)
    for header, values in zip(points.coordinates, points.values.T, strict=False):
        if np.isnan(values).all():
            raise InputError(
                f"{points.source}: the coordinate {quoted(header.name)} has no values. "
                "Name those that do with --columns."
            )
    positions = np.ascontiguousarray(points.values[:, :size])
    velocities = np.ascontiguousarray(points.values[None, :, size:]) if options.velocities else None
    wrap = partial(Ensemble.from_rows, points.track, grid.frames, positions, grid.dt)
    return _with_trigger(points, _labelled(points, wrap, velocities))


def ensemble_of_stack(stack: Stack, options: Options) -> Ensemble:
    """Return the ensemble that refers to the array of `stack`, without a copy."""
    dt = stated_step(stack.source, stack.dt, options.dt)
    kept = frames_within(stack.source, stack.positions.shape[1], dt, options)
    wrap = partial(Ensemble.from_array, stack.positions[:, kept], dt)
    velocities = None if stack.velocities is None else stack.velocities[:, kept]
    ensemble = _labelled(stack, wrap, velocities)
    ensemble.runs[:, FRAME] += kept.start
    if stack.trigger is not None:
        stack = replace(stack, trigger=stack.trigger[..., kept])
    return _with_trigger(stack, ensemble)


def _with_trigger(data: Points | Stack, ensemble: Ensemble) -> Ensemble:
    if data.trigger is None:
        return ensemble
    if np.isinf(data.trigger).any() or np.isnan(data.trigger).all():
        raise InputError(
            f"{data.source}: the trigger is empty or holds infinite values. Name the signal of "
            "the drive with --trigger, and mark its missing values with NaN."
        )
    return replace(ensemble, trigger=np.broadcast_to(data.trigger, ensemble.data.shape[:2]))


def _labelled(data: Points | Stack, wrap: Callable[..., Ensemble], velocities: Any) -> Ensemble:
    """Return the ensemble that `wrap` makes, with the names, units and warnings of `data`."""
    names = [header.name for header in data.coordinates]
    units = list(dict.fromkeys(header.unit for header in data.coordinates if header.unit))
    unit, warnings = units[0] if len(units) == 1 else None, data.warnings
    if len(units) > 1:
        warnings += (
            f"The coordinates in {data.source} are in different units ({', '.join(units)}) and "
            "were left so. A diffusion constant that you give needs one value for each.",
        )
    try:
        ensemble = wrap(names, length_unit=unit, time_unit=data.time_unit, warnings=warnings)
        if velocities is not None:
            ensemble = ensemble.with_velocities(velocities)
    except InputError as error:  # The ensemble's own complaints do not name the source.
        raise InputError(f"{data.source}: {error}") from None
    if not ensemble.steps:
        raise InputError(
            f"{data.source}: no track has complete points in two successive frames, so there are "
            "no steps. Check --track, --time and --columns."
        )
    return ensemble


def _convert_lengths(points: Points) -> None:
    """Bring lengths to the unit of the first, so that one diffusion constant can fit all."""
    units = [header.unit or "" for header in points.coordinates]
    if len(set(units)) > 1 and set(units) <= set(METRES):
        with np.errstate(over="ignore"):
            points.values = points.values * [METRES[unit] / METRES[units[0]] for unit in units]
        points.coordinates = [Header(name=h.name, unit=units[0]) for h in points.coordinates]
        points.warnings += (
            f"The coordinates in {points.source} are in different units, and all were converted "
            f"to {units[0]}. Give any --diffusion in that unit.",
        )
