from dataclasses import replace

import numpy as np
import pytest

import meb
from meb.paper.neep.network import Network, objective
from meb.paper.neep.training import Settings, neep

SMALL = Settings((16, 16), 600, 2048, 1e-2, True, 5e-5, 0.2, 200, True)


@pytest.fixture(params=[[], [7, 37]], ids=["as drawn", "a silent unit in each layer"])
def network(request):
    network = Network(3, (6, 5), np.random.default_rng(0), np.float64)
    network.parameters[request.param] = -100  # These are biases.
    return network


def test_network_matches_plain_numpy_and_is_antisymmetric(network):
    inputs = np.random.default_rng(1).normal(size=(3, 20))
    first, second, last = (
        p.reshape(s)
        for p, s in zip(np.split(network.parameters, [24, 59]), network.shapes, strict=True)
    )
    h = inputs
    for layer in (first, second):
        h = np.maximum(layer[:, :-1] @ h + layer[:, -1:], 0)
    h = last[0, :-1] @ h
    np.testing.assert_allclose(network.entropy(inputs), h[:10] - h[10:], atol=1e-14)
    np.testing.assert_allclose(
        network.entropy(np.roll(inputs, 10, axis=1)), h[10:] - h[:10], atol=1e-14
    )


def test_gradient_matches_finite_differences(network):
    inputs = 3 * np.random.default_rng(1).normal(size=(3, 80))
    gradient, start, differences = network.gradient(inputs), network.parameters.copy(), []
    for shift in 1e-6 * np.eye(len(start)):
        values = []
        for sign in (1, -1):
            network.parameters[:] = start + sign * shift
            values.append(objective(network.entropy(inputs)).sum())
        differences.append((values[0] - values[1]) / 2e-6)
    assert np.abs(gradient).max() > 1
    np.testing.assert_allclose(gradient, differences, atol=1e-6)


@pytest.mark.parametrize(("rescale", "iterations"), [(True, 600), (False, 1500)])
def test_training_finds_the_entropy_production(rescale, iterations):
    system = meb.systems.DraggedParticle(speed=3)
    x, exact = meb.simulate(system, 20_000, 0.05, 1), meb.exact_entropy(system, 0.05, 1)
    found = neep(x, replace(SMALL, rescale_steps=rescale, iterations=iterations), seed=0)
    np.testing.assert_allclose(found, exact.cumulative, atol=0.08 * exact.entropy)
