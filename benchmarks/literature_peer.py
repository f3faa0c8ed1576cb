"""stochasticforceinference on data sets that `beside_peer.py` saved; prints JSON.

The force is a polynomial of the true degree, which meb is not told. All else is its default.
"""

import json
import sys

import numpy as np
from SFI import OverdampedLangevinInference, TrajectoryCollection, UnderdampedLangevinInference
from SFI.bases import monomials_up_to


def main(path: str, dt: str, degree: str, kind: str) -> None:
    tracks, inertial = np.load(path), kind == "inertial"
    method = UnderdampedLangevinInference if inertial else OverdampedLangevinInference
    basis = monomials_up_to(int(degree), dim=tracks.shape[2], include_v=inertial, rank="vector")
    rates = []
    for track in tracks:
        inference = method(TrajectoryCollection.from_arrays(X=track, dt=float(dt)))
        inference.compute_diffusion_constant()
        inference.infer_force_linear(basis)
        rates.append(float(inference.compute_entropy_production()["Sdot_debiased"]))
    print(json.dumps(rates))


if __name__ == "__main__":
    main(*sys.argv[1:])
