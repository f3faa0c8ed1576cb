"""exp, log, sin and cos as branch-free polynomials, accurate to a few units in the last place.

A loop that calls the C library's versions runs one value at a time; with these it vectorises.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from meb.compute.jit import inline

# Taylor coefficients, highest power first.
_EXP = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_ATANH = tuple(2 / n for n in range(19, 0, -2))
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))

_LN2 = math.log(2)
_LN2_HEAD = float(np.float32(_LN2))  # Short, so that its multiples are exact.
_LN2_TAIL = -1.904654299957768e-09
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the low bits.
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _bits_of(typing_context: Any, value: Any) -> Any:
    return types.int64(types.float64), _bitcast


@intrinsic
def _float_of(typing_context: Any, bits: Any) -> Any:
    return types.float64(types.int64), _bitcast


bits_of: Any = _bits_of
float_of: Any = _float_of


@inline
def _horner(coefficients: tuple[float, ...], x: float) -> float:
    total = coefficients[0]
    for k in range(1, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inline
def exp(x: float) -> float:
    """Return eˣ for x below 700. Anything below −700 counts as −700."""
    x = x if x > -700.0 else -700.0
    shifted = x * (1 / _LN2) + _ROUNDER
    doublings = shifted - _ROUNDER
    rest = x - doublings * _LN2_HEAD - doublings * _LN2_TAIL
    return float_of(bits_of(_horner(_EXP, rest)) + (bits_of(shifted) << 52))


@inline
def log(x: float) -> float:
    """Return ln x for a positive x that is not subnormal."""
    bits = bits_of(x)
    doublings = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = float_of(bits - (doublings << 52))  # Between √½ and √2.
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return s * _horner(_ATANH, s * s) + (float_of(doublings + _ROUNDER_BITS) - _ROUNDER) * _LN2


@inline
def cos_sin(turns: float) -> tuple[float, float]:
    """Return the cosine and sine of 2π × turns, by doubling a quarter of the angle twice."""
    angle = (turns - np.rint(turns)) * (math.pi / 2)
    cos, sin = _horner(_COS, angle * angle), angle * _horner(_SIN, angle * angle)
    cos, sin = 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
    return 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
