"""The jobs in other packages. Each is an optional install; docs/benchmarks.md says how."""

from typing import Any

import numpy as np
from with_numpy import STIFFNESS, Call


def diffrax_chain(count: int) -> Call:
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    numpy = jax.numpy
    pull, root = 25 * numpy.eye(5)[-1], np.linalg.cholesky(np.linalg.inv(STIFFNESS))

    def one(key: Any) -> Any:
        import lineax

        start, noise = jax.random.split(key)
        # The fastest Brownian path that diffrax has; it is allowed because the steps are fixed.
        path = diffrax.UnsafeBrownianPath((5,), noise)
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, _: pull * t - x @ STIFFNESS),
            diffrax.ControlTerm(
                lambda t, x, _: lineax.DiagonalLinearOperator(numpy.full(5, 2**0.5)), path
            ),
        )
        saved = diffrax.SaveAt(t0=True, steps=True)
        x = root @ jax.random.normal(start, (5,))
        options = {
            "saveat": saved,
            "max_steps": 100,
            "adjoint": diffrax.ForwardMode(),
            "throw": False,
        }
        return diffrax.diffeqsolve(terms, diffrax.Heun(), 0, 1, 0.01, x, **options).ys

    batch = jax.jit(jax.vmap(one))
    size = min(count, 5000)  # Batches that fit the cache are faster than one large one.
    keys = jax.random.split(jax.random.key(0), count).reshape(-1, size)
    return lambda: float(np.mean([batch(part)[:, -1, -1].mean() for part in keys]))


def force_inference(path: str) -> Call:
    import jax.numpy as numpy
    from SFI import OverdampedLangevinInference, TrajectoryCollection
    from SFI.bases import monomials_up_to
    from SFI.statefunc import make_basis

    x = np.ascontiguousarray(np.load(path).swapaxes(0, 1))

    def legendre(_: Any, *, extras: Any) -> Any:
        t = 2 * numpy.asarray(extras["time"], float) - 1
        values = [numpy.ones_like(t), t]
        for n in range(1, 4):
            values.append(((2 * n + 1) * t * values[n] - n * values[n - 1]) / (n + 1))
        return numpy.stack(values)

    in_time = make_basis(legendre, dim=5, rank=0, n_features=5, extras_keys=("time",))
    basis = in_time * monomials_up_to(order=1, dim=5, rank="vector")

    def call() -> float:
        inference = OverdampedLangevinInference(TrajectoryCollection.from_arrays(X=x, dt=0.01))
        inference.compute_diffusion_constant(method="WeakNoise")
        inference.infer_force_linear(basis, preset="KM")
        return float(inference.compute_entropy_production()["Sdot_debiased"])

    return call
