import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import qualg
from qualg import Variable, fidelity, outer_product, sqrt
from qualg.measure import outcomes, povm_probabilities

qudit = pytest.importorskip("qualg_qudit")
ket, gates = qudit.ket, qudit.gates

a, b, z = Variable("a"), Variable("b"), Variable("z")
p, q = sympy.symbols("p q", positive=True)
t = sympy.Symbol("t", real=True)
HALF, THIRD = Fraction(1, 2), Fraction(1, 3)


def operator(rows):
    return qudit.from_matrix(rows, dims=[len(rows)])


def vector(*amplitudes):
    return qudit.from_vector(amplitudes, dims=[len(amplitudes)])


def diagonal(*entries):
    return operator(np.diag(np.array(entries, object)).tolist())


def noisy(state, noise):
    pure = state.normalized().to_density()
    return (1 - noise) * pure + noise * pure**0 / state.shape[0]


def uhlmann(first, second):
    """The definition, at 60 digits."""
    with mpmath.workdps(60):
        x, y = (mpmath.matrix(sympy.Matrix(m).evalf(60).tolist()) for m in (first, second))
        values, vectors = mpmath.eighe(x)
        root = vectors * mpmath.diag([mpmath.sqrt(abs(v)) for v in values]) * vectors.H
        inner = mpmath.eighe(root * y * root, eigvals_only=True)
        traces = sum(values) * sum(y[i, i] for i in range(y.rows))
        return float((sum(mpmath.sqrt(abs(v)) for v in inner) ** 2 / traces).real)


NOT_HERMITIAN = [
    gates.H * ket("+").to_density(),
    gates.H * diagonal(a, 1 - a),
    operator([[0.5, 0.1j], [0.1j, 0.5]]),
    operator([[a, z], [0, 1 - a]]),
    operator([[1, qualg.exp(sympy.I * t)], [qualg.exp(sympy.I * t), 1]]),
]
NOT_POSITIVE = [
    diagonal(1.5, -0.5),
    -ket("0").to_density(),
    operator([[1, -0.9, -0.9], [-0.9, 1, -0.9], [-0.9, -0.9, 1]]),
    operator([[a, 0, 0], [0, 1, 2], [0, 2, 1]]),
    a * operator([[1, 2], [2, 1]]),
    diagonal(1 + p, -p),
    operator([[1, z], [z.conjugate(), 0]]),
    operator([[p, 2 * p + q], [2 * p + q, p]]),
]


@pytest.mark.parametrize("scale", [1, 1e-30, 10**40])
@pytest.mark.parametrize(
    ("flawed", "flaw"),
    [(x, "not Hermitian") for x in NOT_HERMITIAN] + [(x, "not positive") for x in NOT_POSITIVE],
)
def test_what_is_no_state_is_refused_at_any_scale(flawed, flaw, scale):
    pure = vector(*[1] * flawed.shape[0])
    with pytest.raises(ValueError, match=f"the state is .* {flaw}"):
        fidelity(flawed * scale, pure)
    with pytest.raises(ValueError, match=f"the target is .* {flaw}"):
        fidelity(pure, flawed * scale)


def test_an_exact_population_has_no_margin():
    with pytest.raises(ValueError, match="not positive"):
        fidelity(diagonal(1, -Fraction(1, 10**30)), ket("0"))


@pytest.mark.parametrize(
    "rows",
    [
        [[a, 0], [0, 1 - a]],
        [[a, b], [z, 1 - a]],
        [[a, b], [b, 1 - a]],
        [[HALF, z / 2], [1 / z / 2, HALF]],
        [[p - HALF, 0], [0, 3 * HALF - p]],
        [[p, THIRD], [THIRD, 1 - p]],
    ],
)
def test_what_is_a_state_for_some_values_is_accepted(rows):
    assert fidelity(operator(rows), ket("0")) == rows[0][0]


def test_a_pure_state_survives_float32():
    amplitudes = np.random.default_rng(1).normal(size=8)
    rounded = np.outer(amplitudes, amplitudes).astype(np.float32)
    assert fidelity(operator(rounded), vector(*amplitudes)) == pytest.approx(1, abs=1e-6)


def test_kets_that_depend_on_each_other_may_have_a_negative_weight(polarized):
    h, v, d = (polarized(angle).to_density() for angle in (0, 90, 45))
    assert fidelity(h + v - d, polarized(135)) == pytest.approx(1)
    assert fidelity(h + v - d / 2, h + v) == pytest.approx((1 + math.sqrt(0.5)) ** 2 / 3)
    with pytest.raises(ValueError, match="not positive"):
        fidelity(h - d / 10, polarized(0))
    with pytest.raises(ValueError, match="not Hermitian"):
        fidelity(outer_product(polarized(0), polarized(45)), polarized(0))


@pytest.mark.parametrize("is_integral", [False, True])
def test_photons_in_overlapping_packets_are_checked_and_compared(is_integral):
    fock = pytest.importorskip("qualg_fock")
    f, g = (fock.number_state(a=1, packet=name) for name in "fg")
    f, g = map(fock.to_integral_form, (f, g)) if is_integral else (f, g)
    with pytest.raises(ValueError, match="not positive"):
        fidelity(2 * f.to_density() - g.to_density(), f)
    with pytest.raises(ValueError, match="not Hermitian"):
        fidelity(outer_product(f, g), f)
    found = fidelity(f.to_density() + g.to_density(), f.to_density() + 3 * g.to_density())
    x, y = sympy.diag(1, 0), sympy.Matrix([[9, 12], [12, 16]]) / 25
    assert qualg.evaluate(found, {"<f|g>": 0.6}) == pytest.approx(uhlmann(x + y, x + 3 * y))


