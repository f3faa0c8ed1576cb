"""`meb.estimate` on the test problems of other papers, and the table of the results."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from meb.cases.literature import LITERATURE
from meb.estimator.entropy import estimate
from meb.results.summary import with_error

_HEADER = "problem | source | exact | theirs | ours, mean ± spread | interval holds | verdicts"


def solve_problem(name: str, seeds: Iterable[int]) -> dict[str, Any]:
    """Return the exact EP and our result on each data set: rates, or totals for a protocol."""
    case, results = LITERATURE[name].case, []
    for seed in seeds:
        result = estimate(**case.sample(seed))
        unit = result.duration if case.is_rate else 1.0
        value, low, high = (v / unit for v in (result.entropy, *result.ci95))
        results.append(
            {"seed": seed, "value": value, "ci95": [low, high], "verdict": result.verdict}
        )
    return {"problem": name, "exact": case.exact(), "results": results}


def tabulate_problems(records: Iterable[dict[str, Any]]) -> str:
    """Return a table in Markdown, with a row for each record of `solve_problem`."""
    rows = [_HEADER, " | ".join(["---"] * 7)]
    for record in records:
        problem, exact, results = LITERATURE[record["problem"]], record["exact"], record["results"]
        values, verdicts = ([result[key] for result in results] for key in ("value", "verdict"))
        held = sum(result["ci95"][0] <= exact <= result["ci95"][1] for result in results)
        cells = [
            record["problem"],
            problem.case.section,
            f"{exact:#.4g}" + " in all" * (not problem.case.is_rate),
            problem.theirs,
            with_error(np.mean(values), np.std(values, ddof=1) if values[1:] else 0),
            f"{held} of {len(results)}",
            ", ".join(f"{verdicts.count(word)} {word}" for word in sorted(set(verdicts))),
        ]
        rows.append(" | ".join(cells))
    return "".join(f"| {row} |\n" for row in rows)
