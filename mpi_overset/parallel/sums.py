"""Sums over all ranks that neither the order of the terms nor the number of ranks can change.

Each term is spread exactly over the digits of one long fixed-point number. Whole numbers add without rounding, so a
single reduction of a fixed size serves any number of terms.
"""

import math

import numpy as np

from ..core.arrays import Array
from ..core.jit import kernel
from .comm import Comm

BITS = 32  # in a digit; it is kept in 64, so that digits add with no carry
DIGITS = 68  # enough for the whole range of a double
MANTISSA = 53  # bits of a double
LEAST_EXPONENT = -1074  # of two, in a double
MASK = (1 << BITS) - 1


def total(comm: Comm, own: Array) -> Array:
    """The sum along the first axis, of every rank's terms; NaN where one is not finite."""
    terms = np.ascontiguousarray(own, float).reshape(len(own), math.prod(own.shape[1:]))
    return _rounded(comm.sum(_digits(terms))).reshape(own.shape[1:])


@kernel
def _digits(terms: Array) -> Array:
    """For each column the digits of its exact sum, lowest first, and last a count of the terms that are not finite."""
    digits = np.zeros((terms.shape[1], DIGITS + 1), np.int64)
    for row in range(terms.shape[0]):
        for n in range(terms.shape[1]):
            if not math.isfinite(terms[row, n]):
                digits[n, DIGITS] += 1
                continue
            fraction, exponent = math.frexp(terms[row, n])
            mantissa = np.int64(abs(fraction) * 2.0**MANTISSA)
            sign = 1 if fraction > 0 else -1
            # The mantissa, shifted to its place, falls across three digits.
            place, shift = divmod(exponent - LEAST_EXPONENT, BITS)
            low, high = (mantissa & MASK) << shift, (mantissa >> BITS) << shift
            digits[n, place] += sign * (low & MASK)
            digits[n, place + 1] += sign * ((low >> BITS) + (high & MASK))
            digits[n, place + 2] += sign * (high >> BITS)
    return digits


@kernel
def _rounded(digits: Array) -> Array:
    """Each row of digits as a double: the sum of digit * 2^(BITS * place), scaled, from the highest place down."""
    sums = np.zeros(len(digits))
    for n in range(len(digits)):
        for place in range(DIGITS - 1, -1, -1):
            if digits[n, place]:
                sums[n] += math.ldexp(float(digits[n, place]), BITS * place + LEAST_EXPONENT - MANTISSA)
        if digits[n, DIGITS]:
            sums[n] = np.nan
    return sums
