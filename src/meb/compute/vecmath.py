"""exp, log, sin and cos as branch-free polynomials.

A loop that calls the C library's versions runs one value at a time; with these it vectorises.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from meb.compute.jit import inline

_F = np.float32

# Coefficients, highest power first: Chebyshev's interpolant for 2ˣ, and Taylor's for the rest.
_INTERPOLANT = Chebyshev.interpolate(np.exp2, 8, (-0.5, 0.5)).convert(kind=Polynomial)
EXP2_SERIES = tuple(_INTERPOLANT.coef[::-1].tolist())
_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, -1, -1))
_ATANH_SINGLE = tuple(_F(2 / n) for n in range(9, 0, -2))
_SIN_SINGLE, _COS_SINGLE = tuple(map(_F, _SIN[-6:])), tuple(map(_F, _COS[-7:]))

_LN2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the low bits.
_SQRT_HALF_BITS = _F(math.sqrt(0.5)).view(np.int32)


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _bits_of(typing_context: Any, value: Any) -> Any:
    return types.Integer.from_bitwidth(value.bitwidth)(value), _bitcast


@intrinsic
def _float_of(typing_context: Any, bits: Any) -> Any:
    return types.Float(f"float{bits.bitwidth}")(bits), _bitcast


bits_of: Any = _bits_of
float_of: Any = _float_of


@inline
def _polynomial(coefficients: tuple[Any, ...], x: Any) -> Any:
    """Horner's rule on even and odd powers apart, so that the processor works on both at once."""
    square, ahead, behind = x * x, coefficients[0], coefficients[1]
    for k in range(2, len(coefficients)):
        ahead, behind = behind, ahead * square + coefficients[k]
    return ahead * x + behind


@inline
def split_power(x: float) -> tuple[float, float]:
    """Return the nearest integer to x, in a form for `exp2_of_split`, and the rest."""
    x = x if x > -1000.0 else -1000.0
    whole = x + _ROUNDER
    return whole, x - (whole - _ROUNDER)


@inline
def exp2_of_split(whole: float, rest: float, series: tuple[float, ...]) -> float:
    """Return 2ˣ to twelve digits, for x below 1000. Anything below −1000 counts as −1000.

    The two steps are fastest in separate loops, where the processor overlaps more values.
    `series` is EXP2_SERIES. Passed into a kernel it stays in registers, which constants do not.
    """
    return float_of(bits_of(_polynomial(series, rest)) + (bits_of(whole) << 52))


@inline
def cos_sin(turns: float) -> tuple[float, float]:
    """Return the cosine and sine of 2π × turns, by doubling a quarter of the angle twice."""
    angle = (turns - np.rint(turns)) * (math.pi / 2)
    cos, sin = _polynomial(_COS, angle * angle), angle * _polynomial(_SIN, angle * angle)
    cos, sin = 1.0 - 2.0 * sin * sin, 2.0 * sin * cos
    return 1.0 - 2.0 * sin * sin, 2.0 * sin * cos


@inline
def log_single(x: np.float32) -> np.float32:
    """Return ln x in single precision, for a positive x that is not subnormal."""
    bits = bits_of(x)
    doublings = np.int32(bits - _SQRT_HALF_BITS) >> 23
    mantissa = float_of(np.int32(bits - (doublings << 23)))  # Between √½ and √2.
    s = (mantissa - _F(1)) / (mantissa + _F(1))
    return s * _polynomial(_ATANH_SINGLE, s * s) + _F(np.int32(doublings)) * _F(_LN2)


@inline
def cos_sin_single(turns: np.float32) -> tuple[np.float32, np.float32]:
    """Return `cos_sin` in single precision, for half a turn or less either way."""
    angle = turns * _F(math.pi)
    square = angle * angle
    cos, sin = _polynomial(_COS_SINGLE, square), angle * _polynomial(_SIN_SINGLE, square)
    return (cos - sin) * (cos + sin), _F(2) * sin * cos
