"""Concurrence, negativity and entropy against textbook formulas and their definitions."""

import itertools
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import qualg
from qualg import State, Variable, exp, outer_product, sqrt
from qualg_qudit import (
    amplitude_damping,
    concurrence,
    dephasing,
    depolarizing,
    entropy,
    from_matrix,
    from_vector,
    gates,
    ket,
    negativity,
)

F, P, Q = sympy.symbols("F p q", positive=True)
T = sympy.Symbol("t", real=True)
BELL = (ket("00") + ket("11")) / sqrt(2)
WERNER = F * BELL.to_density() + (1 - F) * (gates.identity([2, 2]) - BELL.to_density()) / 3
PARTIAL = sqrt(1 - Q) * ket("01") + sqrt(Q) * exp(sqrt(-1) * T) * ket("10")


def pair_negativity(state):
    return negativity(state, [0])


MEASURES = [concurrence, pair_negativity, entropy]
every_measure = pytest.mark.parametrize("measure", MEASURES)


def by_definition(measure, columns):
    """The measure of the two qubits `columns columns†`, from eigenvalues at 60 digits."""
    with mpmath.workdps(60):
        factor = mpmath.matrix(columns.tolist())
        rho = factor * factor.H / mpmath.mnorm(factor, "f") ** 2
        if measure is entropy:
            return float(-sum(x * mpmath.log(x, 2) for x in mpmath.eigh(rho)[0] if x > 0))
        if measure is concurrence:
            flip = mpmath.matrix(np.kron([[0, -1j], [1j, 0]], [[0, -1j], [1j, 0]]).tolist())
            values, vectors = mpmath.eigh(rho)
            root = vectors * mpmath.diag([abs(x) ** 0.5 for x in values]) * vectors.H
            squares = mpmath.eigh(root * flip * rho.conjugate() * flip * root)[0]
            roots = [abs(x) ** 0.5 for x in squares]
            return float(max(0, 2 * max(roots) - sum(roots)))
        transposed = np.array(rho.tolist()).reshape(2, 2, 2, 2).swapaxes(0, 2).reshape(4, 4)
        return float(-sum(min(x, 0) for x in mpmath.eigh(mpmath.matrix(transposed.tolist()))[0]))


def random_columns(seed, rows, rank):
    return np.random.default_rng(seed).normal(size=(rows, rank, 2)) @ [1, 1j]


def mixture(columns, dims=2):
    return from_matrix(columns @ columns.conj().T, dims)


@pytest.mark.parametrize("state", [BELL, 3 * BELL, BELL.to_density(), BELL.to_density() / 7])
def test_a_bell_pair_of_any_norm_has_the_exact_textbook_values(state):
    values = [measure(state) for measure in MEASURES] + [entropy(state.partial_trace([1]))]
    assert values == [1, Fraction(1, 2), 0, 1]
    assert all(map(isinstance, values, [int, Fraction, int, int]))
    assert [value.to_sympy() for value in values] == values


@every_measure
@pytest.mark.parametrize("state", [ket("01"), ket("+-"), ket("+0").to_density()])
def test_a_pure_product_has_none(measure, state):
    assert measure(state) == 0


def test_a_werner_pair_is_entangled_above_one_half():
    assert qualg.to_sympy(concurrence(WERNER)) == sympy.Max(0, 2 * F - 1)
    assert qualg.to_sympy(negativity(WERNER, [1])) == sympy.Max(0, F - sympy.S.Half)
    assert concurrence(WERNER.subs({F: Fraction(9, 10)})) == Fraction(4, 5)
    assert concurrence(WERNER.subs({F: Fraction(1, 3)})) == 0


def test_a_sign_that_the_populations_fix_needs_no_modulus():
    assert concurrence(amplitude_damping(BELL, P, [0])) == sqrt(1 - P)
    assert concurrence(amplitude_damping(BELL, P)) == (1 - P) ** 2
    assert concurrence((1 - P) * BELL.to_density() + P * ket("01").to_density()) == 1 - P


