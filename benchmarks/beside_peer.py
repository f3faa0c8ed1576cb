"""meb beside stochasticforceinference, on the same data sets of other papers' test problems.

    ./run python benchmarks/beside_peer.py --peer-python PATH [--data-sets N] [PROBLEM ...]

docs/benchmarks.md says how to install the peer.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import meb
from meb.cases.literature import LITERATURE
from meb.results.summary import with_error

# The steady problems of one track, and the degree of each one's force.
DEGREES = {
    "two-beads": 1,
    "two-beads-noisy": 1,
    "mexican-hat": 3,
    "rotor": 1,
    "rotor-with-mass": 1,
    "rotor-with-mass-coarse": 1,
}


def compare(name: str, seeds: range, peer_python: str) -> list[str]:
    """Return the cells of one row."""
    case = LITERATURE[name].case
    data = [case.sample(seed) for seed in seeds]
    kind = "inertial" if case.options.get("inertial") else "overdamped"
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "x.npy", [arguments["x"][0] for arguments in data])
        script = Path(__file__).with_name("literature_peer.py")
        command = [peer_python, script, path, str(case.dt), str(DEGREES[name]), kind]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    theirs = json.loads(done.stdout.splitlines()[-1])
    rates = np.array([[meb.estimate(**arguments).mean_rate for arguments in data], theirs])
    squares = (rates - case.exact()) ** 2
    rms = np.sqrt(squares.mean(axis=1))
    # The two share their data, so the ratio is known better than either error.
    paired = squares[0] / rms[0] ** 2 - squares[1] / rms[1] ** 2
    ratio = rms[0] / rms[1]
    return [
        name,
        str(len(seeds)),
        f"{case.exact():#.4g}",
        *(with_error(row.mean(), row.std(ddof=1)) for row in rates),
        *(f"{error:#.2g}" for error in rms),
        with_error(ratio, ratio * paired.std(ddof=1) / 2 / np.sqrt(len(seeds))),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", help=", ".join(DEGREES))
    parser.add_argument("--peer-python", required=True)
    parser.add_argument("--data-sets", type=int, default=30)
    options = parser.parse_args()
    if unknown := set(options.problems) - set(DEGREES):
        parser.error(f"no such problem: {', '.join(unknown)}")
    print("| problem | sets | exact | meb | peer | RMS error, meb | peer | meb / peer |")
    print("| --- " * 8 + "|")
    for name in options.problems or DEGREES:
        cells = compare(name, range(100, 100 + options.data_sets), options.peer_python)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
