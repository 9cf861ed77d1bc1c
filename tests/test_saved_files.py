"""A file of format version 2 opens whole, and only what needs that version claims it."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import qualg
from qualg_fock import (
    Gaussian,
    Lorentzian,
    Mixture,
    annihilate,
    create,
    linear_optics,
    number_operator,
)
from qualg_povm import (
    Circuit,
    Coherent,
    Detector,
    Emitter,
    Experiment,
    Pairs,
    Photon,
    Squeezed,
    Thermal,
    beam_splitter,
    effective_povm,
)
from qualg_qudit import gates, ket

SAMPLE = Path(__file__).with_name("data") / "light-2.json"
p = sympy.Symbol("p", positive=True)
w, x = sympy.symbols("w x", real=True)
H, LINE = beam_splitter(), Lorentzian(width=1, dephasing=0.3)
CIRCUIT = Circuit(3).splitter(0, 1, p).phase(1, x).loss(0, Fraction(9, 10))

NEW_NODES = {
    "rounded": qualg.expand((0.1 * qualg.Variable("a") + 0.7) ** 2),
    "on sites": gates.X.on(1),
    "action": annihilate("a", "f") * create("a", "g") + p * number_operator("b"),
    "optics": linear_optics(H, ["a", "b"]) * create("a", "f"),
    "cases": Detector(filter=sympy.Piecewise((1, abs(w) < p), (0, True))),
}
CONTENT = NEW_NODES | {
    "sources": [Coherent(0.5j, True), Thermal(p), Squeezed(p, x), Pairs(0.1, (p, 1 - p))],
    "detectors": [Detector(p, 1e-6, 2, pixels=4), Detector(filter=(-1, sympy.oo))],
    "mixture": Mixture({Gaussian(width=1, delay=0.25): p, Lorentzian(width=2): 1 - p}),
    "link": Experiment(
        CIRCUIT,
        {0: Emitter(0.6 * ket("00") + 0.8 * ket("11")), 1: Photon(0.8, 0.02)},
        0.9,
        {0: Detector(resolution=1)},
        qubits=[(1, 2)],
        noise={x: 0.1},
    ),
    "gated": Experiment(H, {0: Photon(), 1: Photon()}, [LINE, LINE], Detector(window=(0, 1.5))),
    "gated POVM": effective_povm(H, 1, [LINE, LINE], Detector(window=(0, 1.5))),
}


def saved_version(thing, path):
    qualg.save(thing, path)
    return json.loads(path.read_bytes())["version"]


def test_a_file_of_format_2_opens():
    assert json.loads(SAMPLE.read_bytes())["version"] == 2
    loaded = qualg.load(SAMPLE)
    assert loaded == CONTENT
    # The windowed dip of light/test_lines.py.
    assert loaded["gated"].probability((1, 1)) == pytest.approx(0.0687763405904)


@pytest.mark.parametrize("name", NEW_NODES)
def test_a_new_node_claims_version_2(name, tmp_path):
    assert saved_version([1, NEW_NODES[name]], tmp_path / "file.json") == 2


@pytest.mark.parametrize("thing", [p * ket("0"), gates.H, effective_povm(H, 1), '{"action": '])
def test_anything_else_stays_at_version_1(thing, tmp_path):
    assert saved_version(thing, tmp_path / "file.json") == 1
