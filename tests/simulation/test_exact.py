import numpy as np
import pytest

import meb
from meb.exact import closed_forms as dragged
from meb.systems import DraggedParticle, Landscape, LinearSystem

# Solved apart from this package.
REFERENCE = {
    "dragged": 3.51345,
    "chain": 14.056795,
    "long-chain": 14.155987,
    "coupled-pair": 8.9554,
    "stiffening-trap": 0.62649,
    "varying-diffusion": 4.5531,
    "bit-erasure": 1.2902,
    "soft-hairpin": 0.6878,
    "stiff-hairpin": 0.5733,
    "dragged-with-mass": 4.0238,
    "stiffening-with-mass": 0.78866,
    "gyrator": 562.50,
    "ring": 156.25,
    "chain-at-rest": 0,
}


@pytest.mark.parametrize("name", REFERENCE)
def test_cases_agree_with_reference_values(name):
    assert meb.CASES[name].exact() == pytest.approx(REFERENCE[name], rel=1e-4, abs=1e-12)


def test_chain_by_bead():
    expected = [0.047388, 0.274628, 1.037527, 3.305479, 9.391772]
    np.testing.assert_allclose(
        meb.exact_entropy(meb.Chain(), 0.01, 1).by_coordinate, expected, atol=1e-6
    )


@pytest.mark.parametrize("mass", [None, 0.01, 1 / 48, 2])  # 1/48 is critical damping.
def test_dragged_rate_has_its_closed_form(mass):
    exact = meb.exact_entropy(
        DraggedParticle(3, speed=5, mobility=2, temperature=7, mass=mass), 0.05, 2
    )
    velocity = 5 * dragged.mean_velocity(6 * exact.times, 12 * (mass or 0))
    np.testing.assert_allclose(exact.rate, velocity**2 / 14, atol=1e-6)


def test_the_two_solvers_agree_on_a_harmonic_well():
    protocol = {"times": [0, 0.4, 1], "forces": [1, 5, -2]}
    moments = meb.exact_entropy(LinearSystem(4, mobility=0.75, temperature=2, **protocol), 0.1, 1)
    bath = {"diffusion": 1.5, "thermal_energy": 2, **protocol}
    x = np.linspace(-5, 6, 12)
    for well in (Landscape([0, -4], walls=[-5, 6], **bath), Landscape(None, x, 2 * x**2, **bath)):
        np.testing.assert_allclose(
            meb.exact_entropy(well, 0.1, 1).cumulative, moments.cumulative, atol=1e-4
        )


def test_koyuk_seifert_ratios():
    np.testing.assert_allclose(
        dragged.koyuk_seifert_whole(np.array([1e-4, 1, 5])), [0.75, 0.6571, 0.2638], atol=1e-4
    )
    start, later = dragged.koyuk_seifert_segment(np.array([0, 1.0]), 0.001)
    assert start == pytest.approx(0.75, abs=1e-3)
    assert later == pytest.approx(np.exp(-2) * 0.001**2 / 4 / (1 - np.exp(-1)) ** 2, rel=0.01)
