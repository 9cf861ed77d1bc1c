import mpmath
import numpy as np
import pytest

from qualg_povm._results import landmarks, sampling
from qualg_povm._results.sampling import average_numerically

pytestmark = pytest.mark.filterwarnings("error")


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def mean_of_kink(rate, place, deviation=1):
    """The mean of `exp(-rate |x - place|)`."""
    a, b = mpmath.mpf(rate * deviation), mpmath.mpf(place / deviation)
    sides = (mpmath.exp(a * a / 2 + a * c) * mpmath.ncdf(-a - c) for c in (b, -b))
    return float(sum(sides))


def mean_of_peak(width, place, deviation=1):
    """The mean of `exp(-(x - place)^2 / (2 width^2))`."""
    spread = np.hypot(width, deviation)
    return width / spread * np.exp(-((place / spread) ** 2) / 2)


def test_entries_keep_their_shape_and_each_its_own_accuracy():
    def entries(x):
        (x,) = x.T
        rows = [[np.exp(2j * x), 1e-30 * np.exp(-abs(x - 0.3))], [x**10, 0 * x]]
        return np.moveaxis(np.array(rows), -1, 0)

    expected = np.array([[np.exp(-2), 1e-30 * mean_of_kink(1, 0.3)], [945, 0]])
    assert average_numerically(entries, 1) == close(expected)


@pytest.mark.parametrize("rate", [0.1, 3, 2000])
def test_kinks_anywhere(rate):
    places = np.random.default_rng(0).normal(size=20)
    mean = average_numerically(lambda x: np.exp(-rate * abs(x - places)), 1)
    assert mean == close([mean_of_kink(rate, place) for place in places])


@pytest.mark.parametrize(("width", "place"), [(1e-7, 0), (1e-3, 0.777), (1e-3, -4.1), (0.1, 9)])
def test_narrow_peaks_and_dips(width, place):
    def peak_and_dip(x):
        peak = np.exp(-(((x - place) / width) ** 2) / 2)
        return np.hstack([peak, 1 - peak])

    expected = mean_of_peak(width, place)
    assert average_numerically(peak_and_dip, 1) == close([expected, 1 - expected])


def test_a_kink_and_a_narrow_dip_along_the_difference_of_two_variables():
    def lag(x):
        return 0.6 * x[:, 0] - 0.8 * x[:, 1] - 0.3

    kink = average_numerically(lambda x: np.exp(-2 * abs(lag(x))), 2)
    assert kink == close(mean_of_kink(2, 0.3))
    dip = average_numerically(lambda x: 1 - np.exp(-((lag(x) / 0.01) ** 2) / 2), 2)
    assert dip == close(1 - mean_of_peak(0.01, 0.3))


@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_a_dip_at_equal_delays_is_found_at_any_width(width):
    def dip(x):
        return 1 - np.exp(-(((0.6 * x[:, 0] - 0.8 * x[:, 1]) / width) ** 2) / 2)

    assert average_numerically(dip, 2) == close(1 - mean_of_peak(width, 0))


def test_kinks_between_each_two_of_three_delays():
    def kinks(x):
        return np.exp(-abs(x - np.roll(x, 1, axis=1))).sum(1)

    assert average_numerically(kinks, 3) == close(3 * mean_of_kink(1, 0, 2**0.5))


def test_several_smooth_variables_take_few_nodes_in_bounded_batches():
    sizes = []

    def fringe(x):
        sizes.append(len(x))
        return np.cos(0.1 * x).prod(1)

    assert average_numerically(fringe, 4) == close(np.exp(-0.02))
    assert max(sizes) <= 4096
    assert sum(sizes) < 200_000


@pytest.mark.parametrize("normal", [1, 2])
def test_the_rounding_left_of_a_zero_entry_is_not_chased(normal):
    def entries(x):
        x = x.sum(1)
        return np.column_stack([np.cos(x), np.cos(x) ** 2 + np.sin(x) ** 2 - 1])

    assert average_numerically(entries, normal) == pytest.approx([np.exp(-normal / 2), 0])


def test_a_spent_budget_warns_of_an_accuracy_that_holds(monkeypatch):
    monkeypatch.setattr(sampling, "_MAX_NODES", 100_000)
    with pytest.warns(RuntimeWarning, match="accuracy of only about") as caught:
        mean = average_numerically(lambda x: np.exp(-abs(x - 0.3).sum(1)), 3)
    stated = float(str(caught[0].message).split("about ")[1].split(",")[0])
    assert abs(mean / mean_of_kink(1, 0.3) ** 3 - 1) < 3 * stated < 0.1


def test_hopeless_input_is_refused():
    with pytest.raises(ValueError, match="at most 10 symbols"):
        average_numerically(None, 11)
    with pytest.raises(ValueError, match="not finite"):
        average_numerically(lambda x: np.where(x > 3, np.nan, 1), 1)


@pytest.mark.parametrize("slopes", [[1], [0.6, 0.8]])
def test_a_coherence_that_noise_erases_is_right_or_warns(slopes):
    def mean(rate):
        return average_numerically(lambda x: np.exp(1j * rate * x @ slopes), len(slopes))

    assert mean(5) == close(np.exp(-12.5))
    for rate in 7, 12:
        with pytest.warns(RuntimeWarning, match="accuracy of only about"):
            mean(rate)


def test_a_mean_that_a_symmetry_makes_zero_is_a_quiet_zero():
    def entries(x):
        x, y = x.T
        return np.column_stack([np.sin(3 * x) * np.exp(y), np.cos(x) - np.cos(y), x + x * y])

    assert list(average_numerically(entries, 2)) == [0, 0, 0]


def test_an_integrand_whose_weight_lies_beyond_the_panels_warns():
    with pytest.warns(RuntimeWarning, match="accuracy of only about"):
        average_numerically(lambda x: np.exp(14 * x[:, 0]), 1)


def mean_with_landmarks(gauges, variables):
    def peaks(x):
        return sum(np.exp(-(gauge(x) ** 2) / 2) for gauge in gauges)

    marks = [mark for gauge in gauges for mark in landmarks.find(gauge, variables)]
    return average_numerically(peaks, variables, landmarks=marks)


@pytest.mark.parametrize("slopes", [[1], [0.6, -0.8]])
@pytest.mark.parametrize(("width", "place"), [(1e-5, 0.777), (1e-4, -4.1), (0.1, 20)])
def test_a_gauge_shows_a_peak_that_is_narrow_or_far(slopes, width, place):
    mean = mean_with_landmarks([lambda x: (x @ slopes - place) / width], len(slopes))
    assert mean == close(mean_of_peak(width, place))


def test_narrow_peaks_that_are_oblique_to_each_other_warn(monkeypatch):
    monkeypatch.setattr(sampling, "_MAX_NODES", 100_000)
    gauges = [lambda x: 1e5 * (x[:, 0] - 0.777), lambda x: 1e5 * (x.sum(1) - 0.333)]
    with pytest.warns(RuntimeWarning) as caught:
        mean_with_landmarks(gauges, 2)
    assert "can miss peaks or dips" in str(caught[0].message)
