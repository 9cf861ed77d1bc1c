"""Circuits converted from Perceval have the matrices that Perceval computes."""

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Circuit, beam_splitter

pcvl = pytest.importorskip("perceval")
BS, PS = pcvl.BS, pcvl.PS


def assert_same(circuit, theirs, values=None):
    ours = [[qualg.evaluate(entry, values) for entry in row] for row in circuit.tolist()]
    assert np.allclose(ours, np.array(theirs.compute_unitary()), atol=1e-13, rtol=0)


@pytest.mark.parametrize("name", ["heralded cz", "postprocessed cnot", "klm cnot"])
def test_catalog_gates(name):
    theirs = pcvl.catalog[name].build_circuit()
    assert_same(Circuit.from_perceval(theirs), theirs)


@pytest.mark.parametrize("convention", [BS.Rx, BS.Ry, BS.H])
@pytest.mark.parametrize("theta", [0.7, 4.0, 9.0, sympy.pi / 3])
def test_splitters_of_each_convention_with_all_phases(convention, theta):
    theirs = convention(theta, 0.1, 0.5, 1.3, 2.9)
    assert_same(Circuit.from_perceval(theirs), theirs)


def test_exact_angles_stay_exact():
    theirs = pcvl.Circuit(2) // BS.H() // (1, PS(sympy.pi / 2)) // pcvl.PERM([1, 0])
    expected = np.array([[0, qualg.sqrt(-1)], [1, 0]]) @ beam_splitter()
    assert (Circuit.from_perceval(theirs).transfer == expected).all()


def test_circuits_nest_to_any_depth():
    inner = pcvl.Circuit(3).add(0, pcvl.PERM([1, 2, 0])).add(1, BS.Ry(0.4))
    middle = pcvl.Circuit(4).add(1, inner, merge=False).barrier().add(0, BS())
    unitary = pcvl.Unitary(pcvl.Matrix(np.linalg.qr([[1, 2j], [3, 4]])[0]))
    theirs = pcvl.Circuit(6).add(2, middle, merge=False).add(1, unitary)
    assert_same(Circuit.from_perceval(theirs), theirs)


def test_parameters_and_their_expressions_become_real_symbols():
    a, b, r, known = map(pcvl.P, ["a", "b", "r", "known"])
    theirs = pcvl.Circuit(2) // BS(a, phi_tr=b) // PS(2 * a - b + known) // BS.H(BS.r_to_theta(r))
    known.set_value(0.25)
    circuit = Circuit.from_perceval(theirs)
    assert qualg.free_symbols(circuit) == {name: sympy.Symbol(name, real=True) for name in "abr"}
    values = {"a": 4.0, "b": 1.1, "r": 0.3}
    for parameter in a, b, r:
        parameter.set_value(values[parameter.name])
    assert_same(circuit, theirs, values)
    assert_same(circuit.subs(values), theirs)


def test_a_reflectivity_gives_the_formulas_of_our_splitter():
    circuit = Circuit.from_perceval(BS.H(BS.r_to_theta(pcvl.P("r"))))
    assert (circuit.transfer == beam_splitter(sympy.Symbol("r", real=True))).all()


def test_a_name_is_never_read_as_a_formula():
    circuit = Circuit.from_perceval(PS(pcvl.P("pi")))
    assert circuit == Circuit(1).phase(0, sympy.Symbol("pi", real=True))


def test_a_processor_brings_its_loss_and_its_wiring():
    processor = pcvl.Processor("SLOS", 3).add(0, pcvl.LC(0.36)).add([2, 0], BS.H(1.0))
    cos, sin = np.cos(0.5), np.sin(0.5)
    expected = [[-0.8 * cos, 0, sin], [0, 1, 0], [0.8 * sin, 0, cos]]
    assert np.allclose(Circuit.from_perceval(processor).transfer, expected)


def test_a_noise_model_is_not_dropped_in_silence():
    processor = pcvl.Processor("SLOS", BS(), noise=pcvl.NoiseModel(transmittance=0.5))
    with pytest.warns(UserWarning, match="noise model is left out"):
        Circuit.from_perceval(processor)


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (pcvl.PBS(), "PBS.*polarization"),
        (pcvl.Circuit(2) // pcvl.HWP(0.1), "HWP.*polarization"),
        (pcvl.TD(1), "TD.*time delay"),
        (PS(0.1, max_error=0.1), "PS.*max_error"),
    ],
)
def test_what_has_no_transfer_matrix_is_refused_by_name(component, message):
    with pytest.raises(ValueError, match=message):
        Circuit.from_perceval(component)
