"""The results of several files in one table."""

from meb.workflow.records import Record, write_csv

_FIELDS = (
    *("trajectories", "points", "dt", "time_unit", "steady", "duration", "entropy", "stderr"),
    *("mean_rate", "consistent_with_zero", "saturated", "diffusion_source"),
    *("p_equilibrium", "cycle"),
)


def run(spec: Record, inputs: list[Record], outputs: Record) -> Record:
    """Write the CSV, and return the same rows."""
    rows = []
    for record in inputs:
        result = record["result"]
        rows.append(
            {"label": record["config"]["label"], "file": record["config"]["file"]}
            | {"verdict": result["verdict"], "reason": result["reason"]}
            | {"coordinates": ", ".join(result["coordinates"])}
            | {field: result[field] for field in _FIELDS}
            | {"ci95_low": result["ci95"][0], "ci95_high": result["ci95"][1]}
            | {"diffusion": result["diffusion"], "warnings": " ".join(result["warnings"])}
            | {"warning_codes": " ".join(result["warning_codes"])}
        )
    # A number that claims nothing is left out of the table that people copy from.
    blank = dict.fromkeys(
        ("entropy", "stderr", "mean_rate", "ci95_low", "ci95_high", "consistent_with_zero"), ""
    )
    write_csv(
        outputs["csv"], [row | blank if row["verdict"] == "undetermined" else row for row in rows]
    )
    return {"rows": rows}
