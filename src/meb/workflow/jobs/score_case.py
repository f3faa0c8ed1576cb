"""One row of the scoreboard."""

import numpy as np

from meb.cases import CASES
from meb.estimator.entropy import estimate
from meb.paper.entropic_bounds import bound
from meb.workflow.records import Record
from meb.workflow.tasks import digest


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Run `estimate` with no settings on each data set, and the paper's MEB on the first few."""
    case = CASES[spec["case"]]
    seeds = [int(digest([spec["seed"], spec["case"], n]), 16) for n in range(spec["repeats"])]
    exact, found = round(case.exact(), 12), []
    paper: list[float] = []
    for seed in seeds:
        data = case.sample(seed, missing=spec["missing"])
        result = estimate(**data)
        found.append((result.entropy, result.stderr, *result.ci95, bool(result.warnings)))
        if len(paper) < spec["repeats_of_paper"]:
            paper.append(bound(**data).entropy)
    entropy, stderr, low, high, warned = np.array(found).T
    return {
        "exact": exact,
        "limit": None if spec["missing"] else case.limit,
        "clean": not (case.blurred or case.noise),
        "paper": np.mean(paper),
        "bias": entropy.mean() - exact,
        "spread": entropy.std(ddof=1),
        "rms": np.sqrt(np.mean((entropy - exact) ** 2)),
        "coverage": np.mean((low <= exact) & (exact <= high)),
        "warned": warned.mean(),
        "seeds": seeds,
        "entropy": entropy,
        "stderr": stderr,
    }
