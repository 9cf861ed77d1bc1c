"""Every part of real light comes back from a file, and gives the same answers."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy import Heaviside, I, Piecewise, exp

import qualg
from qualg_fock import Gaussian, Lorentzian, Mixture, Spectrum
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
from qualg_qudit import ket

p, g = sympy.symbols("p g", positive=True)
w, x = sympy.symbols("w x", real=True)
H, CLICK, PHOTONS = beam_splitter(), Detector(0.9, resolution=1), {0: Photon(), 1: Photon()}
PURE = [Gaussian(width=1.0, delay=0.25), Lorentzian(width=1.5, center=0.5)]
NODE = 0.6 * ket("00") + 0.8j * ket("11")

SOURCES = [
    Photon(p, Fraction(1, 50)),
    Coherent(0.3 - 0.2j),
    Coherent(sympy.sqrt(p), random_phase=True),
    Thermal(p / 3),
    Squeezed(p, sympy.pi / 3),
    Pairs(0.1),
    Pairs(g, schmidt=(p, 1 - p)),
    Emitter(NODE),
    Emitter(p * NODE.to_density() + (1 - p) * ket("01").to_density()),
]
DETECTORS = [
    Detector(p, 1e-6, 2, pixels=4),
    Detector(window=(0, 1.5)),
    Detector(window=(p, math.inf)),
    Detector(window=(-sympy.oo, Fraction(1, 3))),
    Detector(filter=(-1, g), window=(0, 2)),
    Detector(filter=(0.25, math.inf)),
    Detector(filter=1 / (1 - 2 * I * w / g)),
    Detector(filter=sympy.Lambda(x, exp(-(x**2) / 2 + I * x))),
    Detector(filter=Heaviside(w - p)),
    Detector(filter=Piecewise((1, abs(w) < 1), (0.5, (w >= 1) & (w <= 2)), (0, True))),
    Detector(filter=Piecewise((0, (w < -g) | (w > g)), (sympy.cos(w), True))),
    Detector(filter=sympy.Max(0, 1 - abs(w))),
    Detector(filter=sympy.sinc(w) * sympy.sech(w)),
]
PACKETS = [
    [Lorentzian(width=g, dephasing=p), Lorentzian(width=1, delay=0.5)],
    [Mixture({PURE[0]: p, PURE[1]: 1 - p}), PURE[0]],
    [Mixture({Lorentzian(width=1, dephasing=p): 0.25, Lorentzian(width=2): 0.75})] * 2,
    [Spectrum([-1, 0, 2], [0, 1j, 0.5], delay=0.5), PURE[0]],
    ["f", "h"],
]


@pytest.fixture
def reloaded(tmp_path):
    def through_a_file(thing):
        qualg.save(thing, tmp_path / "thing.json")
        loaded = qualg.load(tmp_path / "thing.json")
        assert loaded == thing
        return loaded

    return through_a_file


def answer(thing):
    values = dict.fromkeys(thing.symbols, 0.4)
    if isinstance(thing, Experiment):
        return thing.probability((1, 1), values)
    return thing.to_numpy(values)[1, 1][3, 3].real


def assert_same_answer(loaded, thing):
    assert answer(loaded) == pytest.approx(answer(thing), rel=1e-12)
    assert answer(thing) > 1e-6


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: type(source).__name__)
def test_sources(reloaded, source):
    sources = {(2, 0) if isinstance(source, Pairs) else 0: reloaded(source), 1: Coherent(0.5)}
    experiment = Experiment(Circuit(3).splitter(0, 1), sources, 0.9j, {1: CLICK, 0: Detector()})
    assert_same_answer(reloaded(experiment), experiment)


@pytest.mark.parametrize("detector", DETECTORS)
def test_detectors(reloaded, detector):
    experiment = Experiment(H, PHOTONS, PURE, {0: reloaded(detector), 1: CLICK})
    assert_same_answer(reloaded(experiment), experiment)
    assert_same_answer(reloaded(effective_povm(H, 1, PURE, [detector, CLICK])), experiment)


@pytest.mark.parametrize("packets", PACKETS)
def test_packets(reloaded, packets):
    experiment = Experiment(H, PHOTONS, packets)
    assert_same_answer(reloaded(experiment), experiment)
    assert_same_answer(reloaded(effective_povm(H, 1, packets)), experiment)


@pytest.mark.parametrize(("names", "expected"), [("ff", 0), ("fh", 1 / 4)])
def test_a_file_remembers_which_photons_share_a_draw(reloaded, names, expected):
    lines = dict.fromkeys(names, Lorentzian(width=2, dephasing=1))
    arguments = list(names), Detector(window=(0, 40))
    for named in (Experiment(H, PHOTONS, *arguments), effective_povm(H, 1, *arguments)):
        assert answer(reloaded(named.subs(lines))) == pytest.approx(expected)


def test_named_packets_behind_a_window_take_their_shapes_after_loading(reloaded):
    gate, lines = Detector(window=(0, 1.5)), dict.fromkeys("fh", Lorentzian(width=1, dephasing=0.3))
    for named in (Experiment(H, PHOTONS, ["f", "h"], gate), effective_povm(H, 1, ["f", "h"], gate)):
        assert answer(reloaded(named).subs(lines)) == pytest.approx(0.0687763405904)


def test_noise_and_qubits(reloaded):
    circuit = Circuit(2).splitter(0, 1).phase(0, x)
    noisy = reloaded(Experiment(circuit, {0: Photon()}, qubits=[(0, 1)], noise={x: g}))
    fidelity = noisy.herald(()).to_numpy({g: 0.7}).fidelity(ket("+"))
    assert fidelity == pytest.approx((1 + math.exp(-(0.7**2) / 2)) / 2)


def test_a_python_callable_is_refused_with_a_pointer_to_sympy(tmp_path):
    detector = Detector(filter=lambda w: np.exp(-(w**2)))
    for thing in (
        detector,
        Experiment(H, PHOTONS, PURE, detector),
        effective_povm(H, 1, PURE, detector),
    ):
        with pytest.raises((TypeError, ValueError), match="SymPy expression"):
            qualg.save(thing, tmp_path / "thing.json")
    assert not list(tmp_path.iterdir())
