"""What release 1 gave, and the data that it was given.

The JSON files and stored/ were written by release 1. They are never made again: a test that fails
here means that a user's program or results would break.
"""

import json
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def pinned():
    return json.loads(Path(__file__).with_name("values.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def data():
    """Return trajectories with dt = 0.02, made by NumPy in double precision.

    The noise of `meb.simulate` is in single precision, and its last bits depend on the CPU.
    RandomState's stream is the one that NumPy promises to keep.
    """
    random = np.random.RandomState(1)

    def walk(trajectories, frames, drift, noise):
        noise = np.array(noise, float)
        x = np.empty((trajectories, frames, len(noise)))
        x[:, 0] = random.standard_normal(x[:, 0].shape)
        for i in range(frames - 1):
            kick = (random.standard_normal(x[:, 0].shape)[:, None] * noise).sum(axis=2)
            x[:, i + 1] = x[:, i] + 0.02 * drift(x[:, i], 0.02 * i) + 0.2 * kick
        return x

    def inertial(q, t):
        return np.column_stack([q[:, 1], 12 * t - q[:, 0] - q[:, 1]])

    made = {
        "pair": walk(600, 21, lambda x, t: [12 * t, 4 * t] - x, np.eye(2)),
        "coupled": walk(600, 21, lambda x, t: [12 * t, 0] - x, [[1, 0], [0.6, 0.8]]),
        "ring": walk(4, 2001, lambda x, t: 2 + 1.5 * np.sin(x), [[1]]) % (2 * np.pi),
        "inertial": walk(600, 31, inertial, [[0, 0], [0, 1]]),
        "pulls": [walk(300, 11, lambda x, t, w=w: w * t - x, [[1]]) for w in (10, 20, 30)],
    }
    gaps = np.where(random.random_sample((600, 21, 1)) < 0.1, np.nan, made["pair"])
    return made | {"gaps": gaps}
