"""Coherent states, checked against their expansion in photon numbers and against formulas."""

import cmath
import doctest
import math
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import qualg
from qualg import Variable, outer_product
from qualg.measure import measure, outcomes
from qualg.testing import Conformance
from qualg_coherent import BaseCoherentState, coherent
from qualg_qudit import BaseQubitState, gates, ket

ALPHA, BETA = Variable("alpha"), Variable("beta")
LABELS = [0, 1, Fraction(-1, 2), 0.3 - 1.1j, ALPHA, -ALPHA, ALPHA + 2 * BETA]


class TestOneMode(Conformance):
    samples = tuple(map(BaseCoherentState, LABELS))


class TestBesideAQubit(Conformance):
    samples = tuple(
        BaseQubitState(bit) @ BaseCoherentState(alpha)
        for bit, alpha in [("0", 0.5j), ("0", ALPHA), ("1", 1.0)]
    )


def in_photon_numbers(alpha):
    """The first amplitudes exp(-|alpha|^2/2) alpha^n / sqrt(n!), enough for |alpha| < 2."""
    amplitudes = [alpha**n / math.sqrt(math.factorial(n)) for n in range(60)]
    return math.exp(-(abs(alpha) ** 2) / 2) * np.array(amplitudes)


def entangled(alpha):
    return (ket("0") @ coherent(alpha) + ket("1") @ coherent(-alpha)) / qualg.sqrt(2)


def test_the_plugin_is_listed():
    listing = subprocess.check_output([sys.executable, "-m", "qualg", "plugins"], text=True)
    assert "coherent (qualg-coherent 0.1.0)\n  base states: coherent (BaseCoherentState)" in listing


@pytest.mark.parametrize(("a", "b"), [(0.3 + 0.4j, -1.2j), (1, 2), (Fraction(1, 2), 1.5j), (0, 1j)])
def test_overlaps_agree_with_the_photon_number_expansion(a, b):
    expected = pytest.approx(np.vdot(in_photon_numbers(complex(a)), in_photon_numbers(complex(b))))
    symbolic = coherent(ALPHA).overlap(coherent(BETA))
    assert complex(coherent(a).overlap(coherent(b))) == expected
    assert qualg.evaluate(symbolic, {ALPHA: a, BETA: b}) == expected


def test_the_norm_of_a_cat_state():
    cat = coherent(ALPHA) + coherent(-ALPHA)
    assert cat.inner_product(cat) == 2 * (1 + qualg.exp(-2 * ALPHA * ALPHA.conjugate()))


def test_a_real_symbol_and_an_exact_number_stay_exact():
    for x in (sympy.Symbol("x", real=True), sympy.Rational(3, 2)):
        cat = coherent(x) + coherent(-x)
        assert qualg.to_sympy(cat.overlap(cat)) == 2 + 2 * sympy.exp(-2 * x**2)


def test_even_and_odd_cats_are_orthogonal():
    plus, minus = coherent(ALPHA), coherent(-ALPHA)
    assert (plus + minus).overlap(plus - minus) == 0


@pytest.mark.parametrize("alpha", [50.0, 1e8 + 1e8j, 1e200, 10**6])
def test_a_bright_cat_does_not_overflow(alpha):
    cat = coherent(alpha) + coherent(-alpha)
    assert qualg.evaluate(cat.overlap(cat)) == 2


def test_bright_neighbors_keep_their_overlap():
    # <a|a + d> is exp(-d^2/2) for a real step d, and exp(-d^2/2 + i a d) for the step i d.
    assert coherent(1e9).overlap(coherent(1e9 + 1)) == pytest.approx(math.exp(-0.5), rel=1e-14)
    found = coherent(1e4).overlap(coherent(1e4 + 0.5j))
    assert found == pytest.approx(cmath.exp(-0.125 + 5000j), rel=1e-12)


def test_a_symbolic_overlap_takes_bright_values():
    overlap = qualg.simplify(coherent(ALPHA).overlap(coherent(BETA)))
    assert qualg.evaluate(overlap, {ALPHA: 100.0, BETA: 101.0}) == pytest.approx(math.exp(-0.5))
    sweep = qualg.evaluate(overlap, {ALPHA: 100.0, BETA: np.array([100.0, 102.0])})
    assert sweep == pytest.approx([1, math.exp(-2)])


