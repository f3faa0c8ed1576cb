"""Calling the functions of state and time that users supply.

People write such a function for many points or for one, with t as a row or as a column, and a
wrong guess can broadcast in silence. Calling it point by point is always right, but slow; a
quicker reading is used only where it is seen to give the same values.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from meb.arrays import Array
from meb.errors import InputError
from meb.trajectories.blocks import Recording

Field = Callable[[Array, Array], Array]

_TRIED_POINTS = 500  # Finds a branch that 1% of the data take, 99 times in 100.
_AUDITED_ONE_IN = 256  # Of the points of each later call, which then costs little more.


def as_field(name: str, function: Callable[..., Any], recording: Recording, width: int) -> Field:
    """Return `function`, of the first `width` columns of states (n, Q) and of times (n,)."""
    states, frames = recording.sample(_TRIED_POINTS)
    x, t = recording.wrapped(states)[:, :width], frames * recording.ensemble.dt

    def one_by_one(x: Array, t: Array) -> Array:
        return np.array([function(q, float(s)) for q, s in zip(x, t, strict=True)], float)

    def constant(x: Array, t: Array) -> Array:
        value = np.asarray(function(_Unread(), _Unread()), float)
        return np.broadcast_to(value, (len(x), *value.shape))

    def reads(reading: Field) -> bool:
        with suppress(Exception):
            values = reading(x.view(_ManyPoints), t)
            return _alike_alone(reading, x, t, values, every=1)
        return False

    readings: list[Field] = [
        constant,
        lambda x, t: np.asarray(function(x, t), float),
        lambda x, t: np.asarray(function(x, t[:, None]), float),
    ]
    quick = next(filter(reads, readings), None)

    def field(state: Array, t: Array) -> Array:
        x = state[:, :width]
        try:
            values = (quick or one_by_one)(x, t)
            if quick and not _alike_alone(quick, x, t, values, _AUDITED_ONE_IN):
                values = one_by_one(x, t).reshape(values.shape)
        except Exception as error:
            raise InputError(
                f"{name} could not be called as {name}(x, t), with x of shape (n, {width}) and t "
                f"of shape (n,), to give n rows, nor for one point at a time: {error!r}"
            ) from error
        if not np.isfinite(values).all():
            bad = np.argwhere(~np.isfinite(values))[0, 0]
            raise InputError(f"{name} is not finite at x = {x[bad]}, t = {t[bad]:g}.")
        return values

    return field


class _Unread:
    """An argument that cannot be used, so a function that accepts it is a constant."""

    def _refuse(self, *_: Any) -> Any:
        raise TypeError

    __array__ = __bool__ = __eq__ = __ne__ = __getattr__ = _refuse


class _ManyPoints(np.ndarray):
    """Points whose rows cannot be picked, as code that takes them for coordinates would do."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer) and self.ndim == 2 and len(self) == _TRIED_POINTS:
            raise TypeError
        return super().__getitem__(key)


def _alike_alone(reading: Field, x: Array, t: Array, values: Array, every: int) -> bool:
    """Whether the extreme points, and one in `every`, have the same values with no company."""
    if values.shape[:1] != t.shape:
        return False
    extremes = (pick(v) for v in (t, *x.T[:4]) for pick in (np.argmin, np.argmax))
    points = sorted({*range(0, len(t), every), *map(int, extremes)})
    alone = np.array([reading(x[n : n + 1], t[n : n + 1]).ravel() for n in points])
    together = values[points].reshape(len(points), -1)
    tiny = 1e-12 * np.abs(np.nan_to_num(together)).max()
    return alone.shape == together.shape and np.allclose(alone, together, 1e-9, tiny, True)
