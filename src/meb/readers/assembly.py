"""From points or a whole array to the ensemble."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from meb.data.ensemble import Ensemble
from meb.errors import InputError
from meb.progress import report
from meb.readers.failures import quoted
from meb.readers.headers import Header
from meb.readers.options import Options
from meb.readers.points import Points, is_flat
from meb.readers.stack import Stack
from meb.readers.timing.clock import frames_of, stated_step
from meb.readers.units import METRES


def ensemble_of_points(points: Points, options: Options) -> Ensemble:
    """Return the ensemble of `points`, which are sorted and altered on the way."""
    report("arranging tracks", 0, 2)
    points.sort()
    report("arranging tracks", 1, 2)
    grid = frames_of(points, options.dt)
    report("arranging tracks", 2, 2)
    if not options.columns and not options.velocities:
        _drop_flat_z(points)
    if not options.velocities:
        _convert_lengths(points)
    size = len(points.coordinates)
    for header, values in zip(points.coordinates, points.values.T, strict=False):
        if np.isnan(values).all():
            raise InputError(
                f"{points.source}: the coordinate {quoted(header.name)} has no values. "
                "Name those that do with --columns."
            )
    unit, doubts = _common_unit(points.source, points.coordinates)
    with _about(points.source):
        ensemble = Ensemble.from_rows(
            points.track,
            grid.frames,
            np.ascontiguousarray(points.values[:, :size]),
            grid.dt,
            [header.name for header in points.coordinates],
            length_unit=unit,
            time_unit=points.time_unit,
            warnings=points.warnings + doubts,
        )
        if options.velocities:
            ensemble = ensemble.with_velocities(np.ascontiguousarray(points.values[None, :, size:]))
    return _with_steps(points.source, ensemble)


def ensemble_of_stack(stack: Stack, options: Options) -> Ensemble:
    """Return the ensemble that refers to the array of `stack`, without a copy."""
    dt = stated_step(stack.source, stack.dt, options.dt)
    unit, doubts = _common_unit(stack.source, stack.coordinates)
    with _about(stack.source):
        names = [header.name for header in stack.coordinates]
        ensemble = Ensemble.from_array(
            stack.positions, dt, names, length_unit=unit, warnings=stack.warnings + doubts
        )
        if stack.velocities is not None:
            ensemble = ensemble.with_velocities(stack.velocities)
    return _with_steps(stack.source, ensemble)


@contextmanager
def _about(source: str) -> Iterator[None]:
    """Put the source's name before the ensemble's own complaints."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _with_steps(source: str, ensemble: Ensemble) -> Ensemble:
    if not ensemble.steps:
        raise InputError(
            f"{source}: no track has complete points in two successive frames, so there are no "
            "steps. Check --track, --time and --columns."
        )
    return ensemble


def _drop_flat_z(points: Points) -> None:
    is_z = len(points.coordinates) > 1 and points.coordinates[-1].axis == ("z", None)
    if is_z and is_flat(points.values[:, -1]):
        points.coordinates, points.values = points.coordinates[:-1], points.values[:, :-1]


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


def _common_unit(source: str, coordinates: list[Header]) -> tuple[str | None, tuple[str, ...]]:
    units = list(dict.fromkeys(header.unit for header in coordinates if header.unit))
    if len(units) < 2:
        return units[0] if units else None, ()
    return None, (
        f"The coordinates in {source} are in different units ({', '.join(units)}) and were left "
        "so. A diffusion constant that you give needs one value for each.",
    )
