"""A perceptron h with ReLU units, the antisymmetric ΔS that it defines, and NEEP's objective."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from meb.arrays import Indices
from meb.compute.jit import kernel

Tensor = NDArray[Any]

_LARGEST_EXPONENT = 30.0  # Keeps a wild early step from overflowing: (e³⁰)² fits in a float32.


class Network:
    """Inputs have shape (features, 2n): n steps, then the same steps reversed.

    All weights are views into `parameters`, one matrix a layer with the bias as its last column.
    A third of the units or more are soon silent on every input. Each pass leaves them out.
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
        self._space: list[Tensor] = []
        # Of the last pass, for each layer: which units feed it, and their activity.
        self._fed: list[tuple[Indices, Tensor]] = []

    def _split(self, flat: Tensor) -> list[Tensor]:
        spans = pairwise(accumulate((out * into for out, into in self.shapes), initial=0))
        return [flat[a:b].reshape(s) for (a, b), s in zip(spans, self.shapes, strict=True)]

    def entropy(self, inputs: Tensor) -> Tensor:
        """Return ΔS = h(step) − h(reversed step) in k_B, Eq. (E2); shape (n,)."""
        if not self._space or self._space[0].shape[1] != inputs.shape[1]:
            dtype = self.parameters.dtype
            self._space = [np.ones((into, inputs.shape[1]), dtype) for _, into in self.shapes]
        self._space[0][:-1] = inputs
        units, activity = np.arange(len(inputs) + 1), self._space[0]
        self._fed = [(units, activity)]
        for layer, space in zip(self._layers, self._space[1:], strict=False):
            np.matmul(layer.take(units, axis=1), activity, out=space[:-1])
            units = np.empty(len(space), np.intp)
            count = _rectify(space, units)
            units, activity = units[:count], space[:count]
            self._fed.append((units, activity))
        forward, backward = (self._layers[-1][0, units] @ activity).reshape(2, -1)
        return forward - backward

    def gradient(self, inputs: Tensor) -> Tensor:
        """Return the gradient of the summed `objective`, shaped like `parameters`."""
        slope = 1 + np.exp(np.minimum(-self.entropy(inputs), _LARGEST_EXPONENT))
        signal, above = np.concatenate([slope, -slope])[None], np.zeros(1, np.intp)
        gradient = np.zeros_like(self.parameters)
        for n, part in reversed(list(enumerate(self._split(gradient)))):
            units, activity = self._fed[n]
            part[above[:, None], units] = signal @ activity.T
            if n:
                weights = self._layers[n].take(above, axis=0).take(units[:-1], axis=1).T
                signal = weights * signal if len(signal) == 1 else weights @ signal
                _gate(signal.reshape(-1), activity[:-1].reshape(-1))
                above = units[:-1]
        return gradient


def objective(entropy: Tensor) -> Tensor:
    """Return ΔS − exp(−ΔS). Its mean, Eq. (E1), peaks at the log-ratio of path probabilities."""
    return entropy - np.exp(np.minimum(-entropy, _LARGEST_EXPONENT))


# These multiply, because a store that depends on a condition is slow on some processors.


@kernel
def _rectify(space: Tensor, units: Indices) -> int:
    """Pack the rectified rows of the units that fire, then a row of ones for the bias.

    Their numbers go to `units`, and their count is returned.
    """
    count = 0
    for unit in range(len(space) - 1):
        row, fired = space[unit], np.int32(0)
        for k in range(len(row)):
            fired |= np.int32(row[k] > 0)
            row[k] *= np.float32(row[k] > 0)
        if fired:
            if count < unit:
                for k in range(len(row)):
                    space[count, k] = row[k]
            units[count] = unit
            count += 1
    for k in range(space.shape[1]):
        space[count, k] = 1
    units[count] = len(space) - 1
    return count + 1


@kernel
def _gate(signal: Tensor, activity: Tensor) -> None:
    for k in range(len(signal)):
        signal[k] *= np.float32(activity[k] > 0)
