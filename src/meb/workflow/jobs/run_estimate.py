"""`meb.estimate` on stored trajectories."""

from meb.estimator.entropy import estimate
from meb.workflow.ensembles import bath_of, stored
from meb.workflow.records import Record


def run(spec: Record, inputs: Record, outputs: Record) -> Record:
    """Return the fields of each repeat's result."""
    ensemble = spec["ensemble"]
    diffusion, rate, period = bath_of(ensemble)
    options: Record = {"steady": ensemble["steady"], "period": period, "relaxation_rate": rate}
    if spec["known"]:
        options["diffusion"] = diffusion
    results = []
    for states in stored(inputs):
        size = states.shape[2] // 2
        x, v = (states, None) if rate is None else (states[..., :size], states[..., size:])
        results.append(estimate(x, ensemble["dt"], velocities=v, **options).to_dict())
    return {"repeats": results}
