"""Damage tables at random, and check that the reader gives only results or InputError.

    python benchmarks/fuzz_tables.py --minutes 10

Case n of a seed is always the same file, and `--case n` runs it alone with its traceback.
"""

import argparse
import gzip
import math
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

from meb.errors import InputError
from meb.io import read

SLOW = 5.0  # Seconds; no case has more than a few hundred rows.

# A header and a row, of track k, frame f, time t, position x and y, and row number n.
LAYOUTS = [
    ("track,time,x,y", "{k},{t:.3f},{x:.4f},{y:.4f}"),
    ("Title\n\nid;t (s);x (µm);y (µm)", "a{k};{t:.2f};{x:.3f};{y:.3f}"),
    (",y,x,mass,frame,particle", "{n},{y},{x},9.5,{f}.0,{k}"),
    (
        "LABEL,TRACK_ID,POSITION_X,POSITION_Z,POSITION_T,FRAME\n,,(um),(nm),(sec),",
        "ID{n},{k},{x},{y},{t:g},{f}",
    ),
    ('"track"\t"time"\t"x"\t"v"', '"{k}"\t"2024-01-01 10:00:{t:06.3f}"\t"{x}"\t"{y}"'),
    ('@ xaxis label "Time (ps)"\n@ s0 legend "1"', "  {n}.0  {x:.5g}\t{y:.5g}"),
    ("LabVIEW Measurement\nDelta_X\t0.01\t0.01\nX_Value\tx\ty\tComment", "\t{x:f}\t{y:f}"),
    ("# t x1 y1 x2 y2", "{t:.5g} {x:e} {y:e} {y:e} {x:e}"),
    ("", "{x:.4f} {t:.2f} {y:.4f}"),
    ("position", "{x:.4f}"),
]
TOKENS = [
    *',;\t \n\r"#%@&|.-+eE019\0\x1a\ufeff\u2028\u00a0−µ²٣()[]',
    *("", "nan", "inf", "-inf", "NA", "1e308", "-1e308", "1e-320", "1,234", "1.234,5", "9" * 30),
    *(
        "x",
        "z",
        "x1",
        "time",
        "frame",
        "track",
        "(s)",
        "#N/A",
        "12:00:00",
        "\n\n",
        "0",
        "-1",
        "1e13",
    ),
]
OPTIONS: dict[str, list[Any]] = {
    "dt": [0.01, 1 / 145, 1, 1e-300, 1e300],
    "time": [1, 2, "time", "frame"],
    "track": [1, 2, "x"],
    "columns": [1, 3, "3,4", "x", "y,x"],
    "velocities": ["v", 4],
    "runs_in_columns": [True],
    "decimal": [".", ","],
}


def clean_table(rng: random.Random) -> tuple[str, dict[str, Any]]:
    """Return a table in one of the layouts, and the options that it needs."""
    header, row = rng.choice(LAYOUTS)
    dt, length = rng.choice([0.01, 1 / 145, 1 / 60, 0.0125, 0.3]), rng.choice([2, 5, 30, 90])
    points = [(k, f) for k in range(3 if "{k}" in row else 1) for f in range(length)]
    rows = [
        row.format(k=k, f=f, t=f * dt, x=rng.gauss(0, 5), y=rng.gauss(0, 5), n=n)
        for n, (k, f) in enumerate(points)
    ]
    options: dict[str, Any] = {} if "{t" in row or "@" in header else {"dt": 0.01}
    if not header:
        options = {"time": 2, "columns": 1}
    if "x2" in header:
        options = {"runs_in_columns": True}
    return "\n".join([header, *rows, ""]), options


def damaged(text: str, rng: random.Random) -> str:
    """Return `text` with one change to its characters, cells, lines or marks."""
    lines, cells = text.split("\n"), re.split(r"([,;\t \n])", text)
    place, line = rng.randint(0, rng.choice([len(text), 80])), rng.randrange(len(lines))
    match rng.randrange(8):
        case 0:
            return text[:place] + rng.choice(TOKENS) + text[place + rng.randrange(4) :]
        case 1 | 2:
            cells[rng.randrange(0, len(cells), 2)] = rng.choice(TOKENS)
            return "".join(cells)
        case 3:
            return text.replace(rng.choice(',;\t .\n"01-'), rng.choice(TOKENS))
        case 4:
            return text[:place]
        case 5:
            del lines[line : line + rng.choice([1, 1, 7])]
        case 6:
            lines.insert(line, rng.choice(lines))
        case 7:
            lines[line:] = rng.sample(lines[line:], len(lines) - line)
    return "\n".join(lines)


def make_case(seed: int, number: int) -> tuple[bytes, dict[str, Any]]:
    """Return the content of a file, and the options to read it with."""
    rng = random.Random(f"{seed}/{number}")
    text, options = clean_table(rng)
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        text = damaged(text, rng)
    content = text.encode(rng.choice(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "cp1252"]), "replace")
    if rng.random() < 0.05:
        content = gzip.compress(content, mtime=0)
    if content and rng.random() < 0.08:
        place = rng.randrange(len(content))
        content = content[:place] + rng.randbytes(2) + content[place + rng.randrange(4) :]
    return content, options | {k: rng.choice(v) for k, v in OPTIONS.items() if rng.random() < 0.05}


def outcome(path: Path, seed: int, number: int) -> str:
    """Return "read" or "refused"; anything else that happens is raised."""
    content, options = make_case(seed, number)
    path.write_bytes(content)
    start = time.monotonic()
    try:
        ensemble = read(path, **options)
        assert ensemble.steps > 0 and 0 < ensemble.dt < math.inf
        result = "read"
    except InputError:
        result = "refused"
    assert number == 0 or time.monotonic() - start < SLOW, "too slow"
    return result


def main() -> int:
    """Run cases until the time is up, and return 1 if any failed."""
    parser = argparse.ArgumentParser(description="Fuzz the table reader.")
    parser.add_argument("--minutes", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--case", type=int, help="run this case alone")
    arguments = parser.parse_args()
    warnings.simplefilter("error")
    tally: Counter[str] = Counter()
    places: set[tuple[str, int | None]] = set()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.csv"
        if arguments.case is not None:
            print(*make_case(arguments.seed, arguments.case), sep="\n")
            print(outcome(path, arguments.seed, arguments.case))
            return 0
        end = time.monotonic() + 60 * arguments.minutes
        for number in count():
            if time.monotonic() > end:
                break
            try:
                tally[outcome(path, arguments.seed, number)] += 1
            except KeyboardInterrupt:
                break
            except BaseException as error:  # A panic in polars is not an Exception.
                tally["failed"] += 1
                frames = traceback.extract_tb(error.__traceback__)
                last = [frames[0], *(frame for frame in frames if "meb/io" in frame.filename)][-1]
                if (place := (Path(last.filename).name, last.lineno)) not in places:
                    places.add(place)
                    print(f"case {number}, {place[0]}:{place[1]}: {error!r:.200}", flush=True)
    print(
        f"{tally.total():,} files in {arguments.minutes:g} min: {tally['read']:,} read, "
        f"{tally['refused']:,} refused, {tally['failed']:,} failed"
    )
    return int(tally["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
