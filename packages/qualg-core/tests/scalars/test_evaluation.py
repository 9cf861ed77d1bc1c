import math
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import qualg
from qualg import Variable, evaluate, exp, expand, sqrt, subs
from qualg.scalars import InnerProductFunction, SingleVarFunctionScalar

x, y, z = map(Variable, "xyz")
t, w = sympy.symbols("t w", real=True)
mp = mpmath.MPContext()
mp.dps = 60


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def swept(scalar, values):
    return evaluate(scalar, {key: [value] * 2 for key, value in values.items()})[1]


def in_a_state(scalar, values):
    return evaluate(qualg.State([Level()], [scalar]), values)[0]


class Level(qualg.BaseState):
    shape = (1,)

    def __eq__(self, other):
        return isinstance(other, Level)

    def __hash__(self):
        return 0

    def _compatible(self, other):
        return True

    def inner_product(self, other):
        return 1

    def _vector_index(self):
        return 0


routes = pytest.mark.parametrize("route", [evaluate, subs, swept, in_a_state])


@routes
@pytest.mark.parametrize(
    ("scalar", "values", "expected"),
    [
        (exp(-x) * x**150 / math.factorial(150), {x: 150.0}, 0.0325554094568),
        (exp(-x) * x**400 / math.factorial(400) * 0.5, {x: 400.0}, 0.019942958805033 / 2),
        (expand((1 - exp(-x)) ** 2), {x: 1e-8}, math.expm1(-1e-8) ** 2),
        (1 - exp(-x), {x: 1e-200}, 1e-200),
        (exp(x - 99.0) ** 8, {x: 99.0}, 1),
        (x * y * z, {x: 1e-200, y: 1e-200, z: 1e300}, 1e-100),
        (x * y * z, {x: 1e200, y: 1e200, z: 1e-300}, 1e100),
        (1 / (x * x + 1) * y, {x: 1e200, y: 1e300}, 1e-100),
        ((1e-200 * x) ** 2, {x: 1e200}, 1),
        (x - sympy.sin(t), {x: 1e-9, t: 1e-9}, 1e-27 / 6),
        (sympy.cosh(t) ** 2 - sympy.sinh(t) ** 2, {t: 900.0}, 1),
        ((1 - sympy.erf(t)) * sympy.exp(t**2), {t: 40.0}, float(mp.erfc(40) * mp.exp(1600))),
        (sympy.erfc(t) * sympy.exp(t**2), {t: 40.0}, float(mp.erfc(40) * mp.exp(1600))),
        (sympy.besseli(0, t) * sympy.exp(-t), {t: 1e4}, float(mp.besseli(0, 1e4) / mp.exp(1e4))),
        (sympy.besseli(0, t) - 1, {t: 1e-11}, 1e-22 / 4),
        (sympy.log(1 + t), {t: 1e-30}, 1e-30),
        (sympy.cos(t * w), {t: 1.1e-3, w: 1.2e15}, float(mp.cos(mp.mpf(1.1e-3) * 1.2e15))),
        (sympy.Max(1 - sympy.cos(t), 0), {t: 1e-10}, 5e-21),
        (sympy.Piecewise((sympy.sin(t) / t, sympy.Ne(t, 0)), (2, True)), {t: 0.0}, 2),
        (sympy.Piecewise((3, sympy.cos(t) < 1), (2, True)), {t: 1e-30}, 3),
        (sympy.LambertW(t) - t, {t: 1e-20}, -1e-40),
        (1 - x * x + y, {x: 1.0, y: 1e-20}, 1e-20),
    ],
)
def test_a_formula_is_right_where_floats_cancel_or_leave_their_range(
    route, scalar, values, expected
):
    assert route(scalar, values) == close(expected)


def test_exact_inputs_and_constants_keep_their_digits():
    assert evaluate(exp(-x) * x**150 / math.factorial(150), {x: 150}) == close(0.0325554094568)
    assert float(1 - exp(Fraction(-1, 10**30))) == close(1e-30)
    assert evaluate(1 - x, {x: [1 - Fraction(1, 10**30)]})[0] == close(1e-30)
    assert evaluate(x - 2**60, {x: np.array([2**60 + 1])})[0] == 1
    assert evaluate(x * x, {x: np.array([1e-30], np.float32)})[0] == float(np.float32(1e-30)) ** 2


@routes
@pytest.mark.parametrize(
    "scalar",
    [
        sympy.cos(t) ** 2 + sympy.sin(t) ** 2 - 1,
        sqrt(qualg.from_sympy(sympy.cos(t) ** 2 + sympy.sin(t) ** 2 - 1)),
        sympy.sin(sympy.pi * w),
        exp(-t) * (1 - qualg.from_sympy(w)),
        expand(0.1 * (sqrt(2) / 3 * t - sqrt(2) / 3 * t * w)),
    ],
    ids=str,
)
def test_an_exact_zero_stays_zero(route, scalar):
    assert route(scalar, {t: 0.3, w: 1.0}) == 0


