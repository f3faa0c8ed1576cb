"""Accuracy, time and memory on the heated chain, with 100 tracks of 10⁴ steps; prints Markdown.

    ./run python benchmarks/many_beads.py [--data-sets N] [--kinds KIND ...] [BEADS ...]
    ./run python benchmarks/measure.py many_beads.timed 1 '[128]'

512 beads need 6 GB.
"""

import argparse
from typing import Any

import numpy as np
from scipy.stats import ortho_group
from with_numpy import Call

import meb
from meb.cases.literature import COLDEST, heated_chain, steady_rate
from meb.results.summary import with_error

KINDS = ("heated", "rotated", "equal")
FIRST_SEED = 100


def record(beads: int, kind: str, seed: int) -> tuple[Any, float]:
    """Return the positions and the exact rate."""
    chain = heated_chain(beads, 10 if kind == "equal" else None)
    x = meb.simulate(chain, 100, 0.01, 100, seed, substeps=1)
    if kind == "rotated":
        rotation = ortho_group.rvs(beads, random_state=seed)
        for track in x:
            track[:] = track @ rotation
    return x, round(steady_rate(chain), 9)


def timed(beads: int) -> Call:
    x, _ = record(beads, "heated", 0)
    return lambda: meb.estimate(x, 0.01, steady=True).mean_rate


def score(beads: int, kind: str, seed: int) -> tuple[float, float, float, bool, bool]:
    x, exact = record(beads, kind, seed)
    result = meb.estimate(x, 0.01, steady=True)
    low, high = np.divide(result.ci95, result.duration)
    error = result.stderr / result.duration
    return exact, result.mean_rate, error, low <= exact <= high, result.verdict == "estimate"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("beads", nargs="*", type=int, help=f"any of {list(COLDEST)}")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--data-sets", type=int, default=5)
    options = parser.parse_args()
    print('| beads | kind | exact | mean ± its error bar | interval holds | "estimate" |')
    print("| --- " * 6 + "|")
    for beads in options.beads or (8, 16, 32, 64, 128):
        for kind in options.kinds:
            first, count = FIRST_SEED * (1 + KINDS.index(kind)), options.data_sets
            scores = np.array([score(beads, kind, seed) for seed in range(first, first + count)])
            exact, rate, error = scores[:, :3].mean(axis=0)
            counts = (f"{n:.0f} of {count}" for n in scores[:, 3:].sum(axis=0))
            cells = [str(beads), kind, f"{exact:.3f}", with_error(rate, error), *counts]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
