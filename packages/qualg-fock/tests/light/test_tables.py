import itertools

from qualg_fock._light.tables import compositions


def test_compositions_are_all_the_fillings_with_the_fullest_first_box_first():
    for boxes, count in itertools.product(range(5), range(7)):
        for limits in itertools.product((0, 1, 3), repeat=boxes):
            fillings = itertools.product(*(range(limit, -1, -1) for limit in limits))
            assert list(compositions(count, limits)) == [f for f in fillings if sum(f) == count]


def test_thousands_of_empty_boxes_are_no_obstacle():
    assert list(compositions(2, (0,) * 3000 + (2,))) == [(0,) * 3000 + (2,)]
