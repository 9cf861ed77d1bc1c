"""Programs for QuAlg 0.1.0 print the same here. The expected texts are that release's output."""

import pytest

from qualg.fock_state import BaseFockState, FockOp, FockOpProduct
from qualg.integrate import integrate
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
