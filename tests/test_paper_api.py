"""Programs for QuAlg 0.1.0 print the same here. The expected texts are that release's output."""

import pytest

from qualg.fock_state import BaseFockState, FockOp, FockOpProduct
from qualg.integrate import integrate
from qualg.measure import measure
from qualg.operators import BaseOperator, Operator, outer_product
from qualg.q_state import BaseQubitState, BaseQuditState
from qualg.scalars import (
    AbsoluteVariable,
    DeltaFunction,
    InnerProductFunction,
    ProductOfScalars,
    SingleVarFunctionScalar,
    SumOfScalars,
    Variable,
)
from qualg.states import State
from qualg.toolbox import (
    expand,
    get_variables,
    has_variable,
    is_one,
    is_zero,
    replace_var,
    simplify,
)

a, b = Variable("a"), Variable("b")
f = SingleVarFunctionScalar("f", "w")
zero, one = BaseQubitState("0"), BaseQubitState("1")
flip = BaseOperator(one, zero)
state = State([zero, one], [a, 2])
ladder = FockOpProduct([FockOp("c", "w"), FockOp("d", "v")]) * FockOp("c", "w")
photon = BaseFockState([FockOp("c", "w")])
packet = f * photon.to_state()


@pytest.mark.parametrize(
    ("program", "printed"),
    [
        (lambda: a.conjugate() * b, "(a*)*b"),
        (lambda: repr(Variable(variable="a", conjugate=True)), "Variable('a', True)"),
        (lambda: repr(AbsoluteVariable("a")), "AbsoluteVariable('a')"),
        (lambda: simplify(a * a.conjugate()), "|a|^2"),
        (lambda: expand(a * (2 + b)), "(2*a + a*b)"),
        (
            lambda: list(ProductOfScalars([2, a, b])),
            "[2, Variable('a', False), Variable('b', False)]",
        ),
        (lambda: len(SumOfScalars([1, a, b])), "3"),
        (lambda: list(map(str, (a * (b + f)).atoms())), "['a', 'b', 'f(w)']"),
        (lambda: f.conjugate(), "f*(w)"),
        (lambda: f.replace_var("w", "v"), "f(v)"),
        (lambda: DeltaFunction(var1="w", var2="v"), "D[w-v]"),
        (lambda: InnerProductFunction(func_name1="f", func_name2="g"), "<f|g>"),
        (lambda: (is_zero(0), is_one(1), is_zero(a), is_one(a)), "(True, True, False, False)"),
        (
            lambda: (get_variables(a * f), has_variable(f, "w"), has_variable(2, "w")),
            "({'w'}, True, False)",
        ),
        (lambda: zero @ one, "|01>"),
        (lambda: repr(one), "BaseQubitState('1')"),
        (lambda: BaseQuditState("12", base=3).shape, "(9,)"),
        (lambda: zero.inner_product(one), "0"),
        (lambda: state, "a*|0> + 2*|1>"),
        (
            lambda: repr(state),
            "State([(BaseQubitState('0'), Variable('a', False)), (BaseQubitState('1'), 2)])",
        ),
        (lambda: state.get_scalar(one), "2"),
        (lambda: state @ one.to_state(), "a*|01> + 2*|11>"),
        (lambda: simplify(state.inner_product(state)), "(4 + |a|^2)"),
        (lambda: flip, "Op[|1><0|]"),
        (lambda: repr(flip), "BaseOperator(BaseQubitState('1'), BaseQubitState('0'))"),
        (lambda: flip.shape, "(2, 2)"),
        (lambda: flip * state, "a*|1>"),
        (lambda: flip.to_operator().dagger(), "1*Op[|0><1|]"),
        (
            lambda: repr(Operator([flip], [3])),
            "Operator([BaseOperator(BaseQubitState('1'), BaseQubitState('0'))], [3])",
        ),
        (lambda: Operator([flip], [3]).get_scalar(flip), "3"),
        (lambda: Operator([flip], [3]).shape, "(2, 2)"),
        (lambda: Operator([flip], [3]).to_numpy_matrix().tolist(), "[[0.0, 0.0], [3.0, 0.0]]"),
        (lambda: outer_product(state, zero.to_state()), "a*Op[|0><0|] + 2*Op[|1><0|]"),
        (lambda: FockOp("c", "w").dagger(), "c(w)"),
        (lambda: repr(FockOp("c", "w")), "FockOp(c, w, True)"),
        (lambda: ladder, "c+(w)^2 * d+(v)^1"),
        (lambda: ladder.dagger(), "c(w)^2 * d(v)^1"),
        (lambda: ladder.variables_in_mode("c"), "['w', 'w']"),
        (lambda: dict(FockOpProduct([FockOp("c", "w")]).variables_by_modes()), "{'c': ['w']}"),
        (lambda: BaseFockState(ladder), "c+(w)^2d+(v)^1|0>"),
        (lambda: photon.inner_product(replace_var(photon)), "D[w-w']"),
        (lambda: replace_var(BaseOperator(photon, photon), "w", "v"), "Op[c+(v)^1|0><0|c(v)^1]"),
        (lambda: packet, "f(w)*c+(w)^1|0>"),
        (lambda: replace_var(packet), "f(w')*c+(w')^1|0>"),
        (lambda: packet.inner_product(packet), "f*(w)*f(w')*D[w-w']"),
        (lambda: integrate(packet.inner_product(packet)), "1"),
        (
            lambda: outer_product(packet, replace_var(packet)),
            "f(w)*f*(w')*Op[c+(w)^1|0><0|c(w')^1]",
        ),
    ],
)
def test_a_program_prints_what_it_did(program, printed):
    assert str(program()) == printed


