"""Base operators, and their linear combinations."""

from qualg._linear.operators import BaseOperator, Operator, outer_product

__all__ = ["BaseOperator", "Operator", "outer_product"]
