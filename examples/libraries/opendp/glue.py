"""OpenDP. Its symmetric distance of 1 is one row added or removed."""

import math
from functools import cache

import numpy as np
import opendp.prelude as dp

dp.enable_features("contrib")
ROWS = dp.vector_domain(dp.atom_domain(T=str)), dp.symmetric_distance()


@cache
def declared(epsilon):
    counted = ROWS >> dp.t.then_count_by_categories(["cat", "dog", "newt"])
    return dp.binary_search_chain(lambda scale: counted >> dp.m.then_laplace(scale), 1, epsilon)


@cache
def thresholded(epsilon, delta):
    noise = dp.m.then_laplace_threshold(1 / epsilon, 1 + math.ceil(-math.log(delta) / epsilon))
    measurement = ROWS >> dp.t.then_count_by() >> noise
    assert measurement.map(1)[1] <= delta
    return measurement


@cache
def flipped(epsilon):
    space = dp.bitvector_domain(max_weight=1), dp.discrete_distance()
    measurement = dp.m.make_randomized_response_bitvec(*space, f=2 / (1 + math.exp(epsilon / 2)))
    assert measurement.map(1) <= epsilon * (1 + 1e-9)
    return measurement


@cache
def repeated(epsilon, delta, times):
    space = dp.vector_domain(dp.atom_domain(T=int)), dp.linf_distance(T=int)

    def at(scale):
        one = dp.m.make_noisy_max(*space, dp.zero_concentrated_divergence(), scale)
        every = dp.c.make_zCDP_to_approxDP(dp.c.make_composition([one] * times))
        return dp.c.make_fix_delta(every, delta)

    return dp.binary_search_chain(at, 1, (epsilon, delta))


def counts(table, epsilon):
    return declared(epsilon)(table["pet"].tolist())


def counts_from_data(table, epsilon, delta):
    return thresholded(epsilon, delta)(table["pet"].tolist())


def bits(table, epsilon):
    """Each row reports its band of ages, one of eight, by randomized response."""
    rows = np.packbits(np.eye(8, dtype=bool)[(table["age"] // 12.5).astype(int)], axis=1)
    reports = b"".join(flipped(epsilon)(row.tobytes()) for row in rows)
    return np.unpackbits(np.frombuffer(reports, np.uint8)).reshape(-1, 8).sum(axis=0)


def favourites(table, epsilon, delta):
    """The commonest pet, picked 30 times under zCDP."""
    scores = [int((table["pet"] == pet).sum()) for pet in ("cat", "dog", "newt")]
    return repeated(epsilon, delta, 30)(scores)
