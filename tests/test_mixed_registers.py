"""Memory qubits beside photons: algebra, files and other processes."""

import os
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import qualg
from qualg import Variable, outer_product, sqrt
from qualg.measure import outcomes
from qualg.scalars import InnerProductFunction
from qualg_fock import (
    Gaussian,
    create,
    number_projector,
    number_state,
    photon_counting,
    splitter,
    to_integral_form,
    to_packet_form,
)
from qualg_qudit import gates, ket

SAMPLE = Path(__file__).with_name("data") / "registers-1.json"
mu = InnerProductFunction("phi", "psi")
both_forms = pytest.mark.parametrize("form", [to_packet_form, to_integral_form])


def node(mode, packet):
    return (ket("0") @ number_state() + ket("1") @ number_state({mode: 1}, packet=packet)) / sqrt(2)


def samples():
    joint = node("a", "phi") @ ket([11], 12) * Variable("x")
    return {
        "packets": joint,
        "integral": to_integral_form(joint),
        "operator": outer_product(to_integral_form(joint), ket("2", 3)),
        "gate": gates.rx(sympy.Symbol("t", real=True)) @ gates.T,
        "zero": 0 * gates.CNOT,
        "base operator": next(iter(gates.X))[0],
    }


@both_forms
def test_which_path_information_in_a_photon_dephases_its_memory(form):
    left, right = (number_state(a=1, packet=name) for name in ("phi", "psi"))
    state = form(ket("0") @ left + ket("1") @ right) / sqrt(2)
    for reduced in state.partial_trace([0]), state.to_density().partial_trace([0]):
        assert reduced.to_numpy({mu: 0.5j}).tolist() == [[0.5, -0.25j], [0.25j, 0.5]]


@both_forms
def test_one_click_behind_a_splitter_entangles_two_memories(form):
    # The photons of both nodes make up site 1, so the memories are sites 0 and 2.
    state = splitter(["a", "b"]) * form(node("a", "phi") @ node("b", "psi"))
    click = outcomes(state, photon_counting(["a", "b"], 2))[1, 0]
    assert click.probability == Fraction(1, 4)
    memories = click.post_meas_state.partial_trace([0, 2])
    assert qualg.fidelity(memories, ket("01") + ket("10")) == (1 + mu.real) / 2


@both_forms
def test_the_tensor_product_is_associative_across_kinds(form):
    qubit, photon, qutrit = ket("+"), form(number_state(a=1)), ket("2", 3)
    assert (qubit @ photon) @ (qutrit @ photon) == qubit @ ((photon @ qutrit) @ photon)


@both_forms
def test_operators_on_a_memory_and_on_a_mode_leave_each_other_alone(form):
    state = form(node("a", "phi") @ number_state(b=1))
    assert gates.X.on(0) * create("b") * state == create("b") * gates.X.on(0) * state
    absorb = form(outer_product(number_state(), number_state(a=1, packet="psi")))
    expected = mu.conjugate() * ket("1") @ form(number_state(b=1)) / sqrt(2)
    assert absorb.on("a") * state == expected


def test_a_continuum_projector_acts_on_its_own_mode():
    state = to_integral_form(node("a", "phi") @ node("b", "psi"))
    projector = number_projector(a=1)
    assert projector.to_operator().on("a") * state == projector * state


def test_states_and_operators_come_back_from_a_file(tmp_path):
    qualg.save(samples(), tmp_path / "file.json")
    for loaded in qualg.load(tmp_path / "file.json"), qualg.load(SAMPLE):
        assert loaded == samples()
        np.testing.assert_array_equal(loaded["zero"].to_numpy(), np.zeros((4, 4)))


def picklable():
    actions = [gates.X.on(1), splitter(["a", "b"]) * create("a"), number_projector(a=1)]
    scalars = [(mu + sqrt(2)) * (Variable("x") - sympy.pi), sqrt(1 - Variable("x"))]
    return [*samples().values(), *actions, *scalars, Gaussian(width=Variable("x"))]


def test_pickles_are_equal_and_hash_alike_in_another_process():
    objects = picklable()
    assert len(set(objects)) == len(objects)
    program = (
        "import pickle, runpy, sys, qualg\n"
        "qualg.Variable('x', conjugate=True)\n"
        "fresh = runpy.run_path(sys.argv[1])['picklable']()\n"
        "loaded = pickle.load(sys.stdin.buffer)\n"
        "assert loaded == fresh and list(map(hash, loaded)) == list(map(hash, fresh))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "12345"}
    command = [sys.executable, "-c", program, __file__]
    subprocess.run(command, input=pickle.dumps(objects), env=environment, check=True)