def test_equal_labels_add_up():
    assert list(coherent(2 * (ALPHA + 1)) + coherent(2 * ALPHA + 2)) == [
        (BaseCoherentState(2 * ALPHA + 2), 2)
    ]
    assert len(coherent(1) - coherent(1.0)) == 0


def test_an_operator_acts_through_the_overlap():
    image = outer_product(coherent(BETA), coherent(0)) * coherent(ALPHA)
    assert image == qualg.exp(-ALPHA * ALPHA.conjugate() / 2) * coherent(BETA)


def test_a_gate_acts_on_the_qubit_beside_the_light():
    flipped = gates.X.on(0) * (ket("0") @ coherent(ALPHA))
    assert flipped == ket("1") @ coherent(ALPHA)


def test_tracing_out_the_light_dephases_the_qubit():
    coherence = math.exp(-2 * 0.7**2)
    expected = pytest.approx(np.array([[1, coherence], [coherence, 1]]) / 2)
    assert entangled(0.7j).partial_trace(keep=[0]).to_numpy() == expected
    assert entangled(ALPHA).to_density().partial_trace(keep=[0]).to_numpy({ALPHA: 0.7}) == expected


def test_tracing_out_the_qubit_leaves_a_mixture():
    light = entangled(ALPHA).partial_trace(keep=[1])
    assert light == (coherent(ALPHA).to_density() + coherent(-ALPHA).to_density()) / 2
    assert light.trace() == 1


def test_measuring_the_qubit_makes_a_cat():
    signs = {"even": 1, "odd": -1}
    kraus = {name: (ket("0") + sign * ket("1")).to_density() / 2 for name, sign in signs.items()}
    chances = {name: (1 + sign * math.exp(-2 * 0.6**2)) / 2 for name, sign in signs.items()}
    for name, result in outcomes(entangled(ALPHA), kraus, sites=[0]).items():
        assert qualg.evaluate(result.probability, {ALPHA: 0.6}) == pytest.approx(chances[name])

    name, probability, after = measure(entangled(0.6), kraus, sites=[0], seed=1)
    cat = coherent(0.6) + signs[name] * coherent(-0.6)
    assert probability == pytest.approx(chances[name])
    assert qualg.fidelity(after.partial_trace(keep=[1]), cat) == pytest.approx(1)


def test_subs_reaches_the_labels():
    state = BETA * coherent(ALPHA) + coherent(ALPHA.conjugate())
    assert set(qualg.free_symbols(state)) == {"alpha", "beta"}
    assert state.subs({ALPHA: 1j, BETA: 3}) == 3 * coherent(1j) + coherent(-1j)
    assert state.subs({ALPHA: 2, BETA: 3}) == 4 * coherent(2)


def test_latex():
    assert qualg.latex(coherent(ALPHA) + coherent(-ALPHA)) == (
        r"| \alpha \rangle + | -\alpha \rangle"
    )
    assert r"\langle \beta |" in qualg.latex(outer_product(coherent(ALPHA), coherent(BETA)))


def test_files_keep_states_and_operators(tmp_path):
    objects = [entangled(ALPHA), entangled(0.5 - 1j).to_density(), entangled(1).partial_trace([0])]
    qualg.save(objects, tmp_path / "light.json")
    assert qualg.load(tmp_path / "light.json") == objects


def test_bad_input_is_refused():
    with pytest.raises(TypeError, match="'bright'"):
        coherent("bright")
    with pytest.raises(ValueError, match="finite"):
        coherent(math.inf)
    with pytest.raises(TypeError, match="no inner product with"):
        BaseCoherentState(1).inner_product(BaseQubitState("1"))
    with pytest.raises(TypeError, match="BaseCoherentState to define shape"):
        coherent(1).to_numpy()


def test_the_readme():
    readme = Path(__file__).parents[1] / "README.md"
    result = doctest.testfile(str(readme), module_relative=False)
    assert result.attempted > 0
    assert result.failed == 0
