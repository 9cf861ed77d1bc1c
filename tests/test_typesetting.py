"""The formulas of a link are short enough to read, and pdflatex takes all that we write."""

import shutil
import subprocess

import pytest
import sympy

from qualg import Variable, exp, fidelity, latex, pretty, sqrt
from qualg.scalars import DeltaFunction, InnerProductFunction, Integral, SingleVarFunctionScalar
from qualg_fock import BaseFockState, FockOp, number_state
from qualg_povm import Detector, beam_splitter, effective_povm
from qualg_qudit import ket

a, e, mu = sympy.symbols("a e mu", positive=True)
BELL = (ket("01") + ket("10")) / sqrt(2)
PACKET = SingleVarFunctionScalar("phi_1", "w'")
WORDS = "eta_1 p_d η₁ psi+ Ψ⁻ p_dark T2' x² ↑↓ ± größe Α ς ϕ µ ℏ 10 + a__b _ x^y a'b [1] <|> 50%"
NAMES = [*WORDS.split(), "a b", "a\nb", "$&#~", "}{", r"\end{document}", "^^5c"]


@pytest.fixture(scope="module")
def link():
    station = effective_povm(beam_splitter(), 1, mu, Detector(e, resolution=1))
    node = sqrt(1 - a) * ket("00") + sqrt(a) * ket("11")
    return station.herald(node @ node, (1, 0), sites=[1, 3])


@pytest.fixture(scope="module")
def swapped(link):
    ends = (BELL.to_density().on(1, 2) * (link.state @ link.state)).partial_trace(keep=[0, 3])
    return ends / ends.trace()


def test_a_links_probability_and_fidelity_are_factored(link):
    assert pretty(link.probability) == "a e (4 - 3 a e + a e mu^2)/4"
    assert latex(link.fidelity(BELL)) == (
        r"\frac{2\, (1 - a)\, (1 + \mu)}{4 - 3\, a\, e + a\, e\, \mu^{2}}"
    )


def test_a_links_state_has_its_denominator_once(link):
    assert latex(link.state).count(r"\frac") == pretty(link.state).count("/") == 1


def test_a_swap_leaves_one_short_fraction(swapped):
    assert latex(swapped).count(r"\frac") == 1
    assert len(pretty(swapped)) < 160
    assert pretty(fidelity(swapped, BELL)) == "(1 - a) (1 + mu^2)/(2 + 2 a - 3 a e + a e mu^2)"


def test_only_constants_leave_an_integral():
    left, right = (BaseFockState([FockOp(mode, "w'")]).to_state() for mode in "ab")
    state = (left - right) * (PACKET * a / 2)
    assert pretty(state) == "a (int dw' phi_1(w') a+(w')^1|0> - int dw' phi_1(w') b+(w')^1|0>)/2"


def test_pdflatex_compiles_formulas_states_names_and_a_povm(link, swapped, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    overlap = InnerProductFunction("psi+", "p_d")
    shown = [
        *(link.probability, link.fidelity(BELL), link.state, swapped),
        exp(-a * e) * sympy.besseli(0, 2 * a * sqrt(1 - e)) ** 2 / sqrt(2 * sympy.pi),
        exp(a) ** e + sympy.erf(a / 2) + sympy.E + (1 - a) ** sympy.Rational(3, 2) + abs(1 - a),
        sympy.Piecewise((a, a < 1), (sympy.factorial(e), True)) ** 2,
        overlap**2 * overlap.conjugate() + PACKET.conjugate() ** 2 * DeltaFunction("w'", "v"),
        Integral([PACKET] * 3) ** 2 + 1e-9j,
        sum(ket(f"{k:06b}") for k in range(64)) / 8,
        (ket("0") @ number_state({"a_1": 1}, packet="psi+")).to_density(),
        BaseFockState([FockOp("psi+", "w'")]).to_state() * PACKET,
    ]
    for name in NAMES:
        x = Variable(name)
        shown.append(x + 2 * x**2 + x.conjugate() ** 3 + sympy.Function(name)(x) ** 2 + 2**x)
    detector = Detector(Variable("η₁"), Variable("p_d"), resolution=1)
    body = "".join(f"\\[ {latex(x)} \\]\n" for x in shown)
    body += effective_povm(beam_splitter(), 2, detectors=detector).to_latex()
    source = rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}"
    (tmp_path / "all.tex").write_text(source + r"\end{document}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-1500:]
