"""A function written for one point gives what the same function written for many points gives."""

import numpy as np
import pytest

import meb

DT = 0.02

# Where a function takes its other value: a step far from the middle, and a band that few visit.
REGIONS = {
    "step in x": lambda x, t: x > 3.5,
    "band in x": lambda x, t: (x > 3.0) & (x < 3.05),
    "step in t": lambda x, t: t > 1.85,
    "band in t": lambda x, t: (t > 1.705) & (t < 1.735),
}


# The integral form, because the rate form is blind to a factor that depends on time alone.
def entropic_bound(x, v, function):
    return meb.entropic_bound(x, DT, weight=function, diffusion=1, form="integral")


def weights(x, v, function):
    return meb.bound(x, DT, weights=function, diffusion=1, form="integral")


def diffusion_of_bound(x, v, function):
    return meb.bound(x, DT, 2, function)


def diffusion_of_estimate(x, v, function):
    return meb.estimate(x, DT, diffusion=function)


def irreversible_force(x, v, function):
    return meb.bound(x, DT, 1, 1, velocities=v, relaxation_rate=1, irreversible_force=function)


# How each argument is used, its usual value, and its value in the region.
USES = {
    "weight, number": (entropic_bound, 1.0, 3.0),
    "weight, vector": (entropic_bound, [1.0, 2.0], [3.0, -1.0]),
    "weights, number": (weights, 1.0, 3.0),
    "weights, vector": (weights, [1.0, 0.0, 1.0], [1.0, 1.0, 2.0]),
    "weights, matrix": (weights, [[1.0, 0.0], [0.0, 1.0]], [[1.0, 1.0], [2.0, 1.0]]),
    "diffusion, number": (diffusion_of_bound, 1.0, 3.0),
    "diffusion, vector": (diffusion_of_bound, [1.0, 1.0], [3.0, 2.0]),
    "diffusion, matrix": (diffusion_of_bound, np.eye(2), 3 * np.eye(2)),
    "diffusion of estimate": (diffusion_of_estimate, 1.0, 3.0),
    "force, number": (irreversible_force, 0.0, 3.0),
    "force, vector": (irreversible_force, [0.0, 0.0], [3.0, 1.0]),
}


@pytest.fixture(scope="module")
def states():
    """Positions that drift from 0 to 4 with B = 1, and velocities."""
    steps = np.sqrt(2 * DT) * np.random.default_rng(0).normal(size=(2, 40, 101, 2))
    x, v = np.cumsum(steps, axis=2)
    return x + 2 * DT * np.arange(101)[:, None], v


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("use", USES)
def test_a_branch_is_seen_wherever_it_lies(states, use, region):
    (call, usual, other), inside = USES[use], REGIONS[region]
    x, v = (values[..., :1] for values in states) if use == "force, number" else states

    def for_one(q, t):
        return other if inside(q[0], t) else usual

    def for_one_without_if(q, t):  # Accepts many points too, and may then give nonsense.
        return np.where(inside(q[0], t), other, usual)

    def for_many(q, t):
        return np.array([usual, other])[inside(q[:, 0], t).astype(int)]

    expected = call(x, v, for_many).entropy
    for function in (for_one, for_one_without_if):
        assert call(x, v, function).entropy == pytest.approx(expected, rel=1e-9)
    assert call(x, v, lambda q, t: usual).entropy != pytest.approx(expected, rel=1e-6)
