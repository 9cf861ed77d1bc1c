"""From scalars to factored values, with bounded effort."""

from __future__ import annotations

import heapq
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from qualg._scalars import atoms, bridge
from qualg._scalars.exact import ExactNumber
from qualg._scalars.numbers import Number
from qualg._scalars.printing import factored
from qualg._scalars.printing.factored import (
    Leaf,
    Rank,
    Root,
    Term,
    multiply,
    power_of,
    raised,
)
from qualg._scalars.printing.layout import (
    Call,
    Cases,
    Condition,
    Name,
    Negative,
    Node,
    Omitted,
    Power,
    Sum,
    Verbatim,
    product_of,
    sum_of,
)
from qualg._scalars.printing.shortening import Shortener
from qualg._scalars.scalar import Atom, Factors, Scalar, Value

_TERMS_TO_READ = 4_000
_MAX_EXPONENT = 1_000
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13)


class Reader:
    """Reads the values of one formula. With `max_terms`, it skips most of a very long sum."""

    def __init__(self, values: Iterable[Value], max_terms: int | None) -> None:
        self._max_terms, self._terms_left = max_terms, _TERMS_TO_READ
        parts = _ingredients(values)
        expressions = [part.expression for part in parts if isinstance(part, atoms.SympyFactor)]
        has_floats = any(isinstance(part, float | complex) for part in parts) or any(
            bridge.printing.has_floats(expression) for expression in expressions
        )
        # Only values that came from SymPy are factored by it, whether or not it is loaded.
        self._shortener = Shortener(bool(expressions), has_floats)
        self.trees = self._shortener.trees
        # An entry holds its scalar, so that the id stays its own.
        self._scalars: dict[int, tuple[Scalar, Term]] = {}
        self._numbers: dict[tuple[type, Number], Term] = {}

    def tree(self, value: Value) -> Node:
        return self.trees.whole(self.read(value))

    def read(self, value: Value) -> Term:
        if not isinstance(value, Scalar):
            if (key := (type(value), value)) not in self._numbers:
                self._numbers[key] = factored.bracketed(_parts(value))
            return self._numbers[key]
        if id(value) not in self._scalars:
            term = self._atom(value) if isinstance(value, Atom) else self._compound(value)
            self._scalars[id(value)] = value, term
        return self._scalars[id(value)][1]

    # Sums and products

    def _compound(self, scalar: Scalar) -> Term:
        terms = scalar._terms.values()
        if self._max_terms is None or len(terms) <= max(self._max_terms, self._terms_left):
            self._terms_left -= len(terms)
            return self._shortener.sum(self._product(*term) for term in terms)
        lowest = heapq.nsmallest(self._max_terms, terms, key=lambda term: len(term[1]))
        shown = sorted((self._product(*term) for term in lowest), key=lambda term: term.order)
        node = sum_of([*map(self.trees.tree, shown), Omitted(len(terms) - len(shown))])
        return power_of(Leaf(node, (Rank.SUM, str(len(self._scalars)), [])))

    def _product(self, number: Number, factors: Factors) -> Term:
        counts = Counter(factor._serial for factor in factors)
        distinct = {factor._serial: factor for factor in factors}
        powers = [raised(self.read(factor), counts[key]) for key, factor in distinct.items()]
        return self._shortener.product(self.read(number), *powers)

    # Atoms

    def _atom(self, atom: Atom) -> Term:
        match atom:
            case atoms.Variable() | atoms.SingleVarFunctionScalar() if atom.is_conjugated:
                return self._conjugate(atom.conjugate())
            case atoms.Variable():
                return _leaf(Name(atom.name), Rank.SYMBOL, atom.name)
            case atoms.SingleVarFunctionScalar():
                call = Call((Name(atom.variable),), Name(atom.func_name))
                return _leaf(call, Rank.FUNCTION, str(atom))
            case atoms.InnerProductFunction():
                call = Call((Name(atom.bra), Name(atom.ket)), "braket")
                partner = self._leaf_of(atom.conjugate()) if atom.bra > atom.ket else None
                return power_of(Leaf(call, (Rank.OVERLAP, str(atom), []), partner))
            case atoms.DeltaFunction():
                first, second = map(Name, atom.variables)
                call = Call((Sum((first, Negative((second,)))),), "delta")
                return _leaf(call, Rank.FUNCTION, str(atom))
            case atoms.Integral():
                body = self.trees.tree(self._product(1, atom.factors))
                integral = product_of([measure(atom.factors[0].variable), body])
                return _leaf(Call((integral,), "brackets"), Rank.FUNCTION, str(atom))
        assert isinstance(atom, atoms.SympyFactor)
        return self._sympy_factor(atom)

    def _sympy_factor(self, atom: atoms.SympyFactor) -> Term:
        expression = atom.expression
        if expression.is_Symbol:
            return _leaf(Name(expression.name), Rank.SYMBOL, expression.name, expression)
        if cases := bridge.printing.as_cases(expression):
            rows = [(self.tree(value), self._condition(when)) for value, when in cases]
            node = Cases(tuple(part for row in rows for part in row))
            return _leaf(node, Rank.FUNCTION, f"{{{len(self._scalars)}")
        function, values = bridge.printing.as_call(expression)
        if function is None:
            plain, latex = bridge.printing.texts(expression)
            rank = Rank.CONSTANT if expression.is_Atom else Rank.FUNCTION
            return _leaf(Verbatim(plain, latex, is_symbol=expression.is_Atom), rank, plain)
        if function == "conj" and self._leaf_of(values[0]):
            return self._conjugate(values[0])
        arguments = [self.read(value) for value in values]
        if function == "power":
            return self._power(*arguments)
        if function == "exp":
            return factored.exponential(*arguments)
        return self._shortener.identities.call(function, *arguments)

    def _condition(self, condition: Any) -> Node:
        if not isinstance(condition, tuple):
            return self.tree(condition)
        relation, *parts = condition
        return Condition(tuple(map(self._condition, parts)), relation)

    def _power(self, base: Term, exponent: Term) -> Term:
        if base.powers and not exponent.powers:
            if exponent.number.denominator == 1 and exponent.magnitude <= _MAX_EXPONENT:
                return self._shortener.product(raised(base, int(exponent.number)))
            is_root = exponent.number.denominator == 2 and exponent.magnitude <= _MAX_EXPONENT
            if is_root and (root := _exact_root(base)):
                return raised(root, int(2 * exponent.number))
            if exponent.magnitude == Fraction(1, 2):
                return power_of(Root(base), int(2 * exponent.number))
        if exponent.number < 0 and not exponent.powers:
            return raised(self._power_as_leaf(base, exponent.negated()), -1)
        return self._power_as_leaf(base, exponent)

    def _power_as_leaf(self, base: Term, exponent: Term) -> Term:
        power = Power((self.trees.whole(base), self.trees.whole(exponent)))
        order = [(term.order, term.number) for term in (base, exponent)]
        return power_of(Leaf(power, (Rank.FUNCTION, "", order)))

    def _leaf_of(self, value: Value) -> Leaf | None:
        """The leaf that the value is, if it is one."""
        term = self.read(value)
        base = next((base for base, _ in term.powers), None)
        return base if isinstance(base, Leaf) and term == power_of(base) else None

    def _conjugate(self, value: Value) -> Term:
        leaf = self._leaf_of(value)
        assert leaf is not None
        rank, name, arguments = leaf.order
        return power_of(Leaf(Call((leaf.node,), "conj"), (rank, f"{name}*", arguments), leaf))


