"""The trace on other libraries' mechanisms, and on the habits of their code.

OpenDP takes no seed, but a traced loss has no variance. PyDP is played by a small stand-in.
"""

import copy
import math
import pickle
import sys
import types
from collections import Counter
from functools import partial
from operator import methodcaller

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import privlearn
from proofs_as_tests.audit.trace.hooks import traced
from proofs_as_tests.audit.trace.tape import Knowledge

PAIR = [pd.DataFrame({"x": [0, 0, 0, 1, 1]}), pd.DataFrame({"x": [1, 0, 0, 1, 1]})]
DELTA = 1e-5


def trace_of(target, **options):
    """The target gets the column as a list, and the claim is ε = 1."""
    claim = {"epsilon": 1, "seed": 0, "low_bits": False, "confidence": "0.999999", "samples": 100}
    return privlearn.audit(
        lambda table, epsilon: target(table["x"].tolist()),
        schema={"x": "yes/no"},
        **claim | {"tables": PAIR} | options,
    ).trace[0]


def assert_loss(trace, loss, within=1e-6):
    assert trace.status == ("overspent" if loss > 1 else "accounted"), trace
    assert trace.loss == pytest.approx(loss, rel=within)


def gaussian_epsilon(sigma):
    """Balle and Wang (2018), for a move of 1."""

    def excess(epsilon):
        above, below = stats.norm.cdf(np.array([1, -1]) / (2 * sigma) - epsilon * sigma)
        return above - math.exp(epsilon) * below - DELTA

    return optimize.brentq(excess, 0.01, 10)


@pytest.fixture
def mechanisms():
    return pytest.importorskip("diffprivlib.mechanisms")


@pytest.fixture
def dp():
    library = pytest.importorskip("opendp.prelude")
    library.enable_features("contrib", "honest-but-curious")
    return library


def summed(dp):
    rows = dp.vector_domain(dp.atom_domain(T=int)), dp.symmetric_distance()
    return rows >> dp.t.then_clamp((0, 1)) >> dp.t.then_sum()


def noisy_max(dp, measure):
    scores = dp.vector_domain(dp.atom_domain(T=int)), dp.linf_distance(T=int)
    return dp.m.make_noisy_max(*scores, measure, 2.0, negate=True)


@pytest.mark.parametrize("epsilon", [0.8, 1.2])
@pytest.mark.parametrize("name", ["Laplace", "LaplaceFolded", "Geometric", "GeometricTruncated"])
def test_diffprivlib_is_charged_what_its_noise_spends(mechanisms, name, epsilon):
    bounds = {"lower": 0, "upper": 9} if name.endswith("ed") else {}
    mechanism = getattr(mechanisms, name)(epsilon=2 * epsilon, sensitivity=2, **bounds)
    assert_loss(trace_of(lambda x: mechanism.randomise(value=sum(x))), epsilon)


def test_diffprivlib_is_charged_for_its_gaussian_noise(mechanisms):
    mechanism = mechanisms.GaussianAnalytic(epsilon=1.3, delta=DELTA, sensitivity=1)
    assert_loss(trace_of(lambda x: mechanism.randomise(sum(x)), delta=DELTA), 1.3, 0.01)


def test_a_sensitivity_of_zero_has_no_bound(mechanisms):
    trace = trace_of(lambda x: mechanisms.Laplace(epsilon=1, sensitivity=0).randomise(sum(x)))
    assert trace.status == "overspent" and "no bound" in trace.summary


def test_a_choice_gives_its_candidate_and_is_charged(mechanisms):
    def choose(x):
        terms = {"epsilon": 3, "sensitivity": 1, "candidates": ["no", "yes"]}
        chosen = mechanisms.Exponential(utility=[x.count(0), x.count(1)], **terms).randomise()
        return ["no", "yes"].index(chosen)

    assert_loss(trace_of(choose), 1.5)


@pytest.mark.parametrize("kind", ["Exponential", "PermuteAndFlip", "pure", "zCDP"])
def test_the_chances_on_the_tape_are_those_of_the_real_choice(mechanisms, dp, kind):
    """A false alarm comes once in a million runs. The two laws are told apart nearly always."""
    if kind in ("pure", "zCDP"):
        measure = dp.max_divergence() if kind == "pure" else dp.zero_concentrated_divergence()
        draw = partial(noisy_max(dp, measure), [0, 2, 3])
    else:
        more = {"measure": [1, 2, 3]} if kind == "Exponential" else {}
        terms = {"epsilon": 1, "sensitivity": 1, "utility": [3, 1, 0], "random_state": 0}
        draw = partial(methodcaller("randomise"), getattr(mechanisms, kind)(**terms, **more))
    [(_, law, chances, *_)] = traced(draw, Knowledge(), 0, {})[1]["steps"]
    counts = np.bincount([draw() for _ in range(4000)])
    assert law == "choice"
    assert stats.chisquare(counts, 4000 * np.array(chances)).pvalue > 1e-6


@pytest.mark.parametrize("scale", [2.5, 1.6])
def test_opendp_is_followed_through_chains_and_compositions(dp, scale):
    one = summed(dp) >> dp.m.then_laplace(scale)
    both = dp.c.make_approximate(dp.c.make_composition([one, one >> (lambda y: y / 2)]))
    assert_loss(trace_of(lambda x: both.invoke(x)), 2 / scale)


