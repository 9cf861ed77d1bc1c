"""Heralded states whose probability is too small for a float."""

import pytest
import sympy

import qualg
from qualg_povm import Detector, Emitter, Experiment, beam_splitter
from qualg_qudit import ket

pytestmark = pytest.mark.filterwarnings("error")


def link(efficiency):
    """Two clicks come only from two bright memories, and then with the chance `efficiency^2`."""
    bright = Emitter(0.8 * ket("00") + 0.6 * ket("11"))
    return Experiment(beam_splitter(), {0: bright, 1: bright}, 0.5, Detector(efficiency))


@pytest.mark.parametrize("efficiency", [1e-155, 1e-200])
def test_the_state_and_the_fidelity_do_not_underflow_with_the_probability(efficiency):
    heralded, a = link(efficiency).herald((1, 1)), sympy.Symbol("a", real=True)
    assert heralded.fidelity(ket("11") + 2 * ket("00")) == pytest.approx(0.2, rel=1e-9)
    assert heralded.fidelity(ket("11") + a * ket("00")).subs({a: 2}) == pytest.approx(0.2, rel=1e-9)
    assert qualg.fidelity(heralded.state, ket("11")) == pytest.approx(1, rel=1e-9)


def test_the_probability_still_warns_and_an_impossible_outcome_is_still_refused():
    heralded = link(1e-200).herald((1, 1))
    heralded.fidelity(ket("11"))
    with pytest.warns(RuntimeWarning, match="too small for a float"):
        assert heralded.probability == 0
    with pytest.raises(ValueError, match="probability 0"):
        link(1e-200).herald((2, 1)).fidelity(ket("11"))


def test_no_sources_give_no_clicks_whatever_the_overlap():
    assert Experiment(beam_splitter(), {}, 0.5).probability((0, 0)) == 1
