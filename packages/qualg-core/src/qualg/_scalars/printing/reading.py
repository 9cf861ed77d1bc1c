"""From scalars to factored values, with bounded effort."""

from __future__ import annotations

import heapq
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction

from qualg._scalars import atoms, bridge
from qualg._scalars.exact import ExactNumber
from qualg._scalars.kinds import leaves
from qualg._scalars.numbers import Number
from qualg._scalars.printing import factored
from qualg._scalars.printing.factored import (
    Leaf,
    Polynomial,
    Powers,
    Rank,
    Root,
    Term,
    multiply,
    power_of,
    raised,
)
from qualg._scalars.printing.layout import (
    Call,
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
from qualg._scalars.printing.trees import Trees
from qualg._scalars.scalar import Atom, Factors, Scalar, Value

# What one formula may spend in all. These count steps, so the result is the same on any machine.
_TERMS_TO_READ = 4_000
_PRODUCTS = 20_000
_BINOMIAL_TRIALS = 100_000
_TERMS_TO_FACTOR = 300
# And what one sum may.
_PRODUCTS_PER_SUM = 3_000

_MAX_EXPONENT = 1_000
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13)


class Reader:
    """Reads the values of one formula. With `max_terms`, it skips most of a very long sum."""

    def __init__(self, values: Iterable[Value], max_terms: int | None) -> None:
        self.trees = Trees()
        self._max_terms = max_terms
        self._terms_left, self._products_left = _TERMS_TO_READ, _PRODUCTS
        self._trials_left, self._factoring_left = _BINOMIAL_TRIALS, _TERMS_TO_FACTOR
        # Only values that came from SymPy are factored by it, whether or not it is loaded.
        scalars = (v for v in values if isinstance(v, Scalar) and len(v._terms) <= _TERMS_TO_READ)
        self._has_sympy = any(isinstance(a, atoms.SympyFactor) for s in scalars for a in leaves(s))
        # An entry holds its scalar, so that the id stays its own.
        self._scalars: dict[int, tuple[Scalar, Term]] = {}
        self._numbers: dict[tuple[type, Number], Term] = {}
        self._factorings: dict[Polynomial, Term] = {}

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
            return self._sum(self._product(*term) for term in terms)
        lowest = heapq.nsmallest(self._max_terms, terms, key=lambda term: len(term[1]))
        shown = sorted((self._product(*term) for term in lowest), key=lambda term: term.order)
        node = sum_of([*map(self.trees.tree, shown), Omitted(len(terms) - len(shown))])
        return power_of(Leaf(node, (Rank.SUM, str(len(self._scalars)), [])))

    def _product(self, number: Number, factors: Factors) -> Term:
        counts = Counter(factor._serial for factor in factors)
        distinct = {factor._serial: factor for factor in factors}
        powers = [raised(self.read(factor), counts[key]) for key, factor in distinct.items()]
        return self._unnested(multiply(self.read(number), *powers))

    def _sum(self, summands: Iterable[Term]) -> Term:
        """The sum as written, or multiplied out over one denominator if that is no longer."""
        terms = factored.collected(summands)
        if len(terms) < 2 or all(term.is_monomial for term in terms):
            return self._factored(terms)
        common = factored.common_factor(terms)
        terms = factored.divided(terms, common)
        groups: dict[Powers, list[Term]] = {}
        for term in terms:
            groups.setdefault(term.denominator, []).append(term)
        whole = groups.pop(frozenset(), [])
        written = self._factored(factored.collected([*whole, *map(self._sum, groups.values())]))
        forms = [multiply(common, form) for form in (self._one_fraction(terms), written) if form]
        return self._unnested(min(forms, key=lambda form: self.trees.tree(form).size))

    def _unnested(self, term: Term) -> Term:
        """The term without fractions inside a fraction."""
        if term.denominator:
            for base, count in sorted(term.powers, key=lambda power: power[0].order):
                if isinstance(base, Polynomial) and any(t.denominator for t in base.terms):
                    flat = self._one_fraction(base.terms)
                    if flat and flat.number:
                        term = multiply(term, power_of(base, -count), raised(flat, count))
        return term

    def _one_fraction(self, terms: Sequence[Term]) -> Term | None:
        """The sum multiplied out over one denominator, unless that takes too long."""
        if (opened := self._expanded(terms)) is None:
            return None
        below = raised(factored.common_denominator(opened), -1)
        if len(opened) * len(below.powers) > _PRODUCTS_PER_SUM:
            return None
        above = self._expanded(factored.divided(opened, below))
        return None if above is None else multiply(self._factored(above), below)

    def _expanded(self, terms: Sequence[Term]) -> list[Term] | None:
        result, work = factored.expanded(terms, min(_PRODUCTS_PER_SUM, self._products_left))
        self._products_left -= work
        return result

    def _factored(self, terms: Sequence[Term]) -> Term:
        """A sum of unlike terms as a product."""
        term = factored.bracketed(terms)
        if len(terms) > 1 and all(summand.is_monomial for summand in terms):
            (bracket,) = (base for base, _ in term.powers if isinstance(base, Polynomial))
            if bracket not in self._factorings:
                self._factorings[bracket] = self._factors(bracket.terms)
            return multiply(term, power_of(bracket, -1), self._factorings[bracket])
        return term

    def _factors(self, terms: Sequence[Term]) -> Term:
        bases = {base for term in terms for base, _ in term.powers}
        trials = len(terms) * (len(bases) + terms[-1].degree)
        factors = [terms]
        if trials <= self._trials_left:
            self._trials_left -= trials
            factors = list(factored.without_binomials(terms))
        rest = factors[-1]
        if self._has_sympy and len(rest) <= self._factoring_left and bridge.printing.is_small(rest):
            self._factoring_left -= len(rest)
            factors[-1:] = bridge.printing.factors(rest)
        return multiply(*map(factored.bracketed, factors))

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
            return _leaf(Name(expression.name), Rank.SYMBOL, expression.name)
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
        call = Call(tuple(map(self.trees.whole, arguments)), function)
        return _function(call, function.text if isinstance(function, Name) else function, arguments)

    def _power(self, base: Term, exponent: Term) -> Term:
        if base.powers and not exponent.powers:
            if exponent.number.denominator == 1 and exponent.magnitude <= _MAX_EXPONENT:
                return self._unnested(raised(base, int(exponent.number)))
            if exponent.magnitude == Fraction(1, 2):
                return power_of(Root(base), int(2 * exponent.number))
        if exponent.number < 0 and not exponent.powers:
            return raised(self._power_as_leaf(base, exponent.negated()), -1)
        return self._power_as_leaf(base, exponent)

    def _power_as_leaf(self, base: Term, exponent: Term) -> Term:
        power = Power((self.trees.whole(base), self.trees.whole(exponent)))
        return _function(power, "", [base, exponent])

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


def _leaf(node: Node, rank: Rank, name: str) -> Term:
    # x2 stands before x10.
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
    return power_of(Leaf(node, (rank, padded, [])))


def _function(node: Node, name: str, arguments: Sequence[Term]) -> Term:
    order = [(argument.order, argument.number) for argument in arguments]
    return power_of(Leaf(node, (Rank.FUNCTION, name, order)))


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
