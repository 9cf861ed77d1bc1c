"""What is printed, read back by the usual rules of notation, has the value that was given."""

import cmath
import operator
import random
import re
from fractions import Fraction

import pytest
import sympy

from qualg import Variable, evaluate, exp, expand, latex, pretty, sqrt

FUNCTIONS = {name: getattr(cmath, name) for name in ("sqrt", "exp", "cos", "sin", "cosh", "sinh")}
FUNCTIONS |= {"abs": abs, "Re": lambda z: z.real, "Im": lambda z: z.imag}
FUNCTIONS["conj"] = lambda z: complex(z).conjugate()
LATEX_AS_PLAIN = [
    (r"\\left\. \\begin\{cases\}", "["),
    (r"& \\text\{otherwise\} \\end\{cases\} \\right\\\}", "otherwise ]"),
    (r"& \\text\{if \}", "if "),
    (r"\\\\", ";"),
    (r"\\operatorname\{(\w+)\}", r"\1"),
    (r"\| (\d) \\rangle", r"|\1>"),
    (r"\\left\|", "abs("),
    (r"\\(?:left|Bigl)[(\[]|\{", "("),
    (r"\\(?:right|Bigr)[)\]|]|\}", ")"),
    (r"\\mathrm\(e\)", "E"),
    (r"\\cdot|\\times", "*"),
    (r"\((\w)\)\^\(\*\)", r"conj(\1)"),
    (r"\\,|\\", " "),
]


class Reading:
    def __init__(self, text, values):
        text = re.sub(r"\|([a-z])\|", r"abs(\1)", text)
        self.tokens = ["", *reversed(re.findall(r"\|\d>|[\d.]+(?:e[-+]\d+)?|\w+|\S", text))]
        self.values = {"i": 1j, "E": cmath.e, **values}
        self.value = self.sum()
        assert self.tokens == [""], text

    def take(self, token):
        return self.tokens[-1] == token and self.tokens.pop()

    def sum(self):
        total = -self.product() if self.take("-") else self.product()
        while sign := self.take("+") or self.take("-"):
            total += self.product() if sign == "+" else -self.product()
        return total

    def product(self):
        result = self.power()
        while self.tokens[-1] not in ("", "+", "-", ")", "if", "<", ">", ";", "otherwise"):
            self.take("*")
            result = result / self.power() if self.take("/") else result * self.power()
        return result

    def power(self):
        base = self.atom()
        return base ** self.atom() if self.take("^") else base

    def atom(self):
        token = self.tokens.pop()
        if token == "(":
            inside = self.sum()
            assert self.take(")")
            return inside
        if token in ("{", "["):
            first, _, left = self.sum(), self.take("if"), self.sum().real
            holds = {"<": operator.lt, ">": operator.gt}[self.tokens.pop()](left, self.sum().real)
            second = self.take(";") and self.sum()
            assert self.take("otherwise")
            assert self.take("}") or self.take("]")
            return first if holds else second
        if token == "frac":
            return self.atom() / self.atom()
        if token in FUNCTIONS:
            power = self.atom() if self.take("^") else 1
            return FUNCTIONS[token](self.atom()) ** power
        return self.values[token] if token in self.values else float(token)


def read_both(obj, values):
    typeset = latex(obj, None)
    for pattern, replacement in LATEX_AS_PLAIN:
        typeset = re.sub(pattern, replacement, typeset)
    return [Reading(text, values).value for text in (pretty(obj, None), typeset)]