def test_entropy_is_exact_where_a_weight_vanishes():
    formula = entropy(WERNER)
    assert qualg.subs(formula, {F: 1}) == 0
    assert qualg.subs(entropy(dephasing(ket("+"), P)), {P: 0}) == 0
    expected = [np.log2(3), 2, 0]
    np.testing.assert_allclose(qualg.evaluate(formula, {F: [0, 0.25, 1]}), expected, atol=1e-15)
    # In binary, these two add up to more than 1.
    rest = entropy(from_matrix(np.diag([P, Q, 1 - P - Q])))
    bits = qualg.evaluate(rest, {P: 0.9, Q: 0.1})
    assert isinstance(bits, float)
    assert bits == pytest.approx(-0.9 * np.log2(0.9) - 0.1 * np.log2(0.1))


def test_a_formula_survives_a_file(tmp_path):
    for measure in MEASURES:
        qualg.save(measure(WERNER), tmp_path / "formula.json")
        assert qualg.load(tmp_path / "formula.json") == measure(WERNER)


FAMILIES = {
    "depolarized": depolarizing(PARTIAL, P),
    "damped": amplitude_damping(gates.X.on(0) * PARTIAL, P),
    "dephased and damped": amplitude_damping(dephasing(PARTIAL, P), Q, [1]),
    "both coherences": P * BELL.to_density() + (1 - P) * PARTIAL.to_density(),
    "over a denominator": (P * BELL.to_density() + ket("01").to_density()) / (2 + Q),
    "rotated": depolarizing(gates.CNOT * (gates.ry(T).on(0) * ket("00")), P, [0]),
    "decaying": depolarizing(BELL, 1 - exp(-P / (Q + 1))),
    "with floats": amplitude_damping(depolarizing(PARTIAL, 0.1), P, [0]),
    "complex symbol": depolarizing(BELL, Variable("p")),
    "pure": gates.H.on(0) * PARTIAL + P * ket("00"),
    "pure operator": (gates.H.on(0) * PARTIAL + P * ket("00")).to_density(),
    "pure with floats": (0.3 * ket("0+") + P * ket("11") + 0.7 * ket("10")).to_density(),
}


@every_measure
@pytest.mark.parametrize("family", FAMILIES)
def test_a_formula_holds_inside_its_range_and_on_the_boundary(measure, family):
    state = FAMILIES[family]
    formula = measure(state)
    for p, q, t in [*itertools.product([0, 1], [0, 1], [0]), (0.1, 0.3, 4.0), (0.8, 0.5, -1.0)]:
        point = {"p": p, "q": q, "t": t}
        array = state.to_numpy({name: point[name] for name in qualg.free_symbols(state)})
        if isinstance(state, State):
            columns = array[:, None]
        else:
            weights, vectors = np.linalg.eigh(array)
            columns = vectors * np.sqrt(weights * (weights > 1e-14))
        value = qualg.evaluate(formula, {name: point[name] for name in qualg.free_symbols(formula)})
        assert value == pytest.approx(by_definition(measure, columns), abs=1e-12)


def test_any_pure_pair_has_twice_its_determinant():
    values = dict(zip("abcd", random_columns(0, 4, 1)[:, 0], strict=True))
    a, b, c, d = values.values()
    expected = 2 * abs(a * d - b * c) / sum(abs(x) ** 2 for x in values.values())
    state = from_vector([Variable(name) for name in values])
    for form in (state, state.to_density()):
        assert qualg.evaluate(concurrence(form), values) == pytest.approx(expected, rel=1e-13)


def test_larger_systems_have_their_exact_values():
    ghz, w = ket("0" * 40) + ket("1" * 40), ket("001") + ket("010") + ket("100")
    qutrits = ket("00", 3) + ket("11", 3) + ket("22", 3)
    assert negativity(ghz, range(13)) == Fraction(1, 2)
    assert negativity(w, [1]) == negativity(w.to_density(), [1]) == sqrt(2) / 3
    assert concurrence(w.partial_trace([0, 2])) == Fraction(2, 3)
    assert negativity(qutrits, [0]) == negativity(qutrits.to_density(), [0]) == 1
    assert negativity(depolarizing(qutrits, Fraction(1, 4), [0]), [0]) == Fraction(2, 3)
    assert entropy(qutrits.partial_trace([0])) == qualg.from_sympy(sympy.log(3, 2))
    assert entropy(w.to_density() + 3 * ket("000").to_density()) == 1
    assert negativity(w, []) == negativity(w, [0, 1, 2]) == negativity(w.to_density(), []) == 0


