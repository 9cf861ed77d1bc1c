"""The scalar algebra: numbers, atoms, and sums and products of them."""

from qualg._scalars import scalar as scalar  # first, since it sets the order of the others
