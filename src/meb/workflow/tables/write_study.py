"""A study as a tidy table: one row for each point, estimator and repeat."""

from meb.workflow.paper_results import ensemble_of
from meb.workflow.records import Record, write_csv


def run(spec: Record, inputs: list[Record], outputs: Record) -> Record:
    """Write the CSV, and return the same rows."""
    rows = []
    for values, records in zip(spec["grid"], inputs, strict=True):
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
                        **values,
                        "estimator": estimator,
                        "repeat": n + 1,
                        "seed": seed,
                    }
                    | {"verdict": found.get("verdict"), "reason": found.get("reason")}
                    | {"entropy": found["entropy"], "stderr": found.get("stderr")}
                    | {"ci95_low": low, "ci95_high": high, "exact": records["exact"]["entropy"]}
                    | {"warnings": " ".join(found.get("warnings", ()))}
                )
    write_csv(outputs["csv"], rows)
    return {"rows": rows}