@pytest.mark.parametrize("has_recipe", [True, False])
@pytest.mark.parametrize("use", ["on values", "on one zero", "on zeros"])
@pytest.mark.parametrize("law", ["laplace", "gaussian"])
def test_opendp_noise_is_followed_in_old_versions_and_when_drawn_bare(dp, law, use, has_recipe):
    numbers = dp.atom_domain(T=float, nan=False)
    norm = dp.l1_distance if law == "laplace" else dp.l2_distance
    space = dp.vector_domain(numbers), norm(T=float)
    space = (numbers, dp.absolute_distance(T=float)) if use == "on one zero" else space
    measurement = getattr(dp.m, f"make_{law}")(*space, 3.0)
    if not has_recipe:
        del measurement.__opendp_dict__
    target = {
        "on values": lambda x: measurement([float(sum(x)), 5.0]),
        "on one zero": lambda x: sum(x) + measurement(0.0),
        "on zeros": lambda x: np.array([sum(x), 5]) + np.array(measurement([0.0, 0.0])),
    }[use]
    if law == "laplace":
        assert_loss(trace_of(target), 1 / 3)
    else:
        assert_loss(trace_of(target, delta=DELTA), gaussian_epsilon(3), 0.01)


@pytest.mark.parametrize("name", ["make_randomized_response_bool", "make_chain_mt", "Binary"])
def test_what_has_no_adapter_is_opaque_though_it_almost_never_changes_the_answer(
    mechanisms, dp, name
):
    if name == "Binary":
        mechanism = mechanisms.Binary(epsilon=12, value0="0", value1="1")
        trace = trace_of(lambda x: mechanism.randomise(str(x[0])))
    elif name == "make_chain_mt":
        rows = dp.vector_domain(dp.atom_domain(bounds=(0, 1))), dp.symmetric_distance()
        trace = trace_of(
            rows >> dp.t.then_resize(2, 0) >> dp.t.then_sum() >> dp.m.then_laplace(1.0)
        )
    else:
        measurement = dp.m.make_randomized_response_bool(0.99999)
        trace = trace_of(lambda x: measurement(bool(x[0])))
    assert (trace.status, trace.loss) == ("opaque", None)
    assert f"{name} has no adapter" in trace.reason


@pytest.mark.parametrize(("spread", "scale"), [("diversity", 0.8), ("diversity", 2), ("std", 3)])
def test_pydp_is_followed_by_its_own_scale(monkeypatch, spread, scale):
    class NumericalMechanism:
        def add_noise(self, result):
            law = stats.norm if spread == "std" else stats.laplace
            return result + law.ppf(np.random.PCG64().random_raw() / 2**64, scale=scale)

    module = types.SimpleNamespace(NumericalMechanism=NumericalMechanism)
    monkeypatch.setitem(sys.modules, "pydp._pydp._mechanisms", module)
    mechanism = type("Mechanism", (NumericalMechanism,), {spread: scale})()
    trace = trace_of(lambda x: mechanism.add_noise(sum(x)), delta=DELTA * (spread == "std"))
    assert_loss(trace, gaussian_epsilon(scale) if spread == "std" else 1 / scale, 0.01)


def in_order_of_appearance(x, scale):
    return {key: n + np.random.default_rng().laplace(0, scale) for key, n in Counter(x).items()}


@pytest.mark.parametrize("scale", [2.5, 1.6])
def test_noise_that_is_added_in_the_order_of_the_rows_is_aligned(scale):
    assert_loss(trace_of(lambda x: sorted(in_order_of_appearance(x, scale).items())), 2 / scale)


def test_that_order_is_a_leak_if_it_is_published():
    assert trace_of(lambda x: list(in_order_of_appearance(x, 2.5).items())).status == "diverged"


def test_noise_that_is_wiped_out_in_a_cell_hides_nothing_there():
    def target(x):
        noise = np.random.default_rng().laplace(0, 9, 2)
        noise[0] = 0
        return np.bincount(x) + noise

    assert "no bound" in trace_of(target).summary


@pytest.mark.parametrize("scale", [2.5, 1.6])
def test_uniform_numbers_may_be_made_into_noise_in_place(scale):
    def target(x):
        noise = np.random.default_rng().uniform(size=2)
        for at, u in enumerate(noise):
            noise[at] = np.float64(scale) * (np.log(2 * u) if u < 0.5 else -np.log(2 - 2 * u))
        return np.bincount(x) + noise

    assert_loss(trace_of(target), 2 / scale)


def test_noise_can_be_copied_and_pickled():
    def target():
        one, many = np.random.default_rng().laplace(), np.random.default_rng().laplace(size=2)
        return one == copy.deepcopy(one), (many == pickle.loads(pickle.dumps(many))).all()

    assert traced(target, Knowledge(), 0, {})[0] == (True, True)


@pytest.mark.parametrize("shape", [(), (2,), (2, 1)])
def test_noise_may_be_added_to_a_column_or_a_frame_in_place(shape):
    def target(x):
        counts = pd.DataFrame({"n": np.bincount(x)})
        noise = np.random.default_rng().laplace(0, 2.5, shape or None)
        if len(shape) == 2:
            counts += noise
        else:
            counts["n"] -= noise
        return counts if shape else counts["n"][0]

    assert_loss(trace_of(target), 0.8 if shape else 0.4)
