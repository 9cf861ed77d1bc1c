import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_teleportation_delivers_the_message_for_every_outcome():
    example = runpy.run_path(EXAMPLES / "teleportation.py")
    assert list(example["probabilities"].values()) == [Fraction(1, 4)] * 4
    message = np.array([np.cos(0.4), np.exp(1.1j) * np.sin(0.4)])
    for state in example["received"].values():
        matrix = state.to_numpy({"theta": 0.4, "phi": 1.1})
        np.testing.assert_allclose(matrix, np.outer(message, message.conj()))


def test_swapping_multiplies_the_werner_weights():
    example = runpy.run_path(EXAMPLES / "entanglement_swapping.py")
    assert list(example["probabilities"].values()) == [Fraction(1, 4)] * 4
    assert list(example["fidelities"].values()) == [(1 + 3 * example["p"] * example["q"]) / 4] * 4
