"""The terms of a state or an operator, as people read them."""

import itertools
from collections.abc import Mapping

from qualg._linear.dummies import Sides
from qualg._scalars.latex import Writer
from qualg._scalars.names import name as latex_name
from qualg._scalars.scalar import Value


def in_latex(terms: Mapping[Sides, Value], writer: Writer) -> str:
    def term(sides: Sides, amplitude: Value) -> str:
        variables = sorted({name for side in sides for name in side.get_variables()})
        measure = "".join(rf"\int\! d{latex_name(name)}\, " for name in variables)
        labels = [side._latex_(bra=place == 1) for place, side in enumerate(sides)]
        if len(labels) == 2 and any(r"\otimes" in label for label in labels):
            labels = [rf"\big( {label} \big)" for label in labels]
        weighted = writer.times(amplitude, " ".join(labels))
        return f"-{measure}{weighted[1:]}" if weighted[0] == "-" else measure + weighted

    return writer.sum(itertools.starmap(term, terms.items()), len(terms))
