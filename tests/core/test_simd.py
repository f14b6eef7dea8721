"""The packed types, against numpy."""

import numba
import numpy as np
import pytest

from mpi_overset.core import simd
from mpi_overset.core.simd import WIDTH, load, load_state, store


def drawn(rows, packs=1, kind=np.float64, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, packs * WIDTH)).astype(kind)


@numba.njit(error_model="numpy")
def arithmetic(given, out):
    a, b = load(given, 0, 0), load(given, 1, 0)
    results = a + b, 2 - a, a * b, a / b, -a, simd.sqrt(abs(a)), simd.maximum(a, b), simd.minimum(0.1, b)
    for row in range(len(results)):
        store(out, row, 0, results[row])


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_each_operation_rounds_as_numpy_does(kind):
    given, out = drawn(2, kind=kind), np.zeros((8, WIDTH), kind)
    a, b = given
    arithmetic(given, out)
    assert np.array_equal(out, [a + b, 2 - a, a * b, a / b, -a, np.sqrt(abs(a)), np.maximum(a, b), np.minimum(0.1, b)])


def test_loads_and_stores_touch_only_their_own_places_and_a_float_scales_a_state():
    @numba.njit
    def scale(given, flags, out):
        store(out, 1, 5, load_state(given, 2, 3) * load(flags, 0, 1))

    given, flags, out = drawn(7, 2), np.arange(240, 256, dtype=np.uint8)[None], drawn(7, 2, seed=1)
    expected = out.copy()
    expected[1:6, 5 : 5 + WIDTH] = given[2:7, 3 : 3 + WIDTH] * flags[0, 1 : 1 + WIDTH]
    scale(given, flags, out)
    assert np.array_equal(out, expected)


def test_single_with_double_gives_double():
    @numba.njit
    def rounding_error(given, out):
        value = load(given, 0, 0)
        store(out, 0, 0, value - simd.single(value))
        store(out, 1, 0, simd.double(simd.single(value)) / 3)

    given, out = drawn(1), np.zeros((2, WIDTH))
    rounding_error(given, out)
    rounded = given[0].astype(np.float32).astype(float)
    assert np.array_equal(out, [given[0] - rounded, rounded / 3])


def test_what_is_not_chosen_does_not_leak():
    @numba.njit
    def choose(tests, given, out):
        store(out, 0, 0, simd.where_positive(load(tests, 0, 0), load_state(given, 0, 0), 7.0))

    tests, out = np.resize([1, 0, -1, np.nan, 1e-300, np.inf, -0.0, 2], (1, WIDTH)), np.zeros((5, WIDTH))
    given = np.where(tests > 0, drawn(5), np.nan)
    choose(tests, given, out)
    assert np.array_equal(out, np.where(tests > 0, given, 7))


def test_shifts_carry_a_lane_across_packs():
    @numba.njit
    def neighbours(given, out):
        own = load_state(given, 0, WIDTH)
        store(out, 0, 0, simd.lane_before(load_state(given, 0, 0), own))
        store(out, 5, 0, simd.lane_after(own, load_state(given, 0, 2 * WIDTH)))

    given, out = drawn(5, 3), np.zeros((10, WIDTH))
    neighbours(given, out)
    assert np.array_equal(out, np.vstack([given[:, WIDTH - 1 : 2 * WIDTH - 1], given[:, WIDTH + 1 : 2 * WIDTH + 1]]))


def test_a_transpose_with_strides():
    @numba.njit
    def turn(given, out):
        simd.transpose(given, 1, 2, given.shape[1] + 1, out, 0, 3, out.shape[1])

    given, out = drawn(WIDTH + 1, 3, np.float32), np.zeros((WIDTH, 2 * WIDTH), np.float32)
    expected = out.copy()
    expected[:, 3 : 3 + WIDTH] = np.transpose([given[1 + n, 2 + n : 2 + n + WIDTH] for n in range(WIDTH)])
    turn(given, out)
    assert np.array_equal(out, expected)


def test_states_are_taken_apart_and_put_together_in_order():
    @numba.njit
    def reverse(given, out):
        a, b, c, d, _ = simd.split(load_state(given, 0, 0))
        first, second = simd.unpair(2 * simd.pair(simd.state(d, c, b, a, 1.5), load_state(given, 0, 0)))
        store(out, 0, 0, first)
        store(out, 5, 0, second)

    given, out = drawn(5), np.zeros((10, WIDTH))
    reverse(given, out)
    assert np.array_equal(out, 2 * np.vstack([given[3::-1], np.full(WIDTH, 1.5), given]))