x, y = Variable("x"), Variable("y")
a, b = sympy.symbols("a b", positive=True)
EXACT = [1, 2, -3, Fraction(1, 2), Fraction(-2, 3), sqrt(2), sqrt(6) / 3, sqrt(-1), 1 + sqrt(-3)]
i, half = sqrt(-1), Fraction(1, 2)
cos, sin, cosh, sinh = sympy.cos, sympy.sin, sympy.cosh, sympy.sinh
PHASES = [exp(i * a), exp(-i * a), exp(i * (2 * b - a)), exp(-i * b / 2), exp(i * x), exp(-i * x)]
ALGEBRAIC = ("polynomial", "quotient", "float")
KINDS = {
    "phase": [*PHASES, *(z + 1 / z for z in PHASES), 1 - exp(i * b), cos(a), i, 1 + sqrt(-3), 1],
    "conjugate": [
        *(z + sign * z.conjugate() for z in (x, x * y**2, x * PHASES[0]) for sign in (1, -i)),
        *(x * PHASES[4] + x.conjugate() * PHASES[5], x * y.conjugate(), x.conjugate(), y, i, 2),
    ],
    "decay": [exp(a), exp(-a / 2), 1 - exp(-a * b), exp(x * (1 - a)), 1 / (exp(a) - 1), sympy.E, a],
    "square": [
        *(f(z) ** 2 for f in (cos, sin, cosh, sinh) for z in (a, x)),
        *((1 + sinh(z) ** 2) ** sympy.Rational(-3, 2) for z in (a, 3 * x.to_sympy())),
        *(sympy.sqrt(1 - cos(6 * a) ** 2), 1, 1, -1, half),
    ],
    "cases": [a, x, 1 - b, half, sympy.Piecewise((1 - a, a < b / 2 + a**2), (-b / (1 + a), True))],
    "float and long": [x, 0.5 - a, 1 / (Fraction(0.7) + a), Fraction(0.3) - x, Fraction(1.1), 2],
    "float phase": [*PHASES[:3], 0.5 + 0.25j, 1 / (2.5 + cos(a)), exp(-0.5 * a), 1.5, 1],
    "polynomial": [x, y, 1 - x, 1 + y, x.conjugate(), *EXACT],
    "quotient": [x, a, 1 - x, 1 / (1 + x), 1 / x, 1 / (2 - a * b), (a + b) ** -2, *EXACT],
    "function": [a, sqrt(a), sqrt(1 - a), 1 / sqrt(1 + b), exp(-a / 2), sympy.cos(b), 2**a, *EXACT],
    "float": [x, a, 1 - x, 1 / (1 + a), 0.5, -1.0, 1.0, 0.25 + 0.5j, 1.5, Fraction(1, 2), 2],
}


def formula(rng, parts, depth):
    if not depth:
        return rng.choice(parts) + 0 * x
    left, right = formula(rng, parts, depth - 1), formula(rng, parts, rng.randrange(depth))
    result = rng.choice([operator.add, operator.sub, operator.mul, operator.mul])(left, right)
    if parts is not KINDS["polynomial"] and rng.random() < 0.15:
        result = left / (right + 7 * y)
    return expand(result) if rng.random() < 0.3 else result


def point(rng):
    values = {name: complex(rng.uniform(0.2, 1), rng.uniform(0.2, 1)) for name in "xy"}
    return values | {name: rng.uniform(0.1, 0.9) for name in "ab"}


def value_at(scalar, values):
    return complex(evaluate(scalar, values))


@pytest.mark.parametrize("kind", KINDS)
def test_a_printed_scalar_has_its_value(kind):
    rng = random.Random(kind)
    tolerance = 1e-3 if "float" in kind else 1e-9
    for _ in range(25):
        scalar, values = formula(rng, KINDS[kind], 4 if kind in ALGEBRAIC else 2), point(rng)
        expected = pytest.approx(value_at(scalar, values), rel=tolerance, abs=tolerance / 100)
        assert read_both(scalar, values) == [expected] * 2, pretty(scalar)


@pytest.mark.parametrize("kind", KINDS)
def test_a_printed_state_has_its_amplitudes(kind, polarized):
    rng = random.Random(kind)
    tolerance = 1e-3 if "float" in kind else 1e-9
    for _ in range(5):
        common, *choices = (formula(rng, KINDS[kind], 2) for _ in range(4))
        amplitudes = [common * rng.choice(choices) * rng.choice([1, -1]) for _ in range(4)]
        state = sum(polarized(k) * amplitude for k, amplitude in enumerate(amplitudes))
        values, kets = point(rng), {f"|{k}>": rng.uniform(1, 2) for k in range(4)}
        total = sum(value_at(c, values) * v for c, v in zip(amplitudes, kets.values(), strict=True))
        expected = pytest.approx(total, rel=tolerance, abs=tolerance / 100)
        assert read_both(state, values | kets) == [expected] * 2, pretty(state)
