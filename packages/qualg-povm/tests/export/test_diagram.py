from fractions import Fraction

import numpy as np
import pytest
import sympy

from qualg_povm import Circuit, fourier_splitter
from qualg_povm._export.diagram import columns, of_matrix, text
from qualg_povm._export.diagram_figure import figure

ENDS = {
    "inputs": {(0, 2): ("source", "Pairs")},
    "outputs": {(1, 0): ("qubit", "q"), (2,): ("detector", "$click")},
}


def assert_drawn(drawing, *lines):
    assert drawing.splitlines() == list(lines)


def test_a_splitter_shows_its_order_and_the_wires_that_it_only_passes():
    circuit = Circuit(3).splitter(2, 0, Fraction(1, 3)).loss(1, 0.99999)
    assert_drawn(
        str(circuit.phase(0, sympy.Symbol("x"))),
        "0 ──○───────[φ=x]──────── 0",
        "    │ T=1/3",
        "1 ──┼───────[T=0.99999]── 1",
        "    │",
        "2 ──●──────────────────── 2",
    )
    assert repr(circuit) == "<Circuit of 3 modes and 2 parts>"


def test_a_box_numbers_its_ports_and_a_permutation_names_its_targets():
    circuit = Circuit(3).add(fourier_splitter(2), (2, 0))
    assert_drawn(
        str(circuit.add([[0, 0, 1], [1, 0, 0], [0, 1, 0]], range(3))),
        "    ┌───┐",
        "0 ──┤1  ├──╳→1── 0",
        "    │ U │  │",
        "1 ──┼───┼──╳→2── 1",
        "    │   │  │",
        "2 ──┤0  ├──╳→0── 2",
        "    └───┘",
    )


def test_a_rectangle_has_only_its_own_ports():
    assert_drawn(
        text(of_matrix(1, 2)), "    ┌───┐", "0 ──┤0  ├── 0", "    │ T │", "1 ──┤1  │", "    └───┘"
    )


def test_sources_detectors_and_rails_stand_at_their_modes():
    assert_drawn(
        text(Circuit(3)._diagram()._replace(**ENDS)).replace("\n\n", "\n"),
        "Pairs on (0, 2) ▷ 0 ── 0 ◇ q |1⟩",
        "                  1 ── 1 ◇ q |0⟩",
        "         with 0 ▷ 2 ── 2 D $click",
    )


def test_a_bracket_joins_the_adjacent_inputs_of_a_source():
    assert_drawn(
        text(Circuit(3)._diagram()._replace(inputs={(0, 1, 2): ("source", "Emitter")})),
        "Emitter ┬▷ 0 ── 0",
        "        │",
        "        ├▷ 1 ── 1",
        "        │",
        "        └▷ 2 ── 2",
    )


def test_a_label_is_a_formula_with_greek_letters():
    eta, phi, beta, p, other = sympy.symbols("eta_1 phi beta_max p2 zetas", positive=True)
    circuit = Circuit(1).loss(0, 1 - eta**2).phase(0, phi).phase(0, sympy.pi * beta / 2)
    assert_drawn(
        str(circuit.loss(0, sympy.sqrt(p)).loss(0, other**2.5)),
        "0 ──[T=1 - η₁²]──[φ]──[φ=π β_max/2]──[T=√p₂]──[T=zetas^2.5]── 0",
    )


@pytest.fixture
def long_circuit():
    circuit, rng = Circuit(6), np.random.default_rng(0)
    for k in range(1, 81):
        circuit = circuit.splitter(*rng.permutation(6)[:2], Fraction(1, 100 + k))
    return circuit


def test_columns_keep_the_order_on_each_mode_and_do_not_overlap(long_circuit):
    diagram = long_circuit._diagram()
    arranged = columns(diagram)
    for mode in range(6):
        met = [part for column in arranged for part in column if mode in part.modes]
        assert met == [part for part in diagram.parts if mode in part.modes]
    for column in arranged:
        wires = [wire for part in column for wire in range(min(part.modes), max(part.modes) + 1)]
        assert len(wires) == len(set(wires))


def test_a_long_circuit_is_folded_and_loses_no_part(long_circuit):
    drawing = str(long_circuit)
    assert max(map(len, drawing.splitlines())) <= 100
    assert drawing.count("●") == drawing.count("○") == drawing.count("T=1/") == 80


@pytest.fixture
def pyplot():
    module = pytest.importorskip("matplotlib.pyplot")
    module.switch_backend("agg")
    yield module
    module.close("all")


def test_a_figure_shows_every_label_whole_and_apart(pyplot, long_circuit):
    diagram = long_circuit.add(fourier_splitter(3), (4, 0, 2))._diagram()._replace(**ENDS)
    drawn = figure(diagram)
    drawn.canvas.draw()
    words = drawn.axes[0].texts
    expected = {part.label for part in diagram.parts} | {"q |0⟩", "$click", "with 0"}
    assert expected <= {word.get_text() for word in words}
    boxes = [word.get_window_extent() for word in words]
    assert all(drawn.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_circuit_plots_on_the_axes_that_it_is_given(pyplot):
    whole, (first, second) = pyplot.subplots(2)
    assert Circuit(2).phase(0, 0.5).plot(second) is whole
    assert "φ=0.5" in [word.get_text() for word in second.texts]
    assert not first.texts
