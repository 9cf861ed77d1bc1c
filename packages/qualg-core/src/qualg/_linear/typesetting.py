"""The terms of a state or an operator, as people read them."""

import itertools
from collections.abc import Callable, Mapping

from qualg._linear.base import Register
from qualg._linear.dummies import Sides
from qualg._scalars.arithmetic import product
from qualg._scalars.kinds import terms_of
from qualg._scalars.latex import Writer
from qualg._scalars.pretty import PlainWriter
from qualg._scalars.printing.layout import (
    MAX_TERMS,
    ONE,
    Node,
    Omitted,
    Verbatim,
    product_of,
    sum_of,
)
from qualg._scalars.printing.reading import Reader, measure
from qualg._scalars.printing.writer import BaseWriter
from qualg._scalars.scalar import Scalar, Value


def in_latex(terms: Mapping[Sides, Value], writer: Writer) -> str:
    return _written(terms, writer, _latex_label)


def in_plain_text(terms: Mapping[Sides, Value], max_terms: int | None = MAX_TERMS) -> str:
    return _written(terms, PlainWriter(max_terms), _plain_label)


def _latex_label(sides: Sides) -> str:
    labels = [side._latex_(bra=place == 1) for place, side in enumerate(sides)]
    return " ".join(
        rf"\big( {label} \big)" if _needs_brackets(sides) else label for label in labels
    )


def _plain_label(sides: Sides) -> str:
    labels = [str(sides[0]), *(bra._bra_str() for bra in sides[1:])]
    return "".join(f"({label})" if _needs_brackets(sides) else label for label in labels)


def _needs_brackets(sides: Sides) -> bool:
    return len(sides) == 2 and any(isinstance(side, Register) and side.parts for side in sides)


def _written(
    terms: Mapping[Sides, Value], writer: BaseWriter, label: Callable[[Sides], str]
) -> str:
    shown = dict(itertools.islice(terms.items(), writer.max_terms))
    reader = Reader(shown.values(), writer.max_terms)
    rows = []
    for sides, amplitude in shown.items():
        text = label(sides)
        body: Node = ONE if text == "1" else Verbatim(text, text)
        if variables := sorted({name for side in sides for name in side.get_variables()}):
            amplitude, integrand = _outside_and_inside(amplitude)
            body = product_of([*map(measure, variables), reader.tree(integrand), body])
        rows.append((reader.read(_without_noise(amplitude)), body))
    # The terms that are left out need not have the others' common factor, so they stand outside.
    rest = [Omitted(len(terms) - len(shown))] * (len(terms) > len(shown))
    return writer.formula(sum_of([reader.trees.weighted(rows), *rest]))


def _outside_and_inside(amplitude: Value) -> tuple[Value, Value]:
    """The factors of an amplitude that can stand before an integral, and the others."""
    if not isinstance(amplitude, Scalar) or not amplitude._variables:
        return amplitude, 1
    if len(terms_of(amplitude)) > 1:
        return 1, amplitude
    ((number, factors),) = terms_of(amplitude).values()
    outside = product([number, *(f for f in factors if not f._variables)], merge=False)
    return outside, product([f for f in factors if f._variables], merge=False)


def _without_noise(amplitude: Value) -> Value:
    """Floats that differ only by rounding become equal, and so can be drawn out."""
    if not isinstance(amplitude, float | complex):
        return amplitude
    return complex(float(f"{amplitude.real:.14g}"), float(f"{amplitude.imag:.14g}"))
