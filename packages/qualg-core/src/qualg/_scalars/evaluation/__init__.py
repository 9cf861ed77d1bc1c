"""Formulas as numbers: a pass in floats with an error bound, then more digits where it is wide."""

from qualg._scalars.evaluation.calculator import real_if_possible
from qualg._scalars.evaluation.evaluator import Evaluator

__all__ = ["Evaluator", "real_if_possible"]
