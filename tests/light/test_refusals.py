"""Shapes, windows and filters that cannot exist, or cannot go together, are refused by name."""

import numpy as np
import pytest
import sympy

import qualg
from qualg_fock import Gaussian, Lorentzian, Mixture
from qualg_povm import (
    Coherent,
    Detector,
    Experiment,
    Heralded,
    Pairs,
    Photon,
    Squeezed,
    Thermal,
    beam_splitter,
    effective_povm,
)
from qualg_qudit import ket

x, w = sympy.symbols("x w", real=True)
H, PHOTONS = beam_splitter(), {0: Photon(), 1: Photon()}
PULSE, LINE = Gaussian(width=1), Lorentzian(width=1, dephasing=0.25)

# Each gives a packet and a detector for a value; then come a good value, a bad one and the error.
PARAMETERS = {
    "window": (lambda v: (PULSE, Detector(window=(1, v))), 2.0, 0.5, "ends before it starts"),
    "band": (lambda v: (PULSE, Detector(filter=(1, v))), 2.0, 0.5, "ends before it starts"),
    "gain": (lambda v: (PULSE, Detector(filter=v * sympy.exp(-(w**2)))), 1.0, 1.1, "has gain"),
    "cavity": (lambda v: (LINE, Detector(filter=v / (1 - sympy.I * w))), 1.0, 1.1, "has gain"),
    "weight": (lambda v: (Mixture({PULSE: v, LINE: 1 - v}), None), 1.0, 1.5, "weight"),
    "width": (lambda v: (Gaussian(width=v), None), 0.1, -0.1, "width"),
    "dephasing": (lambda v: (Lorentzian(width=1, dephasing=v), None), 0.0, -0.1, "dephasing"),
}


def experiment(packet, detector):
    return Experiment(H, PHOTONS, [packet, Gaussian(width=2)], detector)


def povm(packet, detector):
    return effective_povm(H, 1, [packet, Gaussian(width=2)], detector)


def heralded(packet, detector):
    return povm(packet, detector).herald(ket("011"), (1, 1), [1, 2])


def coincidence(thing, values):
    if isinstance(thing, Heralded):
        return thing.to_numpy(values).probability
    if isinstance(thing, Experiment):
        return thing.probability((1, 1), values)
    return thing.to_numpy(values)[1, 1][..., 3, 3]


@pytest.mark.parametrize("build", [experiment, povm, heralded])
@pytest.mark.parametrize("name", PARAMETERS)
def test_a_bad_value_is_refused_on_every_route(name, build):
    parts, good, bad, message = PARAMETERS[name]
    symbolic = build(*parts(x))
    assert abs(coincidence(symbolic, {x: good})) < 1 / 2
    for route in (
        lambda: coincidence(build(*parts(bad)), {}),
        lambda: coincidence((povm if build is heralded else build)(*parts(x)).subs({x: bad}), {}),
        lambda: coincidence(symbolic, {x: bad}),
        lambda: coincidence(symbolic, {x: np.array([[good, good], [bad, good]])}),
    ):
        with pytest.raises(ValueError, match=message):
            route()


def test_a_callable_with_gain_is_refused():
    with pytest.raises(ValueError, match="has gain"):
        experiment(PULSE, Detector(filter=lambda w: 1.1 * np.exp(-(w**2)))).probability((1, 1))


@pytest.mark.parametrize("source", [Coherent(1), Thermal(1), Squeezed(1), Pairs(1)], ids=str)
@pytest.mark.parametrize("packet", [LINE, Mixture({PULSE: 0.5, LINE: 0.5})], ids=["line", "mixed"])
def test_dephasing_needs_a_bound_on_the_photons(source, packet):
    sources = {(0, 1) if isinstance(source, Pairs) else 0: source}
    with pytest.raises(ValueError, match="dephasing on a source with no bound"):
        Experiment(H, sources, [packet]).probability((1, 1))
    with pytest.raises(ValueError, match="dephasing on a source with no bound"):
        Experiment(H, sources, ["f"]).probability((1, 1), {"f": packet})


@pytest.mark.parametrize("detector", [Detector(window=(0, 1)), Detector(filter=(0, 1))])
def test_schmidt_modes_meet_no_window_or_filter(detector):
    with pytest.raises(ValueError, match="a window or a filter on Schmidt modes"):
        Experiment(H, {(0, 1): Pairs(1, (0.5, 0.5))}, [PULSE], detector).probability((1, 1))


def test_a_bare_formula_cannot_be_averaged_over_a_mixed_packet():
    formula = Experiment(H, PHOTONS).probability((1, 1))
    with pytest.raises(ValueError, match="is a mixed packet"):
        qualg.evaluate(formula, {"phi": LINE, "psi": PULSE})
