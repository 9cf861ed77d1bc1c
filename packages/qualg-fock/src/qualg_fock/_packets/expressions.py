"""SymPy functions of frequency, whose edges and poles can be read off. This loads SymPy."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import mpmath
import numpy as np
import sympy
from sympy.core.function import AppliedUndef

from qualg import subs
from qualg.scalars import Value, as_scalar
from qualg_fock._packets.fits import Array, Function
from qualg_fock._packets.links import Pole, Rational
from qualg_fock._packets.profiles import Feature, Profile

FREQUENCY = sympy.Dummy("w", real=True)
_MAX_DEGREE = 24
_MAX_MODULI = 4
_EXTREME = 1e100
_FEW_POINTS = 200


def body(function: Any) -> Any:
    """The expression of a Lambda in `FREQUENCY`."""
    if len(function.variables) != 1:
        raise TypeError(f"a function of frequency takes one argument, unlike {function}")
    if undefined := function.expr.atoms(AppliedUndef):
        raise ValueError(f"{function} holds {undefined.pop()}, which has no values")
    expression = function.expr.xreplace({function.variables[0]: FREQUENCY})
    is_condition = not isinstance(expression, sympy.Expr)
    return sympy.Piecewise((1, expression), (0, True)) if is_condition else expression


def with_exact_floats(expression: Any) -> Any:
    """The expression with each float as the fraction that it is."""
    floats = expression.atoms(sympy.Float)
    # SymPy takes the constant out of `exp((w - 1.2e15) / 1e9)`, as a float of 500,000 zeros.
    extreme = {
        x: sympy.sign(x) * sympy.exp(sympy.Rational(sympy.log(sympy.Float(abs(x), 40))))
        for x in floats
        if x and not 1 / _EXTREME < abs(x) < _EXTREME
    }
    exact = expression.xreplace({x: sympy.Rational(x) for x in floats - set(extreme)} | extreme)
    return sympy.powsimp(exact, combine="exp", deep=True) if extreme else exact


class FloatsLast:
    """Symbols that stand in for floats until a formula is done, since SymPy would round them."""

    def __init__(self) -> None:
        self._symbols: dict[Any, Any] = {}

    def hidden(self, expression: Any) -> Any:
        return expression.xreplace({x: self._stand_in(x) for x in expression.atoms(sympy.Float)})

    def _stand_in(self, number: Any) -> Any:
        fresh = sympy.Dummy(f"float {len(self._symbols)}", positive=True)
        return sympy.sign(number) * self._symbols.setdefault(abs(number), fresh)

    def put_in(self, formula: Any) -> Value:
        values = {symbol: number for number, symbol in self._symbols.items()}
        return as_scalar(subs(as_scalar(formula), values))


@lru_cache(maxsize=256)
def profile(function: Any) -> Profile:
    """The profile of a Lambda that has no parameters left."""
    envelope, delay = _without_delay(with_exact_floats(body(function)))

    def unfaded() -> Profile:
        fading = envelope.atoms(
            sympy.exp, sympy.cosh, sympy.sech, sympy.erf, sympy.erfc, sympy.tanh
        )
        # Unlike constants, so that they do not cancel.
        ordered = enumerate(sorted(fading, key=sympy.default_sort_key))
        plain = envelope.xreplace({part: 1 / (sympy.pi + k) for k, part in ordered})
        return Profile(partial(_shifted, plain), features)

    about, features = lru_cache(maxsize=16)(partial(_shifted, envelope)), _features(envelope)
    return Profile(about, features, delay=delay, unfaded=unfaded)


def _shifted(expression: Any, origin: Fraction) -> Function:
    return _compile(expression.xreplace({FREQUENCY: FREQUENCY + sympy.Rational(origin)}))


@lru_cache(maxsize=256)
def rational(function: Any) -> Rational | None:
    """A Lambda as a constant and simple poles, if it is one and their sides can be told."""
    expression = with_exact_floats(body(function))
    if not expression.is_rational_function(FREQUENCY):
        return None
    top, bottom = expression.as_numer_denom()
    factors = [f for f in sympy.Mul.make_args(bottom) if f.has(FREQUENCY)]
    degree = sympy.degree(bottom, FREQUENCY)
    if sympy.degree(top, FREQUENCY) > degree or any(
        sympy.degree(f, FREQUENCY) > 2 for f in factors
    ):
        return None
    roots = {root for factor in factors for root in sympy.roots(factor, FREQUENCY)}
    if len(roots) < degree or not all(sympy.im(root).is_nonzero for root in roots):
        return None

    def parts(number: Any) -> Any:
        real, imaginary = map(sympy.factor, number.as_real_imag())
        return tuple(_fraction(x) if x.is_number else as_scalar(x) for x in (real, imaginary))

    residue = top / bottom.diff(FREQUENCY)
    poles = [
        Pole._make([*parts(root.conjugate()), parts(sympy.cancel(residue.subs(FREQUENCY, root)))])
        for root in sorted(roots, key=sympy.default_sort_key)
    ]
    constant = (top.diff((FREQUENCY, degree)) / bottom.diff((FREQUENCY, degree))).expand()
    return Rational(parts(constant), tuple(poles))


def _fraction(number: Any) -> Fraction:
    rational = sympy.Rational(number if number.is_Rational else number.evalf(40))
    return Fraction(rational.p, rational.q)


def _without_delay(expression: Any) -> tuple[Any, Fraction]:
    """Take a factor `exp(i w delay)` out, also from the branches of a Piecewise."""
    delay = sympy.S.Zero
    for factor in sympy.Mul.make_args(expression):
        if isinstance(factor, sympy.Piecewise):
            delays = {_without_delay(branch)[1] for branch, _ in factor.args if branch != 0}
            delay += delays.pop() if len(delays) == 1 else 0
        elif isinstance(factor, sympy.exp):
            slopes = (term.diff(FREQUENCY) for term in sympy.Add.make_args(factor.exp))
            delay += sum(sympy.im(slope) for slope in slopes if slope.is_number)
    if delay == 0:
        return expression, Fraction(0)
    back = sympy.exp(-sympy.I * delay * FREQUENCY)
    rest = sympy.powsimp(sympy.piecewise_fold(expression * back), combine="exp", deep=True)
    return rest.replace(sympy.exp, _exp_without_cancelling_terms), _fraction(delay)


def _exp_without_cancelling_terms(exponent: Any) -> Any:
    terms = sympy.Add.make_args(exponent)
    return sympy.exp(sympy.Add(*(t.expand() if t.diff(FREQUENCY).is_number else t for t in terms)))


def _compile(expression: Any) -> Function:
    """A function of arrays. The code that SymPy prints for it holds none of the user's names."""
    # Large constants cancel exactly here, and a constant phase is rounded only as a factor.
    expression = expression.replace(sympy.exp, _exp_with_phase_apart)
    constants = [e for e in sympy.preorder_traversal(expression) if _is_unwieldy(e)]
    expression = expression.xreplace({constant: constant.evalf(20) for constant in constants})
    quick = sympy.lambdify(FREQUENCY, expression, "numpy")
    careful = sympy.lambdify(FREQUENCY, expression, [{"exp": _bounded_exp}, "mpmath"])

    def at_one(x: float) -> complex:
        try:
            return complex(careful(mpmath.mpf(x)))
        except ArithmeticError:
            return math.nan

    def at(x: Array) -> Array:
        try:
            with np.errstate(all="ignore", over="raise"):
                return np.array(np.broadcast_to(quick(x), x.shape), complex)
        except (NameError, TypeError, FloatingPointError):
            # NumPy lacks the special functions, and its numbers overflow.
            if x.size > _FEW_POINTS:
                return np.concatenate([*map(at, np.array_split(x.ravel(), 4))]).reshape(x.shape)
            return np.array([*map(at_one, x.ravel().tolist())], complex).reshape(x.shape)

    return at


