"""Calling the functions of position and time that users supply."""

from collections.abc import Callable
from typing import Any

import numpy as np

from meb.arrays import Array
from meb.errors import InputError

Field = Callable[[Array, Array], Array]


def as_field(name: str, function: Callable[..., Any], low: Array, high: Array, end: float) -> Field:
    """Return `function` as a map from states (n, Q) and times (n,) to an array of n rows.

    People write such a function for many points or for one, with t as a row or as a column, and a
    wrong guess can broadcast in silence. So each reading is tried on points between `low` and
    `high` and times up to `end`, and kept only if a point's value is the same in any company.
    """
    random = np.random.default_rng(0)
    x, t = low + (high - low) * random.uniform(0.3, 0.7, (13, len(low))), end * random.random(13)
    readings: list[Field] = [
        lambda x, t: np.asarray(function(x, t), float),
        lambda x, t: np.asarray(function(x, t[:, None]), float),
        lambda x, t: _repeated(function(x, t), len(x)),
        lambda x, t: np.array([function(q, float(s)) for q, s in zip(x, t, strict=True)], float),
    ]
    failure: Exception | None = None
    for reading in readings:
        try:
            whole, some = reading(x, t), reading(x[:1:-1], t[:1:-1])
        except Exception as error:
            failure = failure or error
            continue
        fits = whole.shape[:1] == (13,) and some.shape == (11, *whole.shape[1:])
        if fits and np.allclose(whole[:1:-1], some, rtol=1e-9, atol=0, equal_nan=True):
            return _checked(name, reading)
    raise InputError(
        f"{name} could not be called as {name}(x, t), with x of shape (n, {len(low)}) and t of "
        f"shape (n,), to give n rows" + (f": {failure!r}" if failure else ".")
    ) from failure


def _repeated(value: Any, times: int) -> Array:
    return np.broadcast_to(np.asarray(value, float), (times, *np.shape(value)))


def _checked(name: str, field: Field) -> Field:
    def call(x: Array, t: Array) -> Array:
        values = field(x, t)
        if not np.isfinite(values).all():
            bad = np.argwhere(~np.isfinite(values))[0, 0]
            raise InputError(f"{name} is not finite at x = {x[bad]}, t = {t[bad]:g}.")
        return values

    return call
