import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpi_overset.parallel.comm import Comm
from mpi_overset.parallel.sums import total


@given(terms=st.lists(st.floats(-1e300, 1e300), max_size=30), random=st.randoms())
def test_a_sum_is_the_exact_one_in_any_order(terms, random):
    found = total(Comm(), np.array(terms))
    assert found == pytest.approx(math.fsum(terms), rel=1e-14, abs=1e-320)
    random.shuffle(terms)
    assert total(Comm(), np.array(terms)) == found


def test_what_is_not_finite_spoils_its_own_column_alone():
    sums = total(Comm(), np.array([[1.0, np.inf, 2.0], [1e-3, 1.0, np.nan]]))
    assert sums[0] == 1.001
    assert np.isnan(sums[1:]).all()
