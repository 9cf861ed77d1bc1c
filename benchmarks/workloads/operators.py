"""Normal ordering of (a + a†)^n, checked against Wick's theorem."""

from math import factorial


def wick(power):
    """The weight of a†^j a^k by (j, k): the ways to contract the other factors in pairs."""
    return {
        (j, power - 2 * pairs - j): factorial(power)
        // (2**pairs * factorial(pairs) * factorial(j) * factorial(power - 2 * pairs - j))
        for pairs in range(power // 2 + 1)
        for j in range(power - 2 * pairs + 1)
    }


def normal_order(power):
    from qualg import simplify
    from qualg_fock import annihilate, create

    a, ad = annihilate("a"), create("a")

    def check(result):
        expected = {str(ad**j * a**k): weight for (j, k), weight in wick(power).items()}
        assert {str(product): weight for product, weight in result} == expected

    return lambda: simplify((a + ad) ** power), check


def sympy_normal_order(power):
    from sympy.physics.quantum import Dagger
    from sympy.physics.quantum.boson import BosonOp
    from sympy.physics.quantum.operatorordering import normal_ordered_form

    a = BosonOp("a")
    ad = Dagger(a)

    def check(result):
        assert result == sum(weight * ad**j * a**k for (j, k), weight in wick(power).items())

    # The default limit on the recursion stops short of the normal form.
    return lambda: normal_ordered_form(((a + ad) ** power).expand(), recursive_limit=100), check
