import tracemalloc

import numpy as np
import pytest

from qualg_povm import Detector, beam_splitter, effective_povm


def bucket(inputs, limit):
    return effective_povm([[0.25] * inputs], 1, 0.9, Detector(resolution=1), max_memory=limit)


def test_many_inputs_into_one_detector_stay_within_the_limit():
    tracemalloc.start()
    try:
        silent = bucket(10, 4e7).to_numpy()[0,]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4e7
    assert silent[1, 1] == pytest.approx(1 - 0.25**2)
    with pytest.raises(MemoryError, match="12 inputs"):
        bucket(12, 4e7).compute()


def test_exact_rows_are_weighed_as_they_appear():
    povm = effective_povm(beam_splitter(), 10, max_memory=1e7)
    assert len(povm[1, 0]) == 4
    with pytest.raises(MemoryError, match="the exact form"):
        povm.compute()
    povm.max_memory = 1e8
    assert len(povm.compute()[20, 0]) == 1


@pytest.mark.parametrize("export", ["to_latex", "plot", "to_npz"])
def test_an_export_is_weighed_beside_its_elements(export, tmp_path):
    povm = effective_povm(beam_splitter(), 8, 0.9, Detector(0.8), max_memory=5e6)
    assert sum(povm.to_numpy().values()) == pytest.approx(np.eye(81))
    with pytest.raises(MemoryError, match=r"the (text|plot|\.npz)"):
        getattr(povm, export)(*[tmp_path / "povm.npz"] * (export == "to_npz"))