@every_measure
@pytest.mark.parametrize("rank", [1, 2, 3, 4])
def test_floats_keep_their_digits_at_every_rank(measure, rank):
    for seed in range(6):
        columns = random_columns(seed, 4, rank) * 0.5 ** np.arange(rank)
        expected = by_definition(measure, columns)
        assert measure(mixture(columns)) == pytest.approx(expected, abs=2e-14)


@every_measure
@pytest.mark.parametrize("noise", [1e-4, 1e-8, 1e-12])
def test_a_nearly_pure_state_keeps_its_digits(measure, noise):
    columns = random_columns(1, 4, 4) * np.sqrt([1, noise, noise, noise])
    assert measure(mixture(columns)) == pytest.approx(by_definition(measure, columns), abs=1e-13)


@every_measure
def test_a_faint_signal_beside_the_vacuum_is_right_in_relative_terms(measure):
    columns = np.array([[1, 0, 0], [0, 1e-8, 0], [0, 1e-8j, 3e-9], [0, 0, 0]])
    assert measure(mixture(columns)) == pytest.approx(
        by_definition(measure, columns), rel=1e-9, abs=0
    )


@every_measure
def test_rounding_does_not_entangle_or_mix_a_product(measure):
    for seed in range(20):
        vector = np.kron(*random_columns(seed, 2, 2).T)
        assert measure(from_vector(vector)) == measure(mixture(vector[:, None])) == 0


@every_measure
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_a_state_does_not_matter(measure, scale):
    columns = random_columns(2, 4, 2)
    assert measure(scale * mixture(columns)) == pytest.approx(by_definition(measure, columns))
    pure = columns[:, :1]
    assert measure(scale * from_vector(pure)) == pytest.approx(by_definition(measure, pure))


@every_measure
def test_an_exact_state_without_a_closed_form_gives_a_float(measure):
    columns = np.array([[1, 0, 2], [2, 1, 0], [0, 1, 1], [5, 1, 0]])
    assert measure(mixture(columns)) == pytest.approx(by_definition(measure, columns), abs=1e-14)


@pytest.mark.parametrize("rank", [1, 3])
def test_qutip_agrees_on_a_register_of_different_sites(rank):
    qutip = pytest.importorskip("qutip")
    columns = random_columns(3, 12, rank)
    state = mixture(columns, [2, 3, 2])
    peer = state.to_qutip() / state.trace()
    assert entropy(state) == pytest.approx(qutip.entropy_vn(peer, 2), abs=1e-12)
    for mask in itertools.product([0, 1], repeat=3):
        sites = np.flatnonzero(mask)
        expected = (abs(qutip.partial_transpose(peer, mask).eigenenergies()).sum() - 1) / 2
        forms = [state, from_vector(columns, [2, 3, 2])] if rank == 1 else [state]
        assert [negativity(form, sites) for form in forms] == pytest.approx([expected] * len(forms))


def padded(rows):
    """A matrix on the levels 00, 11 and 01 of two qubits."""
    matrix = np.zeros((4, 4), object)
    levels = [0, 3, 1][: len(rows)]
    matrix[np.ix_(levels, levels)] = rows
    return from_matrix(matrix)


@every_measure
@pytest.mark.parametrize("scale", [1, 1e-30, Q])
@pytest.mark.parametrize(
    "rows",
    [
        [[1, 1], [0, 1]],
        [[1, 0], [0, 1j]],
        [[1, P], [0, 1]],
        [[1, sqrt(-1) * T], [sqrt(-1) * T, 1]],
        [[2, 0], [0, -1]],
        [[-1, 0], [0, -1]],
        [[1, 0], [0, -1]],
        [[1, 2], [2, 1]],
        [[1 + P, 0], [0, -P]],
        [[1, 1 + P], [1 + P, 1]],
    ],
    ids=str,
)
def test_what_is_no_state_is_refused_at_any_scale(measure, scale, rows):
    with pytest.raises(ValueError, match="is no density operator"):
        measure(scale * padded(rows))


@every_measure
@pytest.mark.parametrize("scale", [1, 1e-30])
def test_a_negative_eigenvalue_is_found_beyond_the_small_minors(measure, scale):
    with pytest.raises(ValueError, match="not positive"):
        measure(scale * padded([[3, -2, -2], [-2, 3, -2], [-2, -2, 3]]))


