"""Both forms of photons, and the operators on them, obey the laws of the protocols."""

from qualg import Variable
from qualg.testing import Conformance
from qualg_fock import (
    BaseFockState,
    BasePacketState,
    FockOp,
    create,
    linear_optics,
    number_operator,
    number_projector,
)


def photons(text):
    """`"aw bv"` is `a+(w) b+(v)|0>`."""
    return BaseFockState([FockOp(mode, variable) for mode, variable in text.split()])


class TestIntegralForm(Conformance):
    samples = tuple(map(photons, ["", "aw", "av", "aw av", "aw aw", "aw bv", "bv aw", "av bv"]))


class TestThreePhotons(Conformance):
    samples = tuple(map(photons, ["au av bw", "aw aw bu", "au av aw"]))


class TestPacketForm(Conformance):
    samples = (
        BasePacketState(),
        BasePacketState({("a", "phi"): 2}),
        BasePacketState({("a", "psi"): 2}),
        BasePacketState({("a", "phi"): 1, ("a", "chi"): 1}),
        BasePacketState({("a", "phi"): 1, ("b", "psi"): 1}),
        BasePacketState({("a", "chi"): 1, ("b", "phi"): 1}),
    )


class TestOperators(Conformance):
    samples = (
        BasePacketState(),
        BasePacketState({("a", "phi"): 2}),
        BasePacketState({("a", "psi"): 1, ("b", "phi"): 1}),
    )
    operators = (
        create("a", "phi"),
        FockOp("a", "w"),
        FockOp("a", "v", creation=False),
        number_operator("a"),
        number_projector(a=1),
        linear_optics([[Variable("t") / 2, 0.5j], [0, 0.5]], ["a", "b"]),
    )
