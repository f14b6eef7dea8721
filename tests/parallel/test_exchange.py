"""The exchange on real ranks, against a dense matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpi_overset.parallel.terms import order_by

from support import python

SCRIPT = """
import numpy as np
from mpi_overset.parallel.comm import world
from mpi_overset.parallel.exchange import Exchange, look_up
from mpi_overset.parallel.terms import Terms

comm, random, size = world(), np.random.default_rng(1), 40
everywhere = comm.size * size
# Every rank draws the same problem. A third of the places are copies, a third are sums, and any may be a source.
matrix = np.eye(everywhere)
for target in range(everywhere):
    if count := (0, 1, 8)[target % 3]:
        matrix[target] = 0
        matrix[target, random.choice(everywhere, count, replace=False)] = 1 if count == 1 else random.random(count)
is_target = np.arange(everywhere) % 3 > 0
own = slice(comm.rank * size, (comm.rank + 1) * size)
target, source = np.nonzero(matrix[own] * is_target[own, None])
terms = Terms(target, source // size, source // (size // 2), source % size, matrix[own][target, source])
terms = terms.pick(np.random.default_rng(comm.rank).permutation(len(target)))  # they may come in any order

exchange, whole = Exchange(comm, terms, 3), random.random((3, everywhere))
assert exchange.messages == comm.size - 1
values = whole[:, own].copy()
for rows in (3, 3, 2):  # the requests are used again, and for fewer rows than they have room for
    whole[:rows] = whole[:rows] @ matrix.T
    exchange.post(values[:rows])
    early = np.setdiff1d(np.arange(size), exchange.late)
    np.testing.assert_allclose(values[:, early], whole[:, own][:, early], rtol=1e-14)
    exchange.finish(values[:rows])
    np.testing.assert_allclose(values, whole[:, own], rtol=1e-14)

np.testing.assert_allclose(look_up(comm, source // size, source % size, values), whole[:, source], rtol=1e-14)

# Corrections are left out of an exchange that borrows the plan, though its targets may then wait for no message.
fixed = np.unique(target)[::2]
others = np.full(len(fixed), (comm.rank + 1) % comm.size)
corrections = Terms(fixed, others, 2 * others, np.full(len(fixed), -others[0] * size % 3), np.ones(len(fixed)))
one_row = values[:1].copy()
Exchange(comm, terms, 3, corrections, (0,)).without_corrections(1)(one_row)
np.testing.assert_allclose(one_row, (whole[:1] @ matrix.T)[:, own], rtol=1e-14)

requests = list(exchange._channels.requests)
del exchange
assert not any(requests), "an exchange that has gone must give back its requests"
print("right")
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_an_exchange_is_a_matrix_applied_to_the_values_before_it(ranks):
    done = python("-c", SCRIPT, ranks=ranks)
    assert (done.returncode, done.stdout.count("right")) == (0, ranks), done.stderr


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 1000), st.integers(5, 6))))
def test_sorting_by_counting_is_stable(rows):
    keys = np.array(rows, int).reshape(-1, 3).T.copy()
    assert order_by(*keys).tolist() == sorted(range(len(rows)), key=rows.__getitem__)