@every_measure
def test_a_symbolic_state_without_a_closed_form_asks_for_values(measure):
    state = depolarizing(BELL + ket("01"), P)
    with pytest.raises(ValueError, match="substitute values for p first"):
        measure(state)
    assert measure(state.subs({P: 0.1})) > 0


@every_measure
@pytest.mark.parametrize(
    ("state", "error", "message"),
    [
        (State(), ValueError, "zero state"),
        (0 * BELL.to_density(), ValueError, "zero state"),
        (np.eye(4), TypeError, "State or a density Operator"),
        (outer_product(ket("0"), BELL), ValueError, "different spaces"),
    ],
)
def test_other_bad_input_is_named(measure, state, error, message):
    with pytest.raises(error, match=message):
        measure(state)


def test_the_sites_are_checked():
    for state in (ket("0"), ket("000"), ket("00", 3)):
        with pytest.raises(ValueError, match="two qubits"):
            concurrence(state)
    with pytest.raises(ValueError, match="no site 2"):
        negativity(BELL, [2])


def test_floats_and_fractions_need_no_sympy():
    script = """
import sys, fractions, qualg_qudit as q
bell = q.ket("00") + q.ket("11")
for state in bell, q.amplitude_damping(bell, 0.1), q.depolarizing(bell, fractions.Fraction(1, 9)):
    q.concurrence(state), q.negativity(state, [0]), q.entropy(state.partial_trace([0]))
sys.exit("sympy" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def relative(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def turned(state):
    """The same entanglement, in a matrix without small blocks. Binary fractions stay exact."""
    turn = from_matrix([[1, 1], [1, -1]]) @ from_matrix([[1, 2], [-2, 1]])
    return turn * state * turn.dagger()


@pytest.mark.parametrize("excess", [2.0**-20, 2.0**-30, 2.0**-40, Fraction(1, 10**60)])
def test_a_pair_at_the_edge_of_entanglement_is_right_in_relative_terms(excess):
    coherence = 1 + excess
    state = from_matrix([[2, 0, 0, coherence], [0, 1, 0, 0], [0, 0, 1, 0], [coherence, 0, 0, 2]])
    for form in state, turned(state):
        assert float(concurrence(form)) == relative(excess / 3)
        assert float(negativity(form, [0])) == relative(excess / 6)


@pytest.mark.parametrize("step", [2.0**-20, 2.0**-30, 2.0**-40])
def test_a_nearly_pure_or_nearly_product_state_is_right_in_relative_terms(step):
    weight = step / 2
    bits = -(weight * np.log(weight) + (1 - weight) * np.log1p(-weight)) / np.log(2)
    assert entropy(from_matrix([[1, 1 - step], [1 - step, 1]])) == relative(bits)
    pair = from_vector([1, 1, 1, 1 + step])
    assert concurrence(pair) == relative(2 * step / (3 + (1 + step) ** 2))


def test_a_tiny_measure_of_a_large_block_gets_a_warning():
    vector = random_columns(0, 64, 1)
    with pytest.warns(RuntimeWarning, match="absolute terms"):
        assert 0 < entropy(from_matrix(vector @ vector.conj().T + 1e-10 * np.eye(64))) < 1e-5


def test_a_tiny_fidelity_of_floats_is_right_in_relative_terms():
    coherence = 0.3 - 1e-13
    state = from_matrix([[0.3, coherence], [coherence, 0.3]])
    assert qualg.fidelity(state, from_vector([0.7, -0.7])) == relative((0.3 - coherence) / 0.6)


@pytest.mark.parametrize("weight", [2.0**-30, 2.0**-44])
def test_nearly_orthogonal_mixtures_have_their_fidelity_in_relative_terms(weight):
    turn = np.array([[1, 2, 2], [2, 1, -2], [2, -2, 1]])  # three times a rotation
    first, second = np.array([1, weight, 2 * weight]), np.array([weight, 1, 0.5])
    expected = np.sqrt(first * second).sum() ** 2 / first.sum() / second.sum()
    pair = (from_matrix(turn @ np.diag(weights) @ turn.T, 3) for weights in (first, second))
    assert qualg.fidelity(*pair) == relative(expected)