def measure(variable: str) -> Node:
    """The integral sign and the differential, as a factor."""
    return Call((Name(variable),), "int")


def _ingredients(values: Iterable[Value]) -> list[Value]:
    """The numbers and atoms in some values, with no more of a long sum than is read."""
    found: list[Value] = []
    pending, seen = list(values), set()
    while pending:
        value = pending.pop()
        if isinstance(value, Atom) or not isinstance(value, Scalar):
            found.append(value)
        elif id(value) not in seen:
            seen.add(id(value))
            for number, factors in itertools.islice(value._terms.values(), _TERMS_TO_READ):
                pending += [number, *factors]
    return list({id(value): value for value in found}.values())


def _leaf(node: Node, rank: Rank, name: str, symbol: Any = None) -> Term:
    # x2 stands before x10.
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
    is_real = symbol is not None and bool(symbol.is_real)
    is_positive = is_real and bool(symbol.is_nonnegative)
    return power_of(Leaf(node, (rank, padded, []), None, is_real, is_positive))


def _exact_root(term: Term) -> Term | None:
    """The square root of a product of squares of what is known to be positive."""
    if term.number != 1 or not all(b.is_positive and n % 2 == 0 for b, n in term.powers):
        return None
    return factored.product_of_powers({base: count // 2 for base, count in term.powers})


def _parts(number: Number) -> list[Term]:
    """A number as a sum of rational multiples of roots."""
    if isinstance(number, ExactNumber):
        return [multiply(Term(part), _root(radicand)) for radicand, part in number.terms().items()]
    if isinstance(number, float | complex):
        parts = ((float(number.real), 1), (float(number.imag), -1))
        return [Term(Fraction(repr(x)), _root(radicand).powers, True) for x, radicand in parts if x]
    return [multiply(Term(Fraction(number.numerator, number.denominator)))]


def _root(radicand: int) -> Term:
    """The root as a product over primes, so that `sqrt(3)` and `sqrt(6)` share a factor."""
    factors = [-1] * (radicand < 0)
    rest = abs(radicand)
    for prime in _SMALL_PRIMES:
        if rest % prime == 0:
            factors.append(prime)
            rest //= prime
    return multiply(*(power_of(Root(Term(factor))) for factor in [*factors, rest] if factor != 1))