@routes
def test_a_result_below_the_floats_gets_a_warning(route):
    with pytest.warns(RuntimeWarning, match="too small for a float at x = 800"):
        assert route(exp(-x), {x: 800.0}) == 0


def test_the_exponential_of_a_float_tells_when_it_underflows():
    with pytest.warns(RuntimeWarning, match="too small for a float"):
        assert exp(-800.0) == 0


def test_a_result_above_the_floats_is_an_error_or_in_a_sweep_a_warning():
    for scalar in exp(x), x**200, 10**400:
        with pytest.raises(ValueError, match="too large for a float"):
            evaluate(scalar, {x: 800.0})
    with pytest.warns(RuntimeWarning, match="too large for a float at x = 800"):
        assert list(evaluate(exp(x), {x: [0, 800]})) == [1, math.inf]


def test_a_pole_is_found_behind_rounding():
    with pytest.raises(ValueError, match="not finite"):
        evaluate(1 / sympy.sin(sympy.pi * t), {t: 1.0})
    with pytest.warns(RuntimeWarning, match="not finite at x = 0"):
        assert list(evaluate(1 / x, {x: [0, 2]})) == [math.inf, 0.5]


def test_a_cancellation_beyond_all_digits_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="lost its digits"):
        evaluate(sympy.cosh(t) ** 2 - sympy.sinh(t) ** 2, {t: 1e5})


@routes
@pytest.mark.parametrize("unit", [1e-9, 1, 1e15])
def test_a_negative_radicand_is_judged_by_its_summands(route, unit):
    root = sqrt(x**2 - y**2)
    assert route(root, {x: unit, y: unit * (1 + 1e-13)}) == 0
    with pytest.raises(ValueError, match="non-negative"):
        route(root, {x: unit, y: 5 * unit})


def test_a_small_imaginary_part_is_kept():
    assert evaluate(x * y, {x: 1e-20j, y: 2.0}) == 2e-20j
    assert isinstance(evaluate(x * y + (x * y).conjugate(), {x: 0.3 + 0.1j, y: 0.7j}), float)


def test_qutip_gets_small_entries():
    pytest.importorskip("qutip")
    assert qualg.State([Level()], [1e-30 * x]).to_qutip({x: 2}).full() == 2e-30


@pytest.mark.parametrize("route", [evaluate, subs, swept])
def test_overlaps_must_fit_some_packets(route):
    fg, gh, hf = (InnerProductFunction(*pair) for pair in ("fg", "gh", "hf"))
    assert route(fg * gh * hf, {fg: -0.5, gh: -0.5, hf: -0.5}) == -0.125
    assert route(fg * gh * hf, {fg: 1j, gh: 1j, hf: -1}) == 1
    assert route(fg * gh, {fg: -0.9, gh: -0.9, "<h|k>": -0.9}) == close(0.81)
    for values in {fg: -0.9, gh: -0.9, hf: -0.9}, {fg: 1j, gh: 1j, "<f|h>": 1, "<h|k>": 0}:
        with pytest.raises(ValueError, match=r"no packets have these overlaps.* f, g, h"):
            route(fg * gh * hf, values)


class Probe:
    """A shape whose integral with a function is that function's value at 2."""

    def __call__(self, frequency):
        raise NotImplementedError

    def _integral_(self, factors):
        (function,) = (f for f, _ in factors if f is not self)
        assert isinstance(function, sympy.Lambda)
        return function(2)


@pytest.mark.parametrize(
    "packet", [sympy.Lambda(t, t / sympy.Symbol("x")), t / sympy.Symbol("x"), t / x], ids=repr
)
def test_an_expression_is_a_function_of_its_one_open_symbol(packet):
    overlap, values = InnerProductFunction("f", "g"), {"f": Probe(), "g": packet}
    assert subs(overlap, values | {x: 8}) == Fraction(1, 4)
    assert evaluate(overlap, values | {x: 8.0}) == 0.25
    assert list(evaluate(overlap, values | {x: [4, 8]})) == [0.5, 0.25]


class Delayed:
    """A shape whose overlap with another is `exp(-delay^2)`."""

    def __init__(self, delay):
        self.delay = delay

    def __call__(self, frequency):
        raise NotImplementedError

    def _map_scalars_(self, function):
        return Delayed(function(self.delay))

    def _integral_(self, factors):
        return exp(-(sum(f.delay for f, _ in factors) ** 2))


