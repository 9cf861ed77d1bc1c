import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Circuit, beam_splitter, effective_povm, fourier_splitter

t = sympy.Symbol("t", positive=True)
x = sympy.Symbol("x", real=True)
THIRD = Fraction(1, 3)


def embedded(block, modes, size):
    whole = np.eye(size, dtype=complex)
    whole[np.ix_(modes, modes)] = block
    return whole


def random_circuit(seed, number, size=4, length=8):
    """A circuit whose parameters `number` makes from fractions, and its matrix from formulas."""
    rng = np.random.default_rng(seed)
    circuit, expected = Circuit(size), np.eye(size)
    for kind in rng.integers(4, size=length):
        a, b, c = map(int, rng.permutation(size)[:3])
        share, angle = Fraction(int(rng.integers(1, 5)), 5), Fraction(int(rng.integers(-3, 4)))
        through, across, turn = float(share) ** 0.5, float(1 - share) ** 0.5, np.exp(1j * angle)
        if kind == 0:
            circuit = circuit.splitter(a, b, number(share), number(angle))
            block, modes = [[through, across * turn], [across, -through * turn]], [a, b]
        elif kind == 1:
            circuit, block, modes = circuit.phase(a, number(angle)), turn, [a]
        elif kind == 2:
            circuit, block, modes = circuit.loss(a, number(share)), through, [a]
        else:
            circuit, modes = circuit.add(fourier_splitter(3), [a, b, c]), [a, b, c]
            block = np.exp(2j * np.pi / 3 * np.outer(range(3), range(3))) / 3**0.5
        expected = embedded(block, modes, size) @ expected
    return circuit, expected


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("number", [Fraction, float])
def test_transfer_is_the_product_of_the_parts_with_the_last_on_the_left(seed, number):
    circuit, expected = random_circuit(seed, number)
    assert circuit.transfer.dtype.kind in ("O" if number is Fraction else "fc")
    assert np.allclose(np.array(circuit, complex), expected, atol=1e-14, rtol=0)


def test_a_wide_circuit_of_floats_gives_the_same_rows():
    narrow, expected = random_circuit(1, float)
    rows = Circuit(1500).add(narrow, range(4))._rows()
    assert np.allclose([[row.get(j, 0) for j in range(4)] for row in rows[:4]], expected)
    assert rows[1499] == {1499: 1}


def test_a_splitter_takes_its_modes_in_order():
    block = beam_splitter(t, x)
    assert (Circuit(2).splitter(0, 1, t, x).transfer == block).all()
    assert (Circuit(2).splitter(1, 0, t, x).transfer == block[::-1, ::-1]).all()


@pytest.mark.parametrize("share", [THIRD, 0.3, t])
def test_a_splitter_undoes_itself_with_true_zeros(share):
    rows = Circuit(2).splitter(0, 1, share).splitter(0, 1, share)._rows()
    assert [list(row) for row in rows] == [[0], [1]]
    assert rows[0][0] == (pytest.approx(1) if share == 0.3 else 1)


def test_the_dark_port_of_an_interferometer_is_dark_but_a_faint_one_is_not():
    def leak(angle):
        return Circuit(2).splitter(0, 1).phase(0, angle).splitter(0, 1).transfer

    assert leak(np.pi)[0, 0] == 0 == leak(sympy.pi)[0, 0]
    assert abs(leak(1e-12)[1, 0]) == pytest.approx(5e-13, rel=1e-6, abs=0)


def test_a_float_half_does_not_spoil_an_exact_one():
    assert Circuit(2).splitter(0, 1, 0.5).transfer.dtype == float
    assert Circuit(2).splitter(0, 1).transfer[0, 0] == qualg.sqrt(Fraction(1, 2))


def test_an_added_circuit_lands_on_the_given_modes():
    inner = Circuit(2).splitter(0, 1, THIRD).loss(1, t)
    assert Circuit(4).add(inner, (3, 1)) == Circuit(4).splitter(3, 1, THIRD).loss(1, t)


def test_a_circuit_is_an_immutable_value():
    start = Circuit(2).splitter(0, 1)
    longer = start.phase(0, x)
    start.transfer[0, 0] = 0
    assert (start.transfer == beam_splitter()).all()
    assert len({start, longer, Circuit(2).splitter(0, 1), Circuit(2).splitter(1, 0)}) == 3
    assert pickle.loads(pickle.dumps(longer)) == longer
    with pytest.raises(AttributeError):
        start.modes = 3


