"""Numbers that the paper's figures and its claims table both derive from the records."""

import numpy as np

from meb.arrays import Array
from meb.exact.closed_forms import mean_velocity
from meb.workflow.records import Record

PAPERS_NETWORK = "the paper's network"
_PAPERS_NEEP: Record = {  # Appendix E.
    "layers": [512, 512, 512],
    "iterations": 10_000,
    "batch": 4096,
    "learning_rate": 1e-4,
    "cosine_decay": False,
    "rescale_steps": False,
}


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


def training_error(record: Record) -> Array:
    """Return the standard error of NEEP's mean over trainings at each frame; 0 if there is one."""
    curves = first(record, "trainings")
    return curves.std(axis=0) / np.sqrt(max(1, len(curves) - 1))


def network_of(record: Record) -> str:
    """Name the network that a record of NEEP was made with."""
    settings = record["config"]["neep"]
    if _PAPERS_NEEP.items() <= settings.items():
        return PAPERS_NETWORK
    is_small = sum(settings["layers"]) < sum(_PAPERS_NEEP["layers"])
    return "a small network" if is_small else "another network or training"


def against_dt(resolution: list[Record], method: str) -> tuple[Array, Array, Array]:
    """Return dt, one method's totals, and their approximate standard errors.

    If a trajectory's EP is Gaussian its variance is 2 ΔS, and the direct method is its mean. A
    fitted bound is the square of such a mean, with twice the error. NEEP's trainings add theirs.
    """
    dt = np.array([ensemble_of(point)["dt"] for point in resolution])
    values = np.array([totals(point)[0] for point in resolution])
    count = ensemble_of(resolution[0])["trajectories"]
    variance = (2 if method == "direct" else 8) * np.maximum(values, 1 / count) / count
    if method == "neep":
        variance += np.array([training_error(point)[-1] for point in resolution]) ** 2
    return dt, values, np.sqrt(variance)


def extrapolation(dt: Array, values: Array, errors: Array) -> tuple[np.poly1d, float, int]:
    """Return a fit, its standard error at dt = 0, and how many of the finest points it rests on.

    It is a line, or a parabola if χ² rules out the line at the 5% level. If that is ruled out too,
    the coarsest point is dropped. The points share their trajectories, so that averaging them
    cannot bring the error under that of the best.
    """
    from scipy.special import chdtrc  # Slow to import.

    tried = [(n, degree) for n in range(len(dt), 2, -1) for degree in (1, 2) if n > degree + 1]
    for n, degree in [*tried, (2, 1)]:
        fit, covariance = np.polyfit(dt[:n], values[:n], degree, w=1 / errors[:n], cov="unscaled")
        misfit = np.sum(((np.polyval(fit, dt[:n]) - values[:n]) / errors[:n]) ** 2)
        if n == 2 or chdtrc(n - degree - 1, misfit) > 0.05:
            break
    return np.poly1d(fit), max(np.sqrt(covariance[-1, -1]), errors[:n].min()), n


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
