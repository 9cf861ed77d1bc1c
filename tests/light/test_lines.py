"""Dephased lines, windows and pixels against their closed forms."""

import numpy as np
import pytest
import sympy
from sympy import exp

import qualg
from qualg_fock import Gaussian, Lorentzian, Mixture
from qualg_povm import (
    Detector,
    Emitter,
    Experiment,
    Pairs,
    Photon,
    beam_splitter,
    effective_povm,
    fourier_splitter,
)
from qualg_qudit import ket

g, d, a, t, n = sympy.symbols("g d a t n", positive=True)
H, PHOTONS, LINE = beam_splitter(), {0: Photon(), 1: Photon()}, Lorentzian(width=g, dephasing=d)
VISIBILITY = g / (g + 2 * d)
NODE = qualg.sqrt(1 - a) * ket("00") + qualg.sqrt(a) * ket("11")
BELL = ket("01") + ket("10")
WINDOWED_DIP = {0: 0, 0.3: 0.0687763405904, 0.5: 0.101550442403}


def assert_formula(found, expected):
    assert sympy.simplify(qualg.to_sympy(found) - expected) == 0


def test_dephasing_fills_the_dip():
    assert_formula(Experiment(H, PHOTONS, [LINE] * 2).probability((1, 1)), (1 - VISIBILITY) / 2)
    heralded = effective_povm(H, 1, [LINE] * 2).herald(ket("11"), (1, 1), [0, 1])
    assert_formula(heralded.probability, (1 - VISIBILITY) / 2)


def test_the_coherence_between_vacuum_and_photon_dephases():
    link = Experiment(H, {0: Emitter(NODE), 1: Emitter(NODE)}, [LINE] * 2).herald((1, 0))
    assert_formula(link.fidelity(BELL), (1 + VISIBILITY) / 2)
    link = effective_povm(H, 1, [LINE] * 2).herald(NODE @ NODE, (1, 0), [1, 3])
    assert_formula(link.fidelity(BELL), (1 + VISIBILITY) / 2)


def test_three_photons_need_more_than_the_visibility():
    tritter = Experiment(fourier_splitter(3), dict.fromkeys(range(3), Photon()), [LINE] * 3)
    cycle = g**2 / ((g + d) * (g + 2 * d))
    assert_formula(tritter.probability((1, 1, 1)), (2 - 3 * VISIBILITY + 4 * cycle) / 9)


def test_photons_of_one_name_share_their_random_phase():
    assert Experiment(H, PHOTONS, ["f", "f"]).subs({"f": LINE}).probability((1, 1)) == 0


@pytest.mark.parametrize("dephasing", WINDOWED_DIP)
@pytest.mark.parametrize(("center", "width"), [(0, 1), (1.2e15, 1e9)])
def test_the_dip_in_a_window_in_any_units(dephasing, center, width):
    line = Lorentzian(center=center, width=width, dephasing=dephasing * width)
    gate = Detector(window=(0, 1.5 / width))
    expected = pytest.approx(WINDOWED_DIP[dephasing], rel=1e-10, abs=0)
    assert Experiment(H, PHOTONS, [line] * 2, gate).probability((1, 1)) == expected
    assert effective_povm(H, 1, [line] * 2, gate).to_numpy()[1, 1][3, 3] == expected


def test_a_sweep_passes_through_the_rate_at_which_the_formula_has_a_special_case():
    gate, values = Detector(window=(0, t)), {g: 1, d: list(WINDOWED_DIP), t: 1.5}
    dip, povm = Experiment(H, PHOTONS, [LINE] * 2, gate), effective_povm(H, 1, [LINE] * 2, gate)
    for found in (
        dip.probability((1, 1), values),
        povm.to_numpy(values)[1, 1][:, 3, 3],
        povm.herald(ket("11"), (1, 1), [0, 1]).to_numpy(values).probability,
    ):
        np.testing.assert_allclose(found, list(WINDOWED_DIP.values()), 1e-10)
    for dephasing in (0.3, 0.5):
        found = qualg.evaluate(dip.probability((1, 1)), values | {d: dephasing})
        assert found == pytest.approx(WINDOWED_DIP[dephasing], rel=1e-10)


def test_a_very_short_window_keeps_its_digits():
    # Half the integral of g^2 (1 - exp(-2 d |t - s|)) over the window is g^2 d t^3 / 3 at first.
    gate, values = Detector(window=(0, t)), {g: 1, d: 0.3, t: 1e-11}
    expected = pytest.approx(1e-34, rel=1e-9, abs=0)
    assert Experiment(H, PHOTONS, [LINE] * 2, gate).probability((1, 1), values) == expected
    assert effective_povm(H, 1, [LINE] * 2, gate).to_numpy(values)[1, 1][3, 3] == expected


def test_closing_the_window_trades_rate_for_fidelity():
    link = effective_povm(H, (1, 1), [LINE] * 2, Detector(window=(0, t)))
    heralded = link.herald(BELL / qualg.sqrt(2), (1, 0), [0, 1])
    coherent = VISIBILITY * (1 - exp(-(g + 2 * d) * t))
    assert_formula(heralded.probability, (1 - exp(-g * t) + coherent) / 2)


def test_a_window_does_not_rescale_dark_counts():
    gate = Detector(dark_count=a, resolution=1, window=(0, t))
    found = Experiment([[1]], {0: Photon()}, [LINE], gate).probability((0,))
    assert_formula(found, (1 - a) * exp(-g * t))


def test_equal_mixtures_are_drawn_apart_and_both_arms_of_pairs_together():
    early, late = Gaussian(width=1), Gaussian(width=1, delay=t)
    either = Mixture({early: a, late: 1 - a})
    dip = Experiment(H, PHOTONS, [either] * 2)
    assert_formula(dip.probability((1, 1)), a * (1 - a) * (1 - exp(-(t**2))))
    assert_formula(Experiment(H, {(0, 1): Pairs(n)}, [either]).probability((1, 1)), 0)


def test_three_photons_fire_two_of_four_pixels():
    array, expected = Detector(0.9, pixels=4), pytest.approx(0.5923125, rel=1e-12)
    assert Experiment([[1]], {0: Emitter(ket("3", 4))}, None, array).probability((2,)) == expected
    assert effective_povm([[1]], 3, None, array).to_numpy()[2,][3, 3] == expected
