import math
import pickle
from fractions import Fraction

import pytest
import sympy

import qualg
from qualg.scalars import InnerProductFunction
from qualg_fock import Gaussian, Lorentzian, Mixture, Shape, Spectrum

mean = Shape._mean_overlaps_
g, d, p = sympy.symbols("g d p", positive=True)
EARLY, LATE = Gaussian(width=1), Gaussian(width=1, delay=1)
SHAPES = [
    Gaussian(width=g, center=1.2e15),
    Lorentzian(width=Fraction(1, 3), delay=-g),
    Lorentzian(width=1, dephasing=g),
    Spectrum([3, 1, 2.5], [0.1, 1j, -0.7], delay=g),
    Mixture({EARLY: p, Mixture({LATE: 0.25, Lorentzian(width=g, dephasing=1): 0.75}): 1 - p}),
]


def ring(size, filter=None, window=None):
    return [(k, (k + 1) % size, filter, window) for k in range(size)]


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: type(shape).__name__)
def test_a_shape_is_a_value_that_can_be_saved_and_substituted(shape, tmp_path):
    qualg.save(shape, tmp_path / "shape.json")
    for copy in qualg.load(tmp_path / "shape.json"), pickle.loads(pickle.dumps(shape)):
        assert copy == shape
        assert hash(copy) == hash(shape)
    fixed = shape._map_scalars_(lambda scalar: qualg.subs(scalar, {g: 2}))
    assert fixed != shape
    assert set(qualg.free_symbols(shape)) - set(qualg.free_symbols(fixed)) == {"g"}


def test_a_lorentzian_without_dephasing_is_the_pure_one():
    assert repr(Lorentzian(width=2)) == "Lorentzian(center=0, width=2, delay=0)"
    assert Lorentzian(width=2, dephasing=0.0) == Lorentzian(width=2) != Gaussian(width=2)
    assert [shape._is_mixed_ for shape in SHAPES] == [False, False, True, False, True]


@pytest.mark.parametrize(
    "mixed", [Lorentzian(width=1, dephasing=1), Mixture({EARLY: 0.5, LATE: 0.5})]
)
def test_a_mixed_packet_has_no_amplitude(mixed):
    for use in (
        lambda: mixed(0),
        lambda: mixed.overlap(mixed),
        lambda: EARLY.overlap(mixed),
        lambda: qualg.evaluate(InnerProductFunction("f", "h"), {"f": EARLY, "h": mixed}),
    ):
        with pytest.raises(ValueError, match=r"mixed packet.*Experiment or effective_povm"):
            use()


def test_nested_mixtures_flatten_and_equal_shapes_merge():
    inner = Mixture({EARLY: Fraction(1, 3), LATE: Fraction(2, 3)})
    outer = Mixture({inner: Fraction(1, 2), EARLY: Fraction(1, 2)})
    assert outer._draws_() == [(Fraction(2, 3), EARLY), (Fraction(1, 3), LATE)]
    moving = Mixture({EARLY: p, Gaussian(width=1, delay=g): 1 - p})
    assert moving._map_scalars_(lambda x: qualg.subs(x, {g: 0}))._draws_() == [(1, EARLY)]


def test_draws_of_a_mixture_are_independent_unless_they_are_shared():
    jittering, apart = Mixture({EARLY: p, LATE: 1 - p}), 2 * p * (1 - p)
    for power in 1, 2:
        expected = 1 - apart + apart * sympy.exp(-power)
        assert qualg.simplify(mean([jittering] * 2, ring(2) * power) - expected) == 0
    assert qualg.simplify(mean([jittering], ring(1) * 2)) == 1


def test_a_long_ring_of_mixtures_is_the_trace_of_a_power():
    mu = math.exp(-1 / 2)
    jittering = Mixture({EARLY: 0.5, LATE: 0.5})
    assert mean([jittering] * 24, ring(24)) == pytest.approx(
        ((1 + mu) / 2) ** 24 + ((1 - mu) / 2) ** 24, rel=1e-12
    )


def test_dephasing_has_closed_forms():
    packets = [Lorentzian(width=g, dephasing=d)] * 3
    assert mean(packets, ring(2)) == mean(packets, ring(2)[:1]) == g / (g + 2 * d)
    assert mean(packets, ring(3)) == g**2 / ((g + d) * (g + 2 * d))


@pytest.mark.parametrize(
    ("dephasing", "expected"), [(0, 0), (0.3, 0.0687763405904), (0.5, 0.101550442403)]
)
def test_coincidences_of_dephased_photons_in_a_window(dephasing, expected):
    packets, window = [Lorentzian(width=1, dephasing=dephasing)] * 2, (0, 1.5)
    both = mean(packets, [(0, 0, None, window), (1, 1, None, window)])
    assert (both - mean(packets, ring(2, None, window))) / 2 == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Lorentzian(width=1, dephasing=-0.1), "dephasing must not be negative"),
        (lambda: Lorentzian(width=1, dephasing=-d), "dephasing must not be negative"),
        (lambda: Mixture({EARLY: 0.5, LATE: 0.6}), "sum to 1, not to 1.1"),
        (lambda: Mixture({EARLY: p, LATE: g}), "sum to 1.*1 minus the others"),
        (lambda: Mixture({EARLY: 1.5, LATE: -0.5}), "must not be negative"),
        (lambda: Mixture({}), "sum to 1"),
        (lambda: mean([EARLY], ring(1, None, (1, 0))), "window must not end before"),
        (lambda: mean([EARLY], ring(1, (g, 0), None)), "band must not end before"),
        (lambda: mean([EARLY], ring(1, lambda w: 1.001)), "has gain"),
        (lambda: mean([EARLY], ring(1, sympy.Lambda(g, 2 / (1 + g**2)), (0, 1))), "has gain"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
