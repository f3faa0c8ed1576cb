"""The jobs in plain NumPy, vectorised over trajectories, and the floors that no code can beat."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

Call = Callable[[], Any]

STIFFNESS = 5 * (2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1))
SOFT_FORCE = [2.36, 10.27, -37.33, 0.66, 124.72, -90.38, -223.22, 110.77, 211.23, -47.91, -78.16]


def _heun(
    x: np.ndarray, drift: Callable, dt: float, substeps: int, b: float, fold: Callable
) -> np.ndarray:
    random, h = np.random.default_rng(0), dt / substeps
    out = np.empty((101, *x.shape))  # Time first, which is the faster layout here.
    out[0] = x
    for step in range(100 * substeps):
        kick = np.sqrt(2 * b * h) * random.standard_normal(x.shape)
        early = drift(x, step * h)
        late = drift(fold(x + h * early + kick), (step + 1) * h)
        x = fold(x + h / 2 * (early + late) + kick)
        if (step + 1) % substeps == 0:
            out[(step + 1) // substeps] = x
    return out


def simulate_chain(count: int) -> Call:
    start = np.random.default_rng(1).multivariate_normal(
        np.zeros(5), np.linalg.inv(STIFFNESS), count
    )

    def drift(x: np.ndarray, t: float) -> np.ndarray:
        force = x @ -STIFFNESS
        force[:, -1] += 25 * t
        return force

    return lambda: _heun(start, drift, 0.01, 1, 1.0, lambda x: x)


def simulate_hairpin(count: int, substeps: int) -> Call:
    start = np.random.default_rng(1).uniform(1.01, 9.07, count)

    def drift(x: np.ndarray, t: float) -> np.ndarray:
        force = np.polynomial.polynomial.polyval((x - 5.04) / 4.03, SOFT_FORCE)
        return 0.5 / 4.141947 * (force + 5 * t / 7.19)

    def fold(x: np.ndarray) -> np.ndarray:
        return 9.07 - np.abs(8.06 - np.abs(x - 1.01))

    return lambda: _heun(start, drift, 0.0719, substeps, 0.5, fold)


def bound(path: str) -> Call:
    x = np.load(path)
    centres, widths = np.array([1 / 2, 1 / 3, 2 / 3, 1 / 4]), np.array([1, 1 / 2, 1 / 2, 1 / 3])

    def call() -> float:
        low, high, total = x.min(axis=(0, 1)), x.max(axis=(0, 1)), 0.0
        for step in range(x.shape[1] - 1):
            start, end = x[:, step], x[:, step + 1]
            u = np.ascontiguousarray((((start + end) / 2 - low) / (high - low)).T)
            weights = np.exp(-0.5 * ((u[:, None] - centres[:, None]) / widths[:, None]) ** 2)
            currents = weights @ (end - start).T[..., None] / len(x)
            gram = weights @ weights.mT * 0.01 / len(x)
            total += float(np.sum(currents * np.linalg.solve(gram, currents)))
        return total

    return call


def _on_two_threads(work: Callable, array: np.ndarray) -> None:
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(work, np.array_split(array.reshape(-1), 2)))


def write_once(values: int) -> Call:
    return lambda: _on_two_threads(lambda half: half.fill(1.0), np.empty(values))


def read_once(path: str) -> Call:
    x = np.load(path)
    return lambda: _on_two_threads(np.max, x)
