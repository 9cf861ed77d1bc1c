"""An experiment draws its sources, detectors and qubits at their modes."""

import pytest

import qualg
from qualg_povm import Circuit, Detector, Emitter, Experiment, Photon
from qualg_qudit import ket

PAIR = Emitter((ket("010") + ket("101")) / qualg.sqrt(2))
CIRCUIT = Circuit(5).splitter(1, 2).loss(0, 0.5).splitter(3, 4)
ENDS = [("Emitter", "q0 |1⟩"), ("└▷", "q0 |0⟩"), ("2", "D 1"), ("Photon", " 3"), ("4", "D 0")]


def experiment(transfer=CIRCUIT):
    return Experiment(
        transfer, {(0, 1): PAIR, 3: Photon()}, 0.9, {4: Detector(), 2: Detector()}, [(1, 0)]
    )


@pytest.mark.parametrize("transfer", [CIRCUIT, CIRCUIT.transfer], ids=["circuit", "matrix"])
def test_each_wire_runs_from_its_source_to_its_level_or_its_place_in_the_outcome(transfer):
    lines = [line.strip() for line in str(experiment(transfer)).splitlines()]
    wires = [line for line in lines if any(f"{mode} ──" in line for mode in range(5))]
    for wire, (start, end) in zip(wires, ENDS, strict=True):
        assert wire.startswith(start)
        assert wire.endswith(end)


def test_the_figure_has_each_label_at_the_height_of_its_mode():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    figure, ax = pyplot.subplots()
    try:
        assert experiment().plot(ax) is figure
    finally:
        pyplot.close(figure)
    heights = {text.get_text(): text.get_position()[1] for text in ax.texts}
    assert heights["q0 |1⟩"] == heights["T=0.5"] != heights["q0 |0⟩"]
    assert heights["Emitter"] == (heights["q0 |0⟩"] + heights["q0 |1⟩"]) / 2
    assert heights["Photon"] == heights["3"]
