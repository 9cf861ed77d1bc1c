from fractions import Fraction

import qualg
from qualg.scalars import Variable, linear_form

X, Y = Variable("x"), Variable("y")


def test_a_weighted_sum_is_the_sum_of_its_products():
    root, half = qualg.sqrt(2), Fraction(1, 2)
    assert linear_form([1, X * Y, root * X])([3, half, root]) == 3 + X * Y / 2 + 2 * X
    assert linear_form([X + Y, Y, X * X])([1, -1, 0]) is X
    assert linear_form([X, 4])([0, 2]) == 8
    assert linear_form([])([]) == 0


def test_one_form_serves_many_weights():
    form = linear_form([1, X, X * Y])
    assert form([1, 2, 3]) == 1 + 2 * X + 3 * X * Y
    assert form([0, 1, 0]) is X
    assert linear_form([X, X])([1, 2]) == 3 * X