projector = BaseOperator(zero, zero).to_operator()
pair = BaseQubitState("00").to_state()


# The first type is the one that 0.1.0 raises, and the second that of our own first release.
@pytest.mark.parametrize(
    ("misuse", "types"),
    [
        (lambda: state + None, (NotImplementedError, TypeError)),
        (lambda: state + 3, (NotImplementedError, TypeError)),
        (lambda: "w" + state, (NotImplementedError, TypeError)),
        (lambda: state - "w", (NotImplementedError, TypeError)),
        (lambda: state + a, (NotImplementedError, TypeError)),
        (lambda: state + projector, (NotImplementedError, TypeError)),
        (lambda: state @ zero, (NotImplementedError, TypeError)),
        (lambda: state.tensor_product(3), (NotImplementedError, TypeError)),
        (lambda: state.inner_product(zero), (NotImplementedError, TypeError)),
        (lambda: photon @ 3, (NotImplementedError, TypeError)),
        (lambda: photon.tensor_product(None), (NotImplementedError, TypeError)),
        (lambda: integrate(FockOp("c", "w")), (NotImplementedError, TypeError)),
        (lambda: BaseFockState([FockOp("c", "w", False)]), (NotImplementedError, ValueError)),
        (lambda: measure(a * zero.to_state(), {0: projector}), (NotImplementedError, ValueError)),
        (lambda: float(a), (TypeError, ValueError)),
        (lambda: (a * projector).to_numpy_matrix(lambda s: s), (TypeError, ValueError)),
        (lambda: (a * projector).to_numpy_matrix(lambda s: "a"), (ValueError, TypeError)),
        (lambda: a < 1, (TypeError, ValueError)),
        (lambda: flip * pair, (TypeError, ValueError)),
        (lambda: photon.inner_product(zero), (TypeError, ValueError)),
        (lambda: zero.inner_product(BaseQuditState("0", 3)), (TypeError, ValueError)),
        (lambda: State([zero], {}), (TypeError, ValueError)),
        (lambda: State([zero], [zero, one]), (ValueError, TypeError)),
        (lambda: projector + None, (ValueError, TypeError)),
        (lambda: projector + state, (ValueError, TypeError)),
        (lambda: projector * "w", (ValueError, TypeError)),
        (lambda: 3 + outer_product(packet, packet), (ValueError, TypeError)),
    ],
)
def test_a_misuse_raises_the_type_that_it_did(misuse, types):
    with pytest.raises(types[0]) as caught:
        misuse()
    assert isinstance(caught.value, types[1])


def test_a_foreign_operand_still_gets_its_turn():
    class Recorder:
        def __radd__(self, other):
            return [other]

        __rsub__ = __rmul__ = __rmatmul__ = __radd__

    other = Recorder()
    assert state + other == state - other == state @ other == [state]
    assert projector + other == projector * other == [projector]
