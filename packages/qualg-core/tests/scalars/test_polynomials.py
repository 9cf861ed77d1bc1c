from fractions import Fraction

import qualg
from qualg.scalars import Variable, weighted_sum

X, Y = Variable("x"), Variable("y")


def test_a_weighted_sum_is_the_sum_of_its_products():
    root, half = qualg.sqrt(2), Fraction(1, 2)
    assert weighted_sum([3, half, root], [1, X * Y, root * X]) == 3 + X * Y / 2 + 2 * X
    assert weighted_sum([1, -1, 0], [X + Y, Y, X * X]) is X
    assert weighted_sum([0, 2], [X, 4]) == 8
    assert weighted_sum([], []) == 0
