"""Light and detectors that cannot exist are refused by name, whenever their values are given."""

import math

import numpy as np
import pytest
import sympy

from qualg_povm import (
    Circuit,
    Coherent,
    Detector,
    Experiment,
    Pairs,
    Photon,
    Squeezed,
    Thermal,
    beam_splitter,
    effective_povm,
)

x, y = sympy.symbols("x y", real=True)
H, PHOTONS, SHIFTED = beam_splitter(), {0: Photon(), 1: Photon()}, Circuit(2).phase(0, y)


@pytest.mark.parametrize(
    ("build", "good", "bad", "message"),
    [
        (lambda v: Experiment(H, {0: Photon(0.5, v)}), 1.0, 1.01, "g2 times brightness"),
        (lambda v: Experiment(H, {0: Photon(1, v)}), 0.0, -0.1, "g2 must not be negative"),
        (lambda v: Experiment(H, {0: Thermal(v)}), 0.0, -1e-15, "mean must not be negative"),
        (lambda v: Experiment(H, {0: Thermal(v)}), 1e9, math.inf, "finite|infinity"),
        (lambda v: Experiment(H, {0: Coherent(v)}), -1.0, math.nan, "finite|NaN"),
        (lambda v: Experiment(H, {0: Squeezed(v)}), -1.0, 1j, "real"),
        (lambda v: Experiment(H, {(0, 1): Pairs(v)}), 0.0, -0.1, "mean must not be negative"),
        (lambda v: Experiment(H, {(0, 1): Pairs(1, (0.5, v))}), 0.5, 0.4, "must sum to 1"),
        (lambda v: Experiment(H, {(0, 1): Pairs(1, (v, 1 - v))}), 1.0, 1.5, "schmidt must not be"),
        (lambda v: Experiment(SHIFTED, {0: Photon()}, noise={y: v}), 0.0, -1.0, "deviation"),
    ],
)
def test_a_bad_value_is_refused_at_once_in_subs_and_in_a_sweep(build, good, bad, message):
    assert 0 <= build(x).probability((0, 0), {x: good}) <= 1
    with pytest.raises(ValueError, match=message):
        build(bad)
    with pytest.raises(ValueError, match=message):
        build(x).subs({x: bad})
    with pytest.raises(ValueError, match=message):
        build(x).probability((0, 0), {x: np.array([good, bad])})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Detector(window=(2, 1)), "window ends before it starts"),
        (lambda: Detector(window=(2e-18, 1e-18)), "window ends before it starts"),
        (lambda: Detector(filter=(2, 1)), "filter ends before it starts"),
        (lambda: Detector(pixels=0), "pixels must be at least 1"),
        (lambda: Experiment(H, {0: Pairs(1)}), "Pairs takes a tuple of 2 inputs"),
        (lambda: Experiment(H, {(0, 1): Thermal(1)}), "Thermal takes one input"),
        (lambda: Experiment(H, {0: Thermal(1)}).probabilities(), "give its Detector a resolution"),
        (lambda: Experiment(SHIFTED, PHOTONS, 1, noise={x: 1}), "noise names x"),
        (
            lambda: Experiment(SHIFTED, PHOTONS, 1, noise={y: 1}).probability((1, 1), {y: 0}),
            "y, which noise averages over",
        ),
    ],
)
def test_the_error_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("overlaps", [0.9, None, ["f", "h"]])
@pytest.mark.parametrize("detector", [Detector(window=(0, 1)), Detector(filter=(0, 1))])
def test_windows_and_filters_need_shapes(overlaps, detector):
    with pytest.raises(ValueError, match="needs packets that have shapes"):
        Experiment(H, PHOTONS, overlaps, detector).probability((1, 1))
    with pytest.raises(ValueError, match="needs packets that have shapes"):
        effective_povm(H, 1, overlaps, detector)[1, 1]
