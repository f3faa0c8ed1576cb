"""Numbers that the paper's figures and its claims table both derive from the records."""

import numpy as np

from meb.arrays import Array
from meb.exact.closed_forms import mean_velocity
from meb.workflow.records import Record


def totals(record: Record) -> Array:
    """Return the total EP of each repeat."""
    return np.array([repeat["entropy"] for repeat in record["repeats"]])


def first(record: Record, field: str) -> Array:
    """Return a field of the first repeat."""
    return np.array(record["repeats"][0][field])


def ensemble_of(record: Record) -> Record:
    """Return the description of the ensemble that a record was computed from."""
    return record["config"]["ensemble"]


def stand_in(record: Record) -> str | None:
    """Return the name of the stand-in force, or None if the hairpin has the user's own."""
    force = ensemble_of(record)["system"]["force"]
    return force if isinstance(force, str) else None


def saturated_size(record: Record, tolerance: float) -> int | None:
    """Return the first ℓ that no larger one exceeds by more than `tolerance`, a share of the total.

    The sampling bias is taken out first. None means that the curve was still rising at its end.
    """
    from meb.paper.procedure import sampling_bias  # It loads Numba, which most figures do without.

    curve, ensemble = first(record, "saturation"), ensemble_of(record)
    steps, size = first(record, "cumulative_by_coordinate")[1:].shape
    weights = size * steps * np.arange(1, len(curve) + 1)
    signal = curve - sampling_bias(weights, ensemble["trajectories"])
    found = next(
        n for n in range(len(curve)) if signal[n:].max() - signal[n] <= tolerance * curve[n]
    )
    return found + 1 if found + 1 < len(curve) else None


def extrapolation(resolution: list[Record]) -> tuple[Array, Array, np.poly1d]:
    """Return dt, one method's totals, and a polynomial through them: quadratic if four or more."""
    dt = np.array([ensemble_of(point)["dt"] for point in resolution])
    values = np.array([totals(point)[0] for point in resolution])
    return dt, values, np.poly1d(np.polyfit(dt, values, 2 if len(dt) > 3 else 1))


def dragged_ratios(exact: Record, bound: Record) -> tuple[Array, Array, Array]:
    """Return the times of Fig. 1's points, the simulated bound / exact EP, and its error."""
    frames = bound["frames"]
    edges = np.array(exact["times"])[frames]
    truth = np.diff(np.array(exact["cumulative"])[frames])
    return (edges[1:] + edges[:-1]) / 2, bound["entropy"] / truth, bound["stderr"] / truth


def dragged_analytic(exact: Record, bound: Record) -> tuple[Array, Array]:
    """Return times, and the rate bound ⟨v⟩² / (μ T) in closed form over the exact rate."""
    system, times = ensemble_of(bound)["system"], np.array(exact["times"][1:])
    rate = system["mobility"] * system["stiffness"]
    velocity = system["speed"] * mean_velocity(
        rate * times, (system["mass"] or 0) * system["mobility"] * rate
    )
    closed_form = velocity**2 / (system["mobility"] * system["temperature"])
    return times, closed_form / np.array(exact["rate"][1:])
