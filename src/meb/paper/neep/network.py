"""A perceptron h with ReLU units, the antisymmetric ΔS that it defines, and NEEP's objective."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from meb.compute.jit import kernel

Tensor = NDArray[Any]

_LARGEST_EXPONENT = 30.0  # Keeps a wild early step from overflowing: (e³⁰)² fits in a float32.


class Network:
    """Inputs have shape (features, 2n): n steps, then the same steps reversed.

    All weights are views into `parameters`, one matrix a layer with the bias as its last column.
    """

    def __init__(
        self,
        features: int,
        layers: Sequence[int],
        random: np.random.Generator,
        dtype: DTypeLike = np.float32,
    ) -> None:
        self.shapes = [(out, into + 1) for into, out in pairwise([features, *layers, 1])]
        bounds = np.concatenate([np.full(out * into, into**-0.5) for out, into in self.shapes])
        self.parameters = random.uniform(-bounds, bounds).astype(dtype)
        self._layers = self._split(self.parameters)
        self._gradient = np.empty_like(self.parameters)
        self._parts = self._split(self._gradient)
        self._activity: list[Tensor] = []

    def _split(self, flat: Tensor) -> list[Tensor]:
        ends = np.cumsum([out * into for out, into in self.shapes])
        return [
            part.reshape(s) for part, s in zip(np.split(flat, ends[:-1]), self.shapes, strict=True)
        ]

    def entropy(self, inputs: Tensor) -> Tensor:
        """Return ΔS = h(step) − h(reversed step) in k_B, Eq. (E2); shape (n,)."""
        if not self._activity or self._activity[0].shape[1] != inputs.shape[1]:
            # The last row of each stays at one, and multiplies the bias.
            dtype = self.parameters.dtype
            self._activity = [np.ones((into, inputs.shape[1]), dtype) for _, into in self.shapes]
        self._activity[0][:-1] = inputs
        for layer, (below, above) in zip(self._layers, pairwise(self._activity), strict=False):
            _rectify(np.matmul(layer, below, out=above[:-1]).reshape(-1))
        forward, backward = (self._layers[-1] @ self._activity[-1]).reshape(2, -1)
        return forward - backward

    def gradient(self, inputs: Tensor) -> Tensor:
        """Return the gradient of the summed `objective`, shaped like `parameters`."""
        slope = 1 + np.exp(np.minimum(-self.entropy(inputs), _LARGEST_EXPONENT))
        signal = np.concatenate([slope, -slope])[None]
        for n, part in reversed(list(enumerate(self._parts))):
            below = self._activity[n]
            np.matmul(signal, below.T, out=part)
            if n:
                weights = self._layers[n][:, :-1].T
                signal = weights * signal if len(signal) == 1 else weights @ signal
                _gate(signal.reshape(-1), below[:-1].reshape(-1))
        return self._gradient.copy()


def objective(entropy: Tensor) -> Tensor:
    """Return ΔS − exp(−ΔS). Its mean, Eq. (E1), peaks at the log-ratio of path probabilities."""
    return entropy - np.exp(np.minimum(-entropy, _LARGEST_EXPONENT))


# These multiply, because a store that depends on a condition is slow on some processors.


@kernel
def _rectify(values: Tensor) -> None:
    for k in range(len(values)):
        values[k] *= np.float32(values[k] > 0)


@kernel
def _gate(signal: Tensor, activity: Tensor) -> None:
    for k in range(len(signal)):
        signal[k] *= np.float32(activity[k] > 0)
