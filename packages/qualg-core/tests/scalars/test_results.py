import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg.scalars import as_result, as_scalar

NUMBERS = [0, 1, 10**30, Fraction(1, 3), 0.25, 1 - 2j]


@pytest.mark.parametrize("number", NUMBERS)
def test_a_result_passes_for_its_plain_number(number, tmp_path):
    result = as_result(number)
    assert isinstance(result, type(number))
    assert (result, hash(result)) == (number, hash(number))
    assert (str(result), repr(result), f"{result}") == (str(number), repr(number), f"{number}")
    assert np.array([result]).dtype == np.array([number]).dtype
    assert sympy.Symbol("x") * result == sympy.Symbol("x") * number
    qualg.save(result, tmp_path / "result.json")
    copies = qualg.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))
    for copy in (*copies, as_scalar(result), result * 1):
        assert (copy, type(copy)) == (number, type(number))


@pytest.mark.parametrize("number", NUMBERS)
def test_a_result_has_the_methods_of_a_formula(number):
    result = as_result(number)
    assert result.subs({"x": 1}).simplify().expand().replace_var() == number
    assert (result.is_zero(), result.is_one()) == (number == 0, number == 1)
    assert result.to_sympy() == sympy.sympify(number)
    assert result.get_variables() == set()


def test_numpy_integers_in_a_fraction_do_not_overflow():
    small = as_scalar(Fraction(np.int64(1), np.int64(10**10)))
    assert small * small == Fraction(1, 10**20)


def test_an_exact_root_has_the_methods_of_a_formula():
    root = as_result(qualg.sqrt(2))
    assert root.subs({"x": 1}).simplify().expand().to_sympy() == sympy.sqrt(2)
    assert not root.is_zero()