@pytest.mark.parametrize("route", [evaluate, subs])
def test_the_closed_form_of_an_overlap_keeps_its_digits(route):
    overlap = InnerProductFunction("f", "g")
    values = {"f": Delayed(0), "g": Delayed(t), t: 1e-9}
    assert route(1 - overlap * overlap.conjugate(), values) == close(2e-18)


def test_among_several_symbols_the_frequency_is_w():
    overlap = InnerProductFunction("f", "g")
    assert subs(overlap, {"f": Probe(), "g": w * t}) == 2 * t
    assert list(evaluate(SingleVarFunctionScalar("g", "w"), {"g": w * t, w: [1, 2], t: 3})) == [
        3,
        6,
    ]
    with pytest.raises(ValueError, match="Lambda"):
        subs(overlap, {"f": Probe(), "g": x * t})


def test_threads_can_build_and_evaluate_the_same_scalars():
    def work(_):
        return [evaluate((x + k) * (1 - exp(-k * y)), {x: 0.5, y: 1e-20}) for k in range(1, 60)]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            results = list(pool.map(work, range(8)))
    finally:
        sys.setswitchinterval(interval)
    assert results == [close([(0.5 + k) * k * 1e-20 for k in range(1, 60)])] * 8


def test_threads_leave_the_precision_of_mpmath_alone():
    def work(start):
        points = [1e-20 * (start + k / 16) for k in range(16)]
        ours = [evaluate(sympy.LambertW(t) - t, {t: point}) for point in points]
        return ours == close([-point * point for point in points])

    interval, before = sys.getswitchinterval(), mpmath.mp.prec
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert all(pool.map(work, range(1, 9)))
    finally:
        sys.setswitchinterval(interval)
    assert mpmath.mp.prec == before


@pytest.mark.parametrize("name", ["besselj", "besseli", "bessely", "besselk"])
@pytest.mark.parametrize("point", [1e-50, 2.404825557695773, 600.0])
def test_bessel_functions_hold_at_tiny_and_large_arguments_and_at_a_zero(name, point):
    for order in 0, 5:
        ours = evaluate(getattr(sympy, name)(order, t), {t: point})
        assert ours == close(float(getattr(mp, name)(order, point)))


def test_a_large_whole_float_is_not_counted_up_to():
    assert evaluate(sympy.digamma(t), {t: 1e22}) == close(math.log(1e22))


def test_the_quadrature_of_sympy_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="no error bound"):
        assert evaluate(sympy.Integral(w * w, (w, 0, t)), {t: 3.0}) == close(9)


@pytest.mark.parametrize("rate", [1e-6, 1e-10, 1e-18, -1e-200])
def test_one_minus_the_exponential_of_a_small_float_keeps_its_digits(rate):
    assert 1 - exp(-rate) == close(-math.expm1(-rate))
    assert exp(rate) - 1.0 == close(math.expm1(rate))
    assert exp(2 * rate) - exp(rate) == close(math.expm1(rate) * math.exp(rate))
    assert exp(rate) == math.exp(rate)


@routes
def test_a_number_with_more_digits_than_a_float_keeps_them(route):
    assert route(x - 1, {x: 1 + mp.mpf(10) ** -30}) == close(1e-30)
    assert route(x - 1, {x: mp.mpc(1, 1e-30) + mp.mpf(10) ** -30}) == close(1e-30 + 1e-30j)
    assert route(x * 10**400, {x: mp.mpf(10) ** -400}) == close(1)
    assert route(x - 1, {x: 1 + sympy.Float("1e-30", 50)}) == close(1e-30)
    step = np.finfo(np.longdouble).eps
    assert route(x - 1, {x: 1 + step}) == close(float(step))


def test_a_large_integer_among_floats_stays_whole():
    assert evaluate(x - 2**60, {x: [2**60 + 1, 0.5]})[0] == 1


@pytest.mark.parametrize("size", [1e-200, 1e-160, 1e200])
def test_a_norm_does_not_leave_the_floats_with_its_square(size):
    state = qualg.State([Level()], [size])
    assert state.norm() == close(size)
    assert state.normalized().get_scalar(Level()) == close(1)


@pytest.mark.parametrize("name", ["erf", "erfc"])
def test_the_error_function_holds_all_over_the_complex_plane(name):
    rng = np.random.default_rng(0)
    points = 10 ** rng.uniform(-8, 1.3, 150) * np.exp(2j * np.pi * rng.random(150))
    zero_of_erf = 1.4506161632436756 + 1.8809430001533154j
    points = [*points, zero_of_erf, 3j, -20j, 26 + 1j, -40 + 1j, 1e3 + 1e3j]
    ours = evaluate(getattr(sympy, name)(sympy.Symbol("x")), {x: points})
    assert list(ours) == close([complex(getattr(mp, name)(point)) for point in points])
