"""Amplitudes: numbers, symbols, functions of continuous variables, and sums and products.

A `Value` is an `int`, a `Fraction`, an `ExactNumber`, a `float`, a `complex` or a `Scalar`.
"""

from qualg._scalars.arithmetic import as_exact, monomials
from qualg._scalars.atoms import (
    AbsoluteVariable,
    DeltaFunction,
    InnerProductFunction,
    Integral,
    SingleVarFunctionScalar,
    Variable,
)
from qualg._scalars.compound import ProductOfScalars, SumOfScalars
from qualg._scalars.exact import ExactNumber
from qualg._scalars.kinds import as_scalar, is_number, is_scalar
from qualg._scalars.polynomials import as_floats, linear_form
from qualg._scalars.results import as_result
from qualg._scalars.scalar import Scalar, Value
from qualg._scalars.symbols import symbol_name

__all__ = [
    "AbsoluteVariable",
    "DeltaFunction",
    "ExactNumber",
    "InnerProductFunction",
    "Integral",
    "ProductOfScalars",
    "Scalar",
    "SingleVarFunctionScalar",
    "SumOfScalars",
    "Value",
    "Variable",
    "as_exact",
    "as_floats",
    "as_result",
    "as_scalar",
    "is_number",
    "is_scalar",
    "linear_form",
    "monomials",
    "symbol_name",
]