def test_symbols_are_listed_and_replaced():
    def build(share, angle):
        return Circuit(2).splitter(0, 1, share).phase(1, angle).add([[share, 0], [0, 1]], (1, 0))

    circuit = build(t, x)
    assert list(qualg.free_symbols(circuit)) == ["t", "x"]
    assert circuit.subs({t: THIRD, "x": 2}) == build(THIRD, 2)
    with pytest.raises(ValueError, match="transmission must be a probability"):
        circuit.subs({t: 2})
    with pytest.raises(ValueError, match="values names y"):
        circuit.subs({"y": 2})


def test_a_saved_circuit_keeps_its_parts(tmp_path):
    circuit = random_circuit(0, Fraction)[0].loss(0, t).phase(1, 0.25)
    qualg.save(circuit, tmp_path / "circuit.json")
    assert qualg.load(tmp_path / "circuit.json") == circuit


@pytest.mark.parametrize("part", [["mirror", [0], [1]], ["loss", [2], [1]], ["loss", [0], [2]]])
def test_damaged_data_is_refused(part):
    with pytest.raises(ValueError, match=r"no part is|one of the modes|probability"):
        Circuit._from_data_({"modes": 2, "parts": [part]})


def test_it_serves_as_a_matrix():
    circuit, block = Circuit(2).splitter(0, 1, THIRD), beam_splitter(THIRD)
    other = beam_splitter()
    assert (circuit @ other == block @ other).all()
    assert (other @ circuit == other @ block).all()
    assert (circuit @ circuit == np.eye(2, dtype=int)).all()
    assert (qualg.sqrt(t) * circuit == qualg.sqrt(t) * block).all()
    assert effective_povm(circuit, 1, t)[1, 1] == effective_povm(block, 1, t)[1, 1]


def test_linear_optics_takes_it():
    fock = pytest.importorskip("qualg_fock")
    optics = fock.linear_optics(Circuit(2).splitter(0, 1), ["a", "b"])
    assert optics == fock.linear_optics(beam_splitter(), ["a", "b"])


def test_exact_and_numeric_circuits_load_no_sympy():
    program = (
        "import sys, fractions, qualg_povm\n"
        "c = qualg_povm.Circuit(3).splitter(0, 1).loss(2, fractions.Fraction(1, 3))\n"
        "c.transfer, c.phase(0, 1).splitter(1, 2, 0.3).transfer, str(c), hash(c)\n"
        "assert 'sympy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda c: Circuit(0), ValueError, "modes must be at least 1"),
        (lambda c: Circuit(10**9), ValueError, "modes must be at most"),
        (lambda c: c.splitter(0, 3), ValueError, "b must be one of the modes 0 to 2"),
        (lambda c: c.splitter(-1, 2), ValueError, "a must be at least 0"),
        (lambda c: c.splitter(1, 1), ValueError, "a and b must be different"),
        (lambda c: c.splitter(0, 1, 1.5), ValueError, "transmission must be a probability"),
        (lambda c: c.splitter(0, 1, phase=1j), ValueError, "phase must be real"),
        (lambda c: c.phase(0.0, 1), TypeError, "mode must be an integer"),
        (lambda c: c.phase(0, "x"), TypeError, "angle must be a number or a symbol"),
        (lambda c: c.loss(0, -0.1), ValueError, "transmission must be a probability"),
        (lambda c: c.add(np.eye(2), 0), TypeError, "modes must list"),
        (lambda c: c.add(np.eye(2), (1, 1)), ValueError, "modes must all be different"),
        (lambda c: c.add(np.eye(2), (1, 5)), ValueError, r"modes\[1\] must be one of"),
        (lambda c: c.add(np.eye(3), (0, 1)), ValueError, "modes has 2 entries"),
        (lambda c: c.add(Circuit(1), (0, 1)), ValueError, "modes has 2 entries"),
        (lambda c: c.add([[1, 0]], (0, 1)), ValueError, "matrix_or_circuit must be square"),
        (lambda c: c.add([[1, 1], [1, -1]], (0, 1)), ValueError, "matrix_or_circuit.*gain"),
        (lambda c: Circuit.from_perceval(c), TypeError, "circuit must be a Perceval circuit"),
    ],
)
def test_bad_input_is_named(build, error, message):
    with pytest.raises(error, match=message):
        build(Circuit(3))
