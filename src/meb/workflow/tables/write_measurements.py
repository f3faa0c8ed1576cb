"""The results of several files in one table."""

from meb.workflow.records import Record, write_csv

_FIELDS = (
    *("trajectories", "points", "dt", "time_unit", "steady", "duration", "entropy", "stderr"),
    *("mean_rate", "consistent_with_zero", "saturated", "diffusion_source"),
)


def run(spec: Record, inputs: list[Record], outputs: Record) -> Record:
    """Write the CSV, and return the same rows."""
    rows = []
    for record in inputs:
        result = record["result"]
        rows.append(
            {"label": record["config"]["label"], "file": record["config"]["file"]}
            | {"coordinates": ", ".join(result["coordinates"])}
            | {field: result[field] for field in _FIELDS}
            | {"ci95_low": result["ci95"][0], "ci95_high": result["ci95"][1]}
            | {"diffusion": result["diffusion"], "warnings": " ".join(result["warnings"])}
        )
    write_csv(outputs["csv"], rows)
    return {"rows": rows}