def _bounded_exp(exponent: Any) -> Any:
    """Without a bound, `exp(-exp(w))` would take for ever."""
    return mpmath.exp(exponent if abs(exponent.real) < _EXTREME else mpmath.inf * exponent.real)


def _exp_with_phase_apart(exponent: Any) -> Any:
    constant, rest = (
        _exp_without_cancelling_terms(exponent)
        .as_base_exp()[1]
        .as_independent(FREQUENCY, as_Add=True)
    )
    real, imaginary = constant.as_real_imag()
    return sympy.exp(real + rest) * sympy.exp(sympy.I * imaginary).evalf(20)


def _is_unwieldy(part: Any) -> bool:
    """Whether it is a constant that NumPy cannot take as it is."""
    if not isinstance(part, sympy.Expr) or not part.is_number:
        return False
    return bool(abs(part.p) >= 2**53 if part.is_Integer else not part.is_Atom)


def _features(expression: Any) -> tuple[Feature, ...]:
    """Where an argument, a base or a condition is 0 or of modulus 1, as far as algebra tells."""
    places = sorted({p for part in set(_deciding_parts(expression)) for p in _roots(part)})
    gaps = [math.inf, *(float(b - a) for a, b in itertools.pairwise(places)), math.inf]
    widths = map(min, itertools.pairwise(gaps))
    return tuple(Feature(*pair) for pair in zip(places, widths, strict=False) if pair[1] < math.inf)


def _deciding_parts(expression: Any) -> Iterator[Any]:
    for part in sympy.preorder_traversal(expression):
        if part.is_Relational:
            yield part.lhs - part.rhs
        elif isinstance(part, sympy.Max | sympy.Min):
            yield from (a - b for a, b in itertools.combinations(part.args, 2))
        elif part.is_Pow and part.exp.is_number:
            yield part.base
        elif isinstance(part, sympy.Abs | sympy.Heaviside | sympy.sign):
            yield part.args[0]
        elif part.is_Pow or (part.is_Function and isinstance(part.args[-1], sympy.Expr)):
            argument = part.args[-1]
            yield from (argument, argument - 1, argument + 1)


def _roots(part: Any) -> Iterator[Fraction]:
    """The real part of each root, and that part moved either way by the imaginary part."""
    moduli = list(part.atoms(sympy.Abs))[:_MAX_MODULI]
    for signs in itertools.product((1, -1), repeat=len(moduli)):
        branch = part.xreplace({m: s * m.args[0] for m, s in zip(moduli, signs, strict=True)})
        polynomial = branch.as_numer_denom()[0].as_poly(FREQUENCY)
        if polynomial is None or not 0 < polynomial.degree() <= _MAX_DEGREE:
            continue
        # About the mean of the roots, floats are fine enough for the coefficients.
        degree, (first, second, *_) = polynomial.degree(), polynomial.all_coeffs()
        mean = _fraction(sympy.re(-second / first / degree))
        shifted = polynomial.compose(sympy.Poly(FREQUENCY + mean, FREQUENCY)).all_coeffs()
        ratios = [(coefficient / first).evalf(20) for coefficient in shifted]
        unit = max(abs(ratio) ** (1 / n) for n, ratio in enumerate(ratios) if n) or 1
        for root in float(unit) * np.roots([complex(r / unit**n) for n, r in enumerate(ratios)]):
            yield from (mean + Fraction(root.real + side * root.imag) for side in (-1, 0, 1))
