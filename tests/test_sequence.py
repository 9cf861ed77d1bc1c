"""Our POVM inside a running SeQUeNCe timeline, against the formulas of a single-click link."""

import runpy
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("sequence")


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(Path(__file__).parents[1] / "examples" / "sequence_link.py"))


def click_probability(a, e, mu):
    return a * e - a**2 * e**2 * (3 - mu**2) / 4


def test_the_simulated_link_has_the_fidelity_and_rate_of_the_formula(example):
    a, mu, phase = example["BRIGHT"], example["OVERLAP"], example["PHASE"]
    e = example["EFFICIENCY"] * 10 ** (-example["LOSS_DB"] / 10)
    probability = click_probability(a, e, mu)
    fidelity = a * (1 - a) * e * (1 + mu * np.cos(phase)) / (2 * probability)
    assert example["fidelity"] == pytest.approx(fidelity, rel=1e-12)
    assert example["simulated_fidelity"] == pytest.approx(fidelity, rel=1e-9)
    deviation = np.sqrt(probability * (1 - probability) / example["ATTEMPTS"])
    assert example["simulated_probability"] == pytest.approx(probability, abs=4 * deviation)


@pytest.mark.parametrize(("clicks", "sign"), [((1, 0), 1), ((0, 1), -1)])
def test_each_detector_heralds_its_own_state_with_the_phase(example, clicks, sign):
    a, e, mu, phase = 0.4, 0.7, 0.6, 1.1
    states = example["simulate"](40, a, e, mu, phase, loss_db=0)[clicks]
    single = a * (1 - a) * e / 2 / click_probability(a, e, mu)
    expected = np.diag([0, single, single, 1 - 2 * single]).astype(complex)
    expected[1, 2] = sign * single * mu * np.exp(-1j * phase)
    expected[2, 1] = expected[1, 2].conjugate()
    assert states
    for state in states:
        np.testing.assert_allclose(state.to_numpy(), expected, atol=1e-9)


@pytest.mark.parametrize("truncation", [1, 2])
@pytest.mark.parametrize("efficiency", [0, 0.7])
def test_identical_photons_give_the_simulators_own_elements(example, truncation, efficiency):
    formalism = example["FOCK_DENSITY_MATRIX_FORMALISM"]
    timeline = example["Timeline"](formalism=formalism, manager_kwargs={"truncation": truncation})
    kinds = ["PartialInterference", "QSDetectorFockInterference"]
    ours, theirs = (example[kind](kind, timeline, ["a", "b"], phase=0.8) for kind in kinds)
    for station in (ours, theirs):
        for index in (0, 1):
            station.set_detector(index, efficiency=efficiency, dark_count=1e3)
        station.init()
    # SeQUeNCe cuts its series off at the truncation, so it is exact only up to that many photons.
    levels = np.arange(truncation + 1)
    exact = np.flatnonzero(np.add.outer(levels, levels) <= truncation)
    mine, peer = (np.array(s.povms)[:, exact][:, :, exact] for s in (ours, theirs))
    np.testing.assert_allclose(mine, peer, atol=1e-12)
