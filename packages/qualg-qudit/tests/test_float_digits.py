"""An operation on float amplitudes is right for the floats that went into it."""

from fractions import Fraction

import pytest

import qualg
from qualg.operators import outer_product
from qualg_qudit import ket

GAPS = [1e-7, 1e-11, 1e-14]
FIRST = 0.6 * ket("0") + 0.8 * ket("1")


def nearly_orthogonal(gap):
    exact = Fraction(0.6) * Fraction(0.8) + Fraction(0.8) * Fraction(gap - 0.6)
    return 0.8 * ket("0") + (gap - 0.6) * ket("1"), pytest.approx(float(exact), rel=1e-9, abs=0)


@pytest.mark.parametrize("gap", GAPS)
def test_inner_products_that_cancel(gap):
    second, expected = nearly_orthogonal(gap)
    assert FIRST.inner_product(second) == expected
    assert FIRST.overlap(second) == expected
    assert type(FIRST.overlap(second)) is float


@pytest.mark.parametrize("gap", GAPS)
def test_products_that_cancel(gap):
    second, expected = nearly_orthogonal(gap)
    projection = outer_product(ket("0"), FIRST)
    assert (projection * second).to_numpy()[0] == expected
    assert (projection.on(1) * (ket("0") @ second)).to_numpy()[0] == expected
    assert (projection * outer_product(second, ket("0"))).trace() == expected


def test_a_trace_keeps_a_small_term_between_large_ones():
    weights = {"00": 1.0, "01": 1e-12, "10": -1.0}
    operator = sum(weight * ket(digits).to_density() for digits, weight in weights.items())
    assert operator.trace() == pytest.approx(1e-12, rel=1e-9, abs=0)


def test_what_is_orthogonal_up_to_rounding_stays_so():
    assert (0.1 * ket("0") + 0.3 * ket("1")).overlap(3 * ket("0") - ket("1")) == 0


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_product_beyond_the_range_of_floats_is_kept(size):
    state = size * ket("0")
    assert state.overlap(state) / Fraction(size) ** 2 == pytest.approx(1)
    assert qualg.evaluate((size * state / size).overlap(ket("0"))) == pytest.approx(size, abs=0)
