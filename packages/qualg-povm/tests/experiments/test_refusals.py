"""Bad input to an experiment gets an error that names the argument."""

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Circuit, Detector, Emitter, Experiment, Photon, fourier_splitter
from qualg_qudit import ket

B, E, G, MU = sympy.symbols("b e g mu", real=True)
PAIR = Emitter((ket("00") + ket("11")) / qualg.sqrt(2))
POINT = {B: 0.9, E: 0.5, G: 0.1, MU: 0.9}


def tritter(**changes):
    sources = {0: PAIR, 1: PAIR, 2: Photon(B, G)}
    given = {"transfer": fourier_splitter(3), "sources": sources, "overlaps": MU}
    return Experiment(**given | {"detectors": Detector(E, resolution=2)} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sources": {3: Photon()}}, "sources names input 3"),
        ({"sources": {-1: Photon()}}, "sources .* not -1"),
        ({"sources": {0: Photon(), (1, 0): PAIR}}, "sources gives the input 0 two sources"),
        ({"sources": {(0, 1): Photon()}}, "sources: Photon takes one input"),
        ({"sources": {(0, 1, 2): PAIR}}, "sources.* 3 inputs needs as many sites, not 2"),
        ({"detectors": {3: Detector()}}, "detectors names output 3"),
        ({"detectors": {1: Detector()}, "qubits": [(0, 1)]}, "1 is in both detectors and qubits"),
        ({"detectors": [Detector()] * 2}, "detectors"),
        ({"qubits": [(0, 3)]}, "qubits names output 3"),
        ({"qubits": [(0, 1), (1, 2)]}, "qubits names the output 1 twice"),
        ({"qubits": [()]}, "qubits has an empty group"),
        ({"overlaps": np.eye(2)}, "overlaps is 2 x 2, for 3 sources"),
        ({"overlaps": ["f", "g"]}, "overlaps has 2 entries"),
        ({"overlaps": {0: "f", 1: "g"}}, "overlaps gives no packet for the input 2"),
        ({"overlaps": -0.9}, "overlaps must be positive semidefinite"),
        ({"transfer": np.ones((3, 3))}, "transfer has gain"),
        ({"max_memory": -1}, "max_memory must be positive"),
    ],
)
def test_a_set_up_that_cannot_be_built(changes, message):
    with pytest.raises(ValueError, match=message):
        tritter(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"sources": [Photon()]},
        {"sources": {0: Photon}},
        {"sources": {0: ket("1")}},
        {"sources": {0.5: Photon()}},
        {"detectors": {0: 0.9}},
        {"qubits": (0, 1)},
        {"overlaps": "f"},
    ],
)
def test_an_argument_of_the_wrong_type(changes):
    with pytest.raises(TypeError, match=next(iter(changes))):
        tritter(**changes)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (ket("00") + ket("11"), "squared norm 2"),
        (2 * ket("01").to_density(), "squared norm 2"),
        (qualg.outer_product(ket("00"), ket("11")), "not Hermitian"),
        (2 * ket("0").to_density() - ket("1").to_density(), "eigenvalue -1"),
    ],
)
def test_an_emitter_without_a_physical_state(state, message):
    with pytest.raises(ValueError, match=f"Emitter.*{message}"):
        Emitter(state)
    later = Experiment([[1]], {0: Emitter(B * state)})
    with pytest.raises(ValueError, match=f"Emitter.*{message}"):
        later.probability((1,), {B: [0, 1]})


@pytest.mark.parametrize(("brightness", "g2"), [(1, 0.6), (0.5, 1.1), (1, -0.1), (1, 1j)])
def test_a_g2_that_no_source_has(brightness, g2):
    with pytest.raises(ValueError, match="g2"):
        Photon(brightness, g2)


@pytest.mark.parametrize(
    "route",
    [
        lambda experiment, values: experiment.probability((1, 0, 0), values),
        lambda experiment, values: experiment.herald((1, 0, 0)).to_numpy(values),
        Experiment.probabilities,
        Experiment.subs,
    ],
    ids=["probability", "to_numpy", "probabilities", "subs"],
)
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({E: 1.5}, "efficiency .* not 1.5"),
        ({B: -0.1}, "brightness .* not -0.1"),
        ({G: 0.6}, "g2 times brightness"),
        ({MU: -0.9}, "overlaps must be positive semidefinite"),
        ({"eta": 1}, "values names eta"),
    ],
)
def test_values_are_checked_on_every_route(route, values, message):
    with pytest.raises(ValueError, match=message):
        route(tritter(), POINT | values)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({B: 1, G: 0, E: 1}, "values must give a number for mu"),
        (POINT | {E: [0.1, 0.2], MU: [0.1, 0.2, 0.3]}, "do not broadcast"),
        (POINT | {E: [0.5, 1.5]}, "efficiency .* not 1.5"),
    ],
)
def test_values_that_make_no_sweep(values, message):
    with pytest.raises(ValueError, match=message):
        tritter().probability((1, 0, 0), values)


@pytest.mark.parametrize(
    "outcome", [(1, 0), (1, 0, 0, 0), (1, 0, -1), (3, 0, 0), [(1, 0, 0), (1,)]]
)
def test_an_outcome_that_the_detectors_cannot_show(outcome):
    with pytest.raises(ValueError, match="outcome"):
        tritter().herald(outcome)


@pytest.mark.parametrize("target", [ket("0"), ket("010"), ket("01", 3)])
def test_a_target_on_the_wrong_sites(target):
    heralded = tritter().herald((1, 0, 0))
    for result in heralded, heralded.to_numpy(POINT):
        with pytest.raises(ValueError, match="target is on the wrong sites"):
            result.fidelity(target)


def test_a_mixed_target_is_sent_to_the_general_fidelity():
    with pytest.raises(TypeError, match=r"use qualg\.fidelity"):
        tritter().herald((1, 0, 0)).fidelity(ket("01").to_density())


@pytest.mark.parametrize(
    "circuit", [Circuit(2).loss(0, B).loss(0, 0.1), Circuit(2).splitter(0, 1, B)]
)
def test_values_are_checked_against_each_part_of_a_circuit(circuit):
    with pytest.raises(ValueError, match=r"transmission .* not 2"):
        Experiment(circuit, {0: Photon()}).probability((1, 0), {B: [1, 2]})
