import math
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import qualg
from qualg.scalars import Variable
from qualg_povm import POVM, Detector, beam_splitter, effective_povm
from qualg_qudit import ket

DATA = Path(__file__).parents[1] / "data"
VALUES = {"<phi|psi>": 0.6j, "e": 0.7, "t": 0.3}


@pytest.fixture
def station():
    detectors = [Detector(Variable("e"), 1e-3, 1), Detector(Fraction(4, 5))]
    povm = effective_povm(beam_splitter(sympy.Symbol("t", positive=True)), (1, 2), None, detectors)
    return povm.group({(1, 0): "left_$"})


@pytest.fixture
def reference(brute_force):
    transfer = np.sqrt([[0.3, 0.7], [0.7, 0.3]]) * [[1, 1], [1, -1]]
    detectors = [Detector(0.7, 1e-3, 1), Detector(0.8)]
    elements = brute_force(transfer, (1, 2), [[1, 0.6j], [-0.6j, 1]], detectors)
    elements["left_$"] = elements.pop((1, 0))
    return elements


def test_a_povm_survives_saving_and_pickling(station, reference, assert_matches, tmp_path):
    qualg.save(station.compute(), tmp_path / "povm.json")
    for copy in qualg.load(tmp_path / "povm.json"), pickle.loads(pickle.dumps(station)):
        assert copy == station
        assert hash(copy) == hash(station)
        assert copy.detectors[1].efficiency == Fraction(4, 5)
        assert_matches(copy.to_numpy(VALUES), reference)
    assert station != station.subs({"e": 1})


def test_a_file_of_the_first_release_opens(reference, assert_matches):
    assert_matches(qualg.load(DATA / "povm-1.json").to_numpy(VALUES), reference)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"outcomes": []}, "all counts"),
        ({"detectors": 1}, "damaged"),
        ({"overlaps": 0.5}, "overlaps must be a matrix"),
        ({"max_photons": [10**30, 10**30]}, "all counts"),
    ],
)
def test_damaged_data_is_refused(station, change, message):
    with pytest.raises(ValueError, match=message):
        POVM._from_data_(station._to_data_() | change)


def test_a_povm_beyond_the_default_limit_opens_and_works_once_the_limit_is_raised(tmp_path):
    clicks = effective_povm(beam_splitter(), 10**9, 0.9, Detector(resolution=1), max_memory=1e40)
    qualg.save(clicks, tmp_path / "large.json")
    loaded = qualg.load(tmp_path / "large.json")
    assert loaded == clicks
    for use in loaded.to_numpy, loaded.compute, lambda: loaded[1, 0], lambda: loaded.basis:
        with pytest.raises(MemoryError, match="the limit is 4 GB"):
            use()

    small = qualg.load(DATA / "povm-1.json")
    small.max_memory = 10
    with pytest.raises(MemoryError):
        small["left_$"]
    small.max_memory = 1e9
    assert sum(small.to_numpy(VALUES).values()) == pytest.approx(np.eye(6))


def test_loading_does_not_expand_a_parameter(station):
    huge = math.prod(Variable(f"x{k}") + 1 for k in range(60))
    loaded = POVM._from_data_(station._to_data_() | {"transfer": [[huge, huge], [huge, huge]]})
    assert len(loaded.symbols) == 62


def test_npz_holds_plain_arrays(station, reference, tmp_path):
    station.to_npz(tmp_path / "povm.npz", VALUES)
    with np.load(tmp_path / "povm.npz", allow_pickle=False) as file:
        arrays = dict(file)
    left = list(arrays["outcomes"]).index("left_$")
    np.testing.assert_allclose(arrays["elements"][left], reference["left_$"], atol=1e-14)
    np.testing.assert_allclose(arrays["kraus"] @ arrays["kraus"], arrays["elements"], atol=1e-14)
    assert arrays["basis"].tolist() == [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [1, 2]]
    assert arrays["efficiency"].tolist() == [0.7, 0.8]
    assert arrays["resolution"].tolist() == [1, 0]
    assert arrays["overlaps"][0, 1] == 0.6j


def test_npz_holds_a_sweep(tmp_path):
    effective_povm(beam_splitter()).to_npz(tmp_path / "dip.npz", {"<phi|psi>": [0, 1]})
    with np.load(tmp_path / "dip.npz") as file:
        coincidence = file["outcomes"].tolist().index([1, 1])
        np.testing.assert_allclose(file["elements"][coincidence, :, 3, 3], [0.5, 0])


def test_qutip_gets_the_dimensions_of_the_inputs(station, reference):
    qutip = pytest.importorskip("qutip")
    element = station.to_qutip(VALUES)["left_$"]
    assert element.dims == [[2, 3], [2, 3]]
    expected = reference["left_$"][4, 4]
    assert qutip.expect(element, qutip.basis([2, 3], [1, 1])) == pytest.approx(expected)
    root = station.to_qutip(VALUES, kraus=True)["left_$"]
    np.testing.assert_allclose((root.dag() * root).full(), reference["left_$"], atol=1e-14)


def test_latex_lists_the_entries_and_a_notebook_shows_the_first(station):
    assert r"\langle 01|M_{\text{1,0}}|01\rangle &= \frac{1}{2}" in (
        effective_povm(beam_splitter()).to_latex()
    )
    assert r"M_{\text{left}\_\$}" in station.to_latex()
    preview = effective_povm(beam_splitter(), 3)._repr_latex_()
    assert preview.count(r"\\") == 24
    assert "(28 elements)" in preview


def test_latex_breaks_a_long_entry_into_lines():
    missed = effective_povm([[1]], 4, detectors=Detector(Variable("e"))).to_latex()
    lines = r"|4\rangle&=1-4e+6e^{2}\\&\quad+e^{3}(e-4)"
    assert lines in "".join(missed.replace(r"\,", "").split())


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


@pytest.mark.usefixtures("pyplot")
def test_heat_maps_show_both_parts_of_a_complex_element(station, reference):
    figure = station.plot(VALUES, ["left_$"])
    figure.canvas.draw()
    real, imaginary = (ax.images[0].get_array() for ax in figure.axes[:2])
    np.testing.assert_allclose(real + 1j * imaginary, reference["left_$"], atol=1e-14)


@pytest.mark.usefixtures("pyplot")
def test_curves_show_the_dip_and_the_fidelity():
    mu = np.linspace(0, 1, 5)
    povm = effective_povm(beam_splitter())
    ax = povm.plot_curve((1, 1), {"<phi|psi>": mu})
    curves = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert set(curves) == {"(0, 2)", "(1, 1)", "(2, 0)"}
    np.testing.assert_allclose(curves["(1, 1)"], (1 - mu**2) / 2)

    pair = (ket("00") + ket("11")) / qualg.sqrt(2)
    swept = povm.herald(pair @ pair, (1, 0), [1, 3]).to_numpy({"<phi|psi>": mu})
    (line,) = swept.plot(ket("01") + ket("10")).lines
    np.testing.assert_allclose(line.get_xydata(), np.c_[np.full(5, 0.25), (1 + mu) / 2])
