"""Targets whose noise comes from other libraries, around one plain oracle.

privlearn verify --impl examples/targets/third_party.py:with_opendp
privlearn verify --impl examples/targets/third_party.py:with_diffprivlib
privlearn verify --impl examples/targets/third_party.py:with_numpy
"""

from functools import cache
from types import SimpleNamespace

import numpy as np

BELOW, ABOVE, TOO_CLOSE, SPENT = range(4)


def around(add_noise):
    """The parts `add_noise` and `oracle`, from a library's Laplace mechanism."""

    def oracle(database, queries, tolerance, budget, epsilon):
        margin, noisy = 2 * tolerance / 3 * database.size, {}

        def ask(asked, threshold):
            new = [query for query in dict.fromkeys(asked) if query not in noisy]
            if new := new[: budget - len(noisy)]:
                counts = [database.count(queries, query) for query in new]
                noisy.update(zip(new, add_noise(counts, budget / epsilon), strict=True))
            return [reply(query, threshold * database.size) for query in asked]

        def reply(query, cut):
            if query not in noisy:
                return SPENT
            if noisy[query] <= cut - margin:
                return BELOW
            return ABOVE if noisy[query] >= cut + margin else TOO_CLOSE

        return SimpleNamespace(ask=ask)

    return {"add_noise": add_noise, "oracle": oracle}


@cache
def opendp_mechanism(scale):
    import opendp.prelude as dp

    dp.enable_features("contrib")
    space = dp.vector_domain(dp.atom_domain(T="i64")), dp.l1_distance(T="i64")
    return dp.m.make_laplace(*space, scale=scale)


def opendp_noise(counts, scale):
    return opendp_mechanism(float(scale))(list(counts))


def diffprivlib_noise(counts, scale):
    from diffprivlib.mechanisms import Geometric

    mechanism = Geometric(epsilon=float(1 / scale), sensitivity=1)
    return [mechanism.randomise(count) for count in counts]


def numpy_noise(counts, scale):
    return np.random.default_rng().laplace(counts, float(scale)).tolist()


with_opendp = around(opendp_noise)
with_diffprivlib = around(diffprivlib_noise)
with_numpy = around(numpy_noise)
