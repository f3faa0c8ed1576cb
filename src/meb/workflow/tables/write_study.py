"""A study as a tidy table: one row for each point, estimator and repeat."""

from meb.workflow.records import Record
from meb.workflow.tables.paper_results import ensemble_of
from meb.workflow.tables.text_tables import write_csv


def by_point(
    grid: list[Record], study: Record, exact: list[Record], runs: list[Record]
) -> list[Record]:
    """Return each point's swept `values`, its `exact` record, and its `runs` by estimator."""
    names, each = study["estimators"], iter(runs)
    return [
        {"values": values, "exact": record, "runs": {name: next(each) for name in names}}
        for values, record in zip(grid, exact, strict=True)
    ]


def write(path: str, points: list[Record]) -> Record:
    """Write the CSV, and return the same rows."""
    rows = []
    for records in points:
        for estimator, record in records["runs"].items():
            ensemble = ensemble_of(record)
            force = ensemble["system"].get("force", "soft")
            stand_in = ensemble["system"]["kind"] == "hairpin" and isinstance(force, str)
            system = ensemble["system"]["kind"] + f" ({force} stand-in force)" * stand_in
            for n, (seed, found) in enumerate(
                zip(ensemble["seeds"], record["repeats"], strict=True)
            ):
                low, high = found.get("ci95", (None, None))
                rows.append(
                    {
                        "system": system,
                        **records["values"],
                        "estimator": estimator,
                        "repeat": n + 1,
                        "seed": seed,
                    }
                    | {"verdict": found.get("verdict"), "reason": found.get("reason")}
                    | {"entropy": found["entropy"], "stderr": found.get("stderr")}
                    | {"ci95_low": low, "ci95_high": high, "exact": records["exact"]["entropy"]}
                    | {"warnings": " ".join(found.get("warnings", ()))}
                )
    write_csv(path, rows)
    return {"rows": rows}
