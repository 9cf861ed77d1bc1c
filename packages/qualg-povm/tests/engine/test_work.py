import io
import sys

import numpy as np
import pytest

from qualg_povm import Detector, _work, beam_splitter, effective_povm


def test_an_executor_computes_the_same_elements(executor, brute_force, assert_matches):
    detectors = [Detector(0.5, 0.01, 1), Detector(0.8)]
    reference = brute_force(beam_splitter(), (2, 2), [[1, 0.6j], [-0.6j, 1]], detectors)

    povm = effective_povm(beam_splitter(), 2, None, detectors, executor=executor)
    assert executor.tasks > 1
    assert_matches({k: m.to_numpy({"<phi|psi>": 0.6j}) for k, m in povm.items()}, reference)

    executor.tasks = 0
    swept = povm.to_numpy({"<phi|psi>": np.linspace(0, 0.6j, 10_000)}, executor=executor)
    assert executor.tasks > 1
    assert_matches({outcome: matrices[-1] for outcome, matrices in swept.items()}, reference)

    numeric = effective_povm(beam_splitter(), 2, 0.6j, detectors, executor=executor)
    assert_matches(numeric.to_numpy(), reference)


@pytest.mark.parametrize("is_terminal", [True, False])
@pytest.mark.parametrize("is_long", [True, False])
def test_only_long_work_on_a_terminal_shows_a_bar(is_terminal, is_long, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_work, "PATIENCE", 0 if is_long else 1e9)
    matrix = effective_povm(beam_splitter(), 1, 0.0).to_numpy()[1, 1]
    assert matrix[3, 3] == pytest.approx(0.5)
    assert ("photon numbers" in stream.getvalue()) == (is_terminal and is_long)
