"""Normal random numbers, with one stream for each trajectory.

A stream depends on the seed and the trajectory's number alone, so threads, blocks and shards
cannot change a trajectory. Each is a xoshiro256++ generator (Blackman and Vigna), and the states
of neighbouring streams lie side by side so that they advance in one vector instruction.
"""

import numpy as np
from numpy.typing import NDArray

from meb.compute.jit import inline, kernel
from meb.compute.vecmath import bits_of, cos_sin_single, float_of, log_single

States = NDArray[np.uint64]
Normals = NDArray[np.float32]

_U = np.uint64
_ONE_BITS = _U(0x3FF0000000000000)
_BELOW_ONE = 1.0 - 2.0**-41


def open_streams(seed: int, first: int, count: int) -> States:
    """Return the states, shape (4, count), of the streams numbered from `first`."""
    # Philox is a keyed permutation of a counter: its nth block of four words seeds stream n.
    source = np.random.Philox(np.random.SeedSequence(seed), counter=first)
    return np.ascontiguousarray(np.reshape(source.random_raw(4 * count), (count, 4)).T)


@inline
def _rotate(word: np.uint64, left: int) -> np.uint64:
    return (word << _U(left)) | (word >> _U(64 - left))


@kernel
def fill_normal(states: States, out: Normals) -> None:
    """Fill `out`, shape (an even number, streams), with standard normals by Box–Muller.

    A pair takes one 64-bit word: 40 bits for the radius, which reaches 7.5, and 23 for the angle.
    Single precision is ample for noise, and twice as many values fit a vector register.
    """
    s0, s1, s2, s3 = states[0], states[1], states[2], states[3]
    pairs = len(out) // 2
    for pair in range(pairs):
        # Rows from two halves: the compiler vectorises only if it can show that none overlap.
        first, second = out[pair], out[pairs + pair]
        for k in range(len(s0)):
            a, b, c, d = s0[k], s1[k], s2[k] ^ s0[k], s3[k] ^ s1[k]
            word = _rotate(a + s3[k], 23) + a
            s0[k], s1[k], s2[k], s3[k] = a ^ d, b ^ c, c ^ (b << _U(17)), _rotate(d, 45)
            first[k] = float_of(np.int64(_ONE_BITS | ((word >> _U(24)) << _U(12)))) - _BELOW_ONE
            second[k] = float_of(np.int64(_ONE_BITS | ((word << _U(41)) >> _U(12)))) - 1.5
        # Separate short loops let the processor overlap their long chains of dependent products.
        for k in range(len(s0)):
            first[k] = np.sqrt(abs(np.float32(2) * log_single(first[k])))
        for k in range(len(s0)):
            cos, sin = cos_sin_single(second[k])
            first[k], second[k] = first[k] * cos, first[k] * sin


@inline
def spare_uniform(normal: float) -> float:
    """Return a uniform number in (0, 1) that is unrelated to the size of `normal`.

    It is a hash of the bits (SplitMix64's), for the rare step that needs one more number.
    """
    word = _U(bits_of(normal))
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return (((word ^ (word >> _U(31))) >> _U(12)) + 0.5) * 2.0**-52
