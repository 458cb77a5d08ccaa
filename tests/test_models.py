from itertools import product

import numpy as np
import pytest

import privlearn
from impl.counting.packed import PackedTable
from impl.models.impossible import avoiding
from impl.models.mixture import UNIT, Mixture
from impl.queries.domain import Attribute, Domain
from spec.errors import InputError

COLUMNS = (
    Attribute("age", ("child", "teen", "adult")),
    Attribute("married"),
    Attribute("sex", ("F", "M")),
    Attribute("pregnant"),
)
RULES = [
    {"age": ["teen", "child"], "married": 1},
    {"sex": "M", "pregnant": 1},
    {"age": "teen", "married": 0, "sex": "F", "pregnant": 0},
]
EVERY = np.array(list(product(range(3), range(2), range(2), range(2))))
POSSIBLE = np.array(
    [not ((a < 2 and m) or (s and p) or (a, m, s, p) == (1, 0, 0, 0)) for a, m, s, p in EVERY]
)


def people(impossible=RULES, scale=20):
    domain, rows = Domain(COLUMNS, impossible), EVERY[POSSIBLE]
    return PackedTable.from_array(
        domain.indicators(rows), domain, scale * np.arange(1, len(rows) + 1)
    )


def random_mixture(domain, components, rng):
    chances = rng.random((domain.width, components))
    return Mixture.rounded(domain, rng.random(components), chances)


def joint(mixture):
    """The chance of each of EVERY row."""
    chances = [mixture.levels(a)[values] for a, values in enumerate(EVERY.T)]
    return np.prod(chances, axis=0) @ mixture.weights / UNIT


def test_avoiding_is_conditioning_on_a_possible_row():
    rng = np.random.default_rng(0)
    mixture = random_mixture(Domain(COLUMNS, RULES), 5, rng)
    before, after = (joint(m) for m in (mixture, avoiding(mixture, rng)))
    assert not after[~POSSIBLE].any()
    assert after == pytest.approx(before * POSSIBLE / before[POSSIBLE].sum(), abs=2e-5)
    wrong = Mixture.of_rows(mixture.domain, EVERY[~POSSIBLE][:1], [1])
    assert joint(avoiding(wrong, rng))[POSSIBLE].sum() == 1


def test_a_release_has_no_impossible_row_and_keeps_the_rules():
    made = privlearn.Release.loads(privlearn.release(people(), way=2, epsilon=1, seed=0).dumps())
    assert made.domain == people().domain and '"format_version": 3' in made.dumps()
    assert not joint(made.synopsis)[~POSSIBLE].any()
    assert made.answer("sex=M & pregnant") == 0 < made.answer("sex=F & pregnant")
    with pytest.raises(InputError, match="impossible"):
        privlearn.release(people(), way=2, epsilon=1, method="parities")


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ([{}], "no impossible combination"),
        (["age"], "no impossible combination"),
        ([{"size": 1}], "no column"),
        ([{"age": "old"}], "one or more of 'child'"),
        ([{"age": []}], "one or more of"),
        ([{"married": 1}, {"married": 0, "sex": "F"}, {"sex": "M"}], "No row"),
    ],
)
def test_bad_impossible_combinations_are_refused(rules, cause):
    with pytest.raises(InputError, match=cause):
        Domain(COLUMNS, rules)
