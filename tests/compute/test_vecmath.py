import numba
import numpy as np
from scipy import stats

from meb.compute import vecmath
from meb.compute.dots import add_dots, plan_dots
from meb.compute.streams import fill_normal, open_streams
from meb.compute.transpose import transpose


@numba.njit
def apply(function, values):
    return np.array([function(value) for value in values])


@numba.njit
def exp2(x):
    whole, rest = vecmath.split_power(x)
    return vecmath.exp2_of_split(whole, rest, vecmath.EXP2_SERIES)


def normals(seed, streams, draws, first=0):
    out = np.empty((draws, streams), np.float32)
    fill_normal(open_streams(seed, first, streams), out)
    return out.astype(float)


def test_exp2_matches_numpy():
    x = np.concatenate([np.linspace(-1000, 1000, 20003), np.linspace(-1, 1, 20001)])
    np.testing.assert_allclose(apply(exp2, x), np.exp2(x), rtol=2e-12)
    assert 0 <= apply(exp2, np.array([-1e9]))[0] < 1e-300


def test_log_matches_numpy():
    x = np.concatenate([np.geomspace(1e-30, 1e30, 20001), 1 - np.geomspace(1e-7, 0.5, 20001)])
    x = x.astype(np.float32)
    np.testing.assert_allclose(apply(vecmath.log_single, x), np.log(x.astype(float)), rtol=4e-7)


def test_cos_and_sin_match_numpy():
    turns = np.linspace(-1, 1, 40001)
    expected = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
    found = numba.njit(lambda turns: [vecmath.cos_sin(turn) for turn in turns])(turns)
    np.testing.assert_allclose(found, expected, rtol=0, atol=3e-15)
    middle = np.abs(turns) <= 0.5
    single = numba.njit(lambda turns: [vecmath.cos_sin_single(turn) for turn in turns])
    found = single(turns[middle].astype(np.float32))
    np.testing.assert_allclose(found, expected[middle], rtol=0, atol=1e-6)


def test_stream_is_xoshiro_with_box_muller():
    def rotate(word, left):
        return (word << left | word >> 64 - left) % 2**64

    s, expected = [int(word) for word in open_streams(3, 5, 1)[:, 0]], []
    for _ in range(20):
        word, shifted = (rotate((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64, (s[1] << 17) % 2**64
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2], s[3] = s[2] ^ shifted, rotate(s[3], 45)
        radius = np.sqrt(-2 * np.log(((word >> 24) + 0.5) / 2**40))
        angle = 2 * np.pi * (word % 2**23 / 2**23 - 0.5)
        expected.append([radius * np.cos(angle), radius * np.sin(angle)])
    np.testing.assert_allclose(normals(3, 8, 40)[:, 5], np.transpose(expected).ravel(), atol=1e-5)


def test_normals_have_the_right_moments_and_tails():
    z = normals(0, 1000, 10_000).ravel()
    for power, mean, variance in ((1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)):
        assert abs(np.mean(z**power) - mean) < 4 * np.sqrt(variance / len(z))
    for edge in (3, 4, 4.5):
        expected = 2 * len(z) * stats.norm.sf(edge)
        assert abs(np.sum(np.abs(z) > edge) - expected) < 4 * np.sqrt(expected)
    assert stats.kstest(z[:500_000], "norm").pvalue > 1e-3


def test_normals_are_independent_along_and_across_streams_and_seeds():
    z, other = normals(0, 1000, 2000), normals(1, 1000, 2000)
    pairs = [(z[:-n], z[n:]) for n in (1, 2, 3, 1000)] + [(z[:, :-1], z[:, 1:]), (z, other)]
    for a, b in pairs:
        for power in (1, 2):
            correlation = np.corrcoef(a.ravel() ** power, b.ravel() ** power)[0, 1]
            assert abs(correlation) < 4 / np.sqrt(a.size)


def test_planned_dots_match_a_matrix_product():
    random = np.random.default_rng(0)
    left, right = random.normal(size=(2, 9, 50))
    a, b = random.integers(9, size=(2, 6, 5))
    plan, place = plan_dots(a, b)
    out = np.zeros(4 * len(plan))
    numba.njit(lambda *arguments: add_dots(*arguments))(plan, left, right, 37, out)
    np.testing.assert_allclose(out[place], (left[:, :37] @ right[:, :37].T)[a, b], atol=1e-13)


def test_transposing_fills_its_columns_and_no_others():
    compiled = numba.njit(lambda *arguments: transpose(*arguments))
    source = np.random.default_rng(0).random((12, 11))
    for rows, lanes in np.ndindex(13, 12):
        target, expected = np.zeros((2, lanes, 17))
        expected[:, 3 : 3 + rows] = source[:rows, :lanes].T
        compiled(source, rows, target, 3)
        np.testing.assert_array_equal(target, expected)
