"""The scoreboard as a table."""

import numpy as np

from meb.workflow.records import Record, markdown_table, write_text

_HEADER = (
    "case",
    "data sets",
    "exact",
    "paper's MEB",
    "bias",
    "spread",
    "RMS error",
    "limit",
    "coverage",
    "warned",
    "misses",
)
_INTRODUCTION = """\
# Scoreboard

`meb.estimate` with no basis and no B, on seeded data sets of the cases in `meb.CASES`. Entropy is
in k_B. The paper's MEB has ℓ = 4 and L from the increments, and is a mean over {paper} data sets.
Coverage is the share of 95% intervals that hold the exact value. The hairpins use stand-in forces.

A row misses if its RMS error is over the limit, its coverage under 90%, or its bias over both 2%
and a third of the spread.

"""


def case_label(case: Record) -> str:
    """Return the name of a row."""
    name, missing = case["config"]["case"], case["config"]["missing"]
    return name + " (stand-in)" * ("hairpin" in name) + f", {missing:.0%} missing" * bool(missing)


def run(spec: Record, inputs: list[Record], outputs: Record) -> Record:
    """Write the table, and return its numbers."""
    rows = []
    for case in inputs:
        faults = {
            "RMS": case["limit"] is not None and case["rms"] >= case["limit"],
            "coverage": case["coverage"] < 0.9,
            "bias": abs(case["bias"]) >= max(0.02 * case["exact"], case["spread"] / 3),
        }
        rows.append(
            [
                case_label(case),
                str(len(case["entropy"])),
                f"{case['exact']:.5g}",
                f"{case['paper']:.3g}",
                f"{case['bias']:+.2g}",
                f"{case['spread']:.3g}",
                f"{case['rms']:.3g}",
                str(case["limit"] or ""),
                f"{case['coverage']:.1%}",
                f"{case['warned']:.1%}",
                ", ".join(k for k in faults if faults[k]),
            ]
        )

    def overall(key: str, cases: list[Record]) -> float:
        counts = [len(case["entropy"]) for case in cases]
        return float(np.average([case[key] for case in cases], weights=counts)) if cases else 0.0

    whole = [case for case in inputs if not case["config"]["missing"]]
    coverage, warned = (
        overall("coverage", whole),
        overall("warned", [c for c in whole if c["clean"]]),
    )
    ending = (
        f"\nOver the cases with no missing points, coverage is {coverage:.1%}. Of the data sets "
        f"with no camera\nnoise or blur, {warned:.1%} drew a warning; those with either are meant "
        "to draw one.\n"
    )
    introduction = _INTRODUCTION.format(paper=spec["scoreboard"]["repeats_of_paper"])
    write_text(outputs["markdown"], introduction + markdown_table(_HEADER, rows) + ending)
    numbers = ("exact", "paper", "bias", "spread", "rms", "limit", "coverage", "warned")
    cases = {case_label(case): {key: case[key] for key in numbers} for case in inputs}
    return {"cases": cases, "coverage": coverage, "clean_warned": warned}