@pytest.mark.parametrize("ranks", [(1, 1), (1, 5), (2, 3), (3, 3), (2, 5), (5, 5)])
def test_numbers_are_accurate_at_any_rank(ranks):
    rng = np.random.default_rng(ranks)
    factors = [rng.integers(-9, 9, (5, r)) + 1j * rng.integers(-9, 9, (5, r)) for r in ranks]
    x, y = (factor @ factor.conj().T for factor in factors)
    expected = pytest.approx(uhlmann(x, y), rel=1e-12)
    assert fidelity(operator(x / 7), operator(y / 3)) == expected
    exact = (operator([list(map(qualg.scalars.as_exact, row)) for row in m]) for m in (x, y))
    assert float(fidelity(*exact)) == expected


def test_a_tiny_population_counts():
    found = fidelity(diagonal(1.0, 1e-30, 0), operator([[0, 0, 0], [0, 0.5, 0.1], [0, 0.1, 0.5]]))
    assert found == pytest.approx(0.5e-30, rel=1e-12, abs=0)


@pytest.mark.parametrize("scale", [1e-200, 1e200, 10**400, sqrt(2) / 10**400], ids=range(4))
def test_the_size_of_a_state_does_not_matter(scale):
    plus, zero = ket("+"), ket("0")
    for pair in [(plus, zero), (plus.to_density(), zero), (zero.to_density(), diagonal(1, 1))]:
        assert float(fidelity(pair[0] * scale, pair[1] * scale)) == pytest.approx(0.5)


BELL, W = vector(1, 0, 0, 1), vector(1, 1, 1)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (operator([[p, q], [q, 1 - p]]), operator([[2, sqrt(-1)], [-sqrt(-1), 1]])),
        (diagonal(p, q, 1), diagonal(q, q, 2)),
        (noisy(BELL, p), noisy(BELL, q)),
        (noisy(BELL, p), noisy(vector(1, 0, 0, 2), q)),
        (noisy(W, p), noisy(W, q)),
        (noisy(vector(*range(1, 7)), p), noisy(vector(*range(1, 7)), q)),
        (noisy(W, p), noisy(vector(1, sqrt(2), 0), q)),
        (noisy(W, p), vector(sympy.cos(p), sympy.sin(p), q).to_density()),
        (operator([[3, p, q], [p, 2, 1], [q, 1, 1]]), diagonal(p, 1, 0)),
        (operator([[3, p, q], [p, 2, 1], [q, 1, 1]]),) * 2,
    ],
)
def test_closed_forms_agree_with_the_definition(first, second):
    values = {p: Fraction(3, 10), q: Fraction(1, 7)}
    expected = uhlmann(*(x.subs(values).to_sympy() for x in (first, second)))
    for formula in fidelity(first, second), fidelity(second, first):
        assert qualg.evaluate(formula, values) == pytest.approx(expected, rel=1e-10)
    exact = fidelity(first.subs(values), second.subs(values))
    assert not exact.to_sympy().has(sympy.Float)
    assert float(exact) == pytest.approx(expected, rel=1e-10)


def test_commuting_states_have_the_classical_fidelity():
    assert fidelity(diagonal(1, 2), diagonal(2, 1)) == Fraction(8, 9)
    assert fidelity(noisy(W, HALF), W.to_density() ** 0) == (sqrt(2) / 3 + 2 / sqrt(18)) ** 2
    assert fidelity(diagonal(p, q), diagonal(2 * p, 2 * q)) == 1
    assert fidelity(BELL, noisy(BELL, p)) == 1 - 3 * p / 4


def test_symbols_without_a_closed_form_need_values():
    with pytest.raises(ValueError, match="give values for p, q"):
        fidelity(operator([[3, p, q], [p, 2, 1], [q, 1, 1]]), diagonal(1, 2, 3))


def test_mixed_states_of_different_spaces_have_no_fidelity():
    with pytest.raises(ValueError, match="not compatible"):
        fidelity(diagonal(1, 1), diagonal(1, 1, 1))


def test_a_result_that_is_a_plain_number_keeps_its_methods():
    basis = {k: ket([k]).to_density() for k in (0, 1)}
    results = [
        fidelity(ket("+"), ket("0")),
        qualg.expectation(basis[0], ket("+")),
        outcomes(ket("+"), basis)[0].probability,
        povm_probabilities(ket("+"), basis)[0],
        qualg.measure.measure(ket("+"), basis, seed=1).probability,
    ]
    assert [result.subs({}).to_sympy() for result in results] == [sympy.S.Half] * 5


def test_an_outcome_that_nested_roots_forbid_has_no_state():
    nested, plain = sqrt(5 + 2 * sqrt(6)), sqrt(2) + sqrt(3)
    state = (nested * ket("0") + plain * ket("1")).normalized()
    found = outcomes(state, {sign: ket(sign).to_density() for sign in "+-"})
    assert found["-"] == ("-", 0, None)
    assert found["+"].probability == 1


def test_a_negative_probability_is_judged_on_the_scale_of_the_state():
    basis = {k: ket([k]).to_density() for k in (0, 1)}
    for function in outcomes, povm_probabilities:
        with pytest.raises(ValueError, match="not positive"):
            function(diagonal(2e-20, -1e-20), basis, check=False)
    assert povm_probabilities(diagonal(1e20, -1e3), basis, check=False)[1] == 0
