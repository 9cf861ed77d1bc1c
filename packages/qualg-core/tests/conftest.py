import math

import pytest

from qualg import BaseState


class Polarization(BaseState):
    """Linear polarizations, which are not orthogonal, with only the methods of the paper."""

    def __init__(self, *degrees):
        self.degrees = degrees

    def __eq__(self, other):
        return isinstance(other, Polarization) and self.degrees == other.degrees

    def __hash__(self):
        return hash(self.degrees)

    def inner_product(self, other):
        pairs = zip(self.degrees, other.degrees, strict=True)
        return math.prod(math.cos(math.radians(x - y)) for x, y in pairs)

    def tensor_product(self, other):
        return Polarization(*self.degrees, *other.degrees)

    def _compatible(self, other):
        return isinstance(other, Polarization) and len(self.degrees) == len(other.degrees)

    def __str__(self):
        return f"|{','.join(map(str, self.degrees))}>"

    def _bra_str(self):
        return f"<{','.join(map(str, self.degrees))}|"


@pytest.fixture
def polarized():
    return lambda *degrees: Polarization(*degrees).to_state()
