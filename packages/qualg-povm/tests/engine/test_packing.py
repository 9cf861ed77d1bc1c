"""Packed exponents keep the powers, the order and the products of monomials."""

import itertools

import pytest

from qualg_povm._engine.packing import Packing

DEGREES = [3, 0, 4, 1]


@pytest.mark.parametrize("alone", list(itertools.product([False, True], repeat=4)))
def test_keys_follow_the_order_of_monomials_and_give_their_powers_back(alone):
    packing = Packing(DEGREES, alone)
    monomials = list(itertools.product(*(range(degree + 1) for degree in DEGREES)))
    exponents = list(map(packing.exponents, monomials))
    keys = packing.keys(exponents)
    assert exponents == sorted(set(exponents))
    assert keys == sorted(set(keys))
    assert [packing.powers(key, slice(None)) for key in keys] == monomials
    product = map(sum, zip(*map(packing.exponents, [(1, 0, 3, 0), (2, 0, 1, 1)]), strict=True))
    assert tuple(product) == exponents[-1]


def test_a_variable_that_is_alone_has_its_power_as_an_exponent():
    assert Packing([7, 7, 7, 7], [False, False, True, False]).exponents([1, 2, 3, 4]) == (10, 3, 4)
