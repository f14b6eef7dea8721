"""Mean loads and their frequency, from signals whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpi_overset.post import averages
from mpi_overset.post.averages import choose_window, statistics


def uneven_times(end, steps):
    """The steps are three times as long in some stretches as in others."""
    lengths = 2 + np.sin(np.linspace(0, 23, steps))
    return end * np.append(0, np.cumsum(lengths)) / lengths.sum()


@given(cycles=st.floats(4.2, 40), phase=st.floats(0, 6.3), second=st.floats(0, 0.7))
def test_a_periodic_lift_gives_its_frequency_mean_and_rms_on_uneven_steps(cycles, phase, second):
    times = uneven_times(50.0, 3000)
    angle = 2 * np.pi * cycles / 50 * times + phase
    lift = 0.4 + np.sin(angle) + second * np.cos(2 * angle) + 30 * np.exp(-times)
    window = choose_window(times, lift, None, [])
    assert window.basis == averages.LIFT
    assert window.cycle.frequency == pytest.approx(cycles / 50, rel=1e-4)
    found = statistics(times, {"cl": lift}, window.start)
    assert found["mean"]["cl"] == pytest.approx(0.4, abs=1e-3)
    assert found["rms"]["cl"] == pytest.approx(np.sqrt(0.5 + 0.5 * second**2), rel=1e-3)


def test_the_frequency_is_the_strongest_and_the_window_is_of_whole_periods():
    times = np.linspace(0, 21, 2000)
    lift = 0.5 * np.sin(2 * np.pi * times / 2) + np.sin(2 * np.pi * times)
    window = choose_window(times, lift, None, [])
    assert (window.cycle.frequency, window.start) == pytest.approx((1, 11), rel=1e-4)


def test_shedding_that_grows_late_is_averaged_once_it_has_settled():
    times = np.linspace(0, 200, 2000)
    lift = np.sin(times) / (1 + np.exp((115 - times) / 5))
    window = choose_window(times, lift, None, [])
    assert statistics(times, {"cl": lift}, window.start)["rms"]["cl"] == pytest.approx(np.sqrt(0.5), rel=2e-3)


@pytest.mark.parametrize(
    "signal",
    [
        lambda t: 1 - np.exp(-t / 30),
        lambda t: t**2,
        lambda t: 1 + np.exp(-t / 15) * np.sin(t),
        lambda t: 1 + 1e-9 * np.sin(t),
        lambda t: np.random.default_rng(1).normal(size=len(t)),
        lambda t: np.random.default_rng(2).normal(size=len(t)).cumsum(),
        lambda t: (-1.0) ** np.arange(len(t)),
        lambda t: np.where(t > 99, np.nan, np.sin(t)),
    ],
)
def test_a_lift_that_does_not_repeat_itself_has_no_frequency(signal):
    times = np.linspace(0, 100, 1000)
    assert choose_window(times, signal(times), None, []) == (50, averages.LAST_HALF, None)


def test_the_window_is_the_one_asked_for_or_else_the_longest_period_that_is_complete():
    times = np.linspace(0, 10, 41)
    assert choose_window(times, times, None, [2, 7.1, 11]).start == pytest.approx(2.9)
    window = choose_window(times, times, 3.1, [2])
    assert statistics(times, {"cl": times}, window.start)["mean"]["cl"] == pytest.approx(6.55)
    assert choose_window(times, times, 10, []) is None
    assert choose_window(times[:1], times[:1], None, []) is None
