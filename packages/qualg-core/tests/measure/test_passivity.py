import math
from fractions import Fraction

import numpy as np
import pytest

from qualg import Variable, sqrt
from qualg.checks import passive

H = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
UNITARY = np.linalg.qr(np.random.default_rng(3).normal(size=(6, 6, 2)).view(complex)[..., 0])[0]


def is_unitary(rows):
    matrix = np.array(rows)
    return np.allclose(matrix.conj().T @ matrix, np.eye(matrix.shape[1]), rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    "rounded",
    [
        H.round(3),
        H.round(4).astype(np.float32),
        H.astype(np.float32),
        H.astype(np.float16),
        [list(row) for row in H.astype(np.float32)],
        list(H.astype(np.float16)),
        UNITARY.astype(np.complex64),
        UNITARY[:, :2].astype(np.complex64),
        UNITARY.T.round(5),
    ],
)
def test_a_rounded_unitary_becomes_the_unitary_with_a_warning_for_the_caller(rounded):
    with pytest.warns(UserWarning, match="nearest unitary") as caught:
        rows = passive(rounded)
    assert is_unitary(rows)
    assert np.allclose(rows, np.array(rounded, complex), atol=1e-3)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "matrix",
    [
        UNITARY,
        H * (1 - 1e-9),
        (H * (1 - 1e-5)).astype(np.float32),
        (H * 0.99).astype(np.float16),
        np.eye(2, dtype=np.float16),
        [[sqrt(Fraction(1, 2))], [Fraction(7, 10)]],
        [[Variable("t"), 0], [0, 1]],
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_matrix_without_gain_stays_as_it_is(matrix):
    assert passive(matrix) == tuple(map(tuple, matrix))


@pytest.mark.parametrize(
    "matrix",
    [
        [[1.0009]],
        [[1 + Fraction(1, 10**6)]],
        [[1, Variable("t")], [1, 0]],
        np.array([H, 1.01 * H]),
    ],
)
def test_gain_is_refused(matrix):
    with pytest.raises(ValueError, match="mirror has gain"):
        passive(matrix, "mirror")


def test_a_slight_gain_in_a_sweep_is_divided_out():
    with pytest.warns(UserWarning, match="divided out"):
        assert np.allclose(passive(np.array([H / 2, H * 1.0001])), [H / 2, H], rtol=1e-14)


@pytest.mark.parametrize(
    ("matrix", "error", "cause"),
    [
        (0.5, TypeError, "must be a matrix"),
        ([[1, 0], [0]], ValueError, "one length"),
        ([["1"]], TypeError, r"matrix\[0, 0\] must be a number"),
        (np.array([[0, np.nan]]), ValueError, r"matrix\[0, 1\] must be finite"),
    ],
)
def test_what_is_no_matrix_is_refused(matrix, error, cause):
    with pytest.raises(error, match=cause):
        passive(matrix)
