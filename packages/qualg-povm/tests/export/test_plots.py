import numpy as np
import pytest

from qualg.scalars import Variable
from qualg_povm import Detector, beam_splitter, effective_povm
from qualg_povm._export import plot

pyplot = pytest.importorskip("matplotlib.pyplot")
OVERLAPS = {"mu": np.linspace(0, 1, 9)}


@pytest.fixture(autouse=True)
def _without_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_legend_of_28_outcomes_fits_beside_the_axes():
    povm = effective_povm(beam_splitter(0.3), 3, Variable("mu"), [Detector(0.8), Detector(0.7)])
    ax = povm.plot_curve((3, 3), OVERLAPS)
    ax.figure.canvas.draw()
    box, whole = ax.get_legend().get_window_extent(), ax.figure.bbox
    assert len(legend(ax)) == len({(c.get_color(), c.get_linestyle()) for c in ax.lines}) == 28
    assert ax.bbox.x1 <= box.x0 < box.x1 <= whole.x1
    assert box.y0 >= 0
    assert ax.bbox.height > 0.7 * whole.height


def test_curves_that_coincide_share_an_entry_and_a_typeset_axis():
    ax = effective_povm(beam_splitter(), 1, Variable("mu")).plot_curve((1, 1), OVERLAPS)
    assert legend(ax) == ["(0, 2) = (2, 0)", "(1, 1)"]
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == (r"$\mu$", "linear", "linear")


def test_eighty_decibels_of_loss_get_logarithmic_axes():
    povm = effective_povm(beam_splitter(), 1, 0.9, Detector(Variable("e")))
    ax = povm.plot_curve((1, 1), {"e": np.logspace(-8, 0, 9)})
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_each_faint_element_fills_its_color_scale():
    figure = effective_povm(beam_splitter(), 1, 0.5, Detector(1e-8, 0, 1)).plot()
    panels = [ax for ax in figure.axes if ax.images]
    assert [ax.images[0].norm(ax.images[0].get_array()).max() for ax in panels] == [1] * 4
    assert panels[-1].get_title() == "M(1,1)\nlargest entry 3.75e-17"


def test_a_density_matrix_shows_moduli_as_areas_and_phases_as_colors():
    state = np.array([0, 0.6, 0, 0, 0, 0.8j])
    ax = plot.density_matrix(np.outer(state, state.conj()), (2, 3))
    (squares,) = ax.collections
    areas = np.array([path.get_extents().width ** 2 for path in squares.get_paths()])
    assert areas / areas.sum() == pytest.approx(np.array([9, 12, 12, 16]) / 49)
    assert list(squares.get_array()) == pytest.approx([0, -np.pi / 2, np.pi / 2, 0])
    assert ax.get_yticklabels()[5].get_text() == r"$|12\rangle$"


def test_a_large_density_matrix_is_cut_to_its_populated_rows():
    ghz = np.zeros((64, 64))
    ghz[::63, ::63] = 0.5
    ax = plot.density_matrix(ghz, (2,) * 6)
    assert [label.get_text() for label in ax.get_yticklabels()] == [
        rf"$|{b * 6}\rangle$" for b in "01"
    ]
    with pytest.raises(ValueError, match="one number per symbol"):
        plot.density_matrix(np.stack([ghz, ghz]), (2,) * 6)
    with pytest.raises(ValueError, match="probability 0"):
        plot.density_matrix(ghz * np.nan, (2,) * 6)
