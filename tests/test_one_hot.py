"""Categories that are spread over 0/1 columns."""

import numpy as np
import pytest

from impl.counting.packed import PackedTable
from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.kernel.noise import ExactNoise
from impl.methods import adaptive, one_hot
from impl.methods.table_design import Marginal
from impl.models.mixture import Mixture
from impl.queries.domain import Attribute, Domain, Workload


def dummies(*sizes, rows=20_000):
    """Independent, even categories of these sizes. A 0 is a column of fair coins."""
    rng = np.random.default_rng(0)
    return np.hstack(
        [rng.integers(n or 2, size=(rows, 1)) == np.arange(n or 1) for n in sizes]
    ).astype(int)


def opened(rows, epsilon=1, delta=0):
    return Kernel.open(read_table(rows), Ledger(epsilon, delta), ExactNoise.from_seed(0))


@pytest.mark.parametrize("delta", [0, "1e-9"])
def test_runs_are_found_at_either_end(delta):
    grouping, spent = one_hot.find(kernel := opened(dummies(3, 2, 0, 0, 0, 4, 3), delta=delta))
    assert grouping.runs == (range(3), range(3, 5), range(8, 12), range(12, 15))
    assert [a.width for a in grouping.domain.attributes] == [4, 3, 1, 1, 1, 5, 4]
    assert [step.share for step in kernel.steps] == [spent] and len(kernel.transcript) == 5


@pytest.mark.parametrize(("rows", "draws"), [(dummies(*[0] * 14), 1), (dummies(7, 7, rows=99), 0)])
def test_a_table_without_runs_or_without_rows_pays_little(rows, draws):
    assert one_hot.find(kernel := opened(rows))[0].runs == ()
    assert len(kernel.transcript) == draws


def test_a_row_with_two_ones_is_measured_like_any_other():
    kernel = opened([[1, 0, 0], [0, 1, 0], [0, 0, 0], [0, 1, 1]], epsilon=10**6)
    grouping = one_hot.Grouping(kernel.domain, (range(3),))
    [table] = grouping.measure(kernel, [Marginal.whole(grouping.domain, [0])])
    assert table.values.ravel().tolist() == [0.25, 0.25, 0.25, 0]


def test_the_spread_mixture_has_the_same_answers_and_one_value_in_each_run():
    original = Domain((Attribute("pet", ("cat", "dog")), *Domain.binary("abcde").attributes))
    grouping, rng = one_hot.Grouping(original, (range(2, 4), range(5, 7))), np.random.default_rng(0)
    grouped = Mixture.rounded(grouping.domain, [3, 1, 0], rng.random((9, 3)))
    spread = grouping.spread(grouped, rng)
    pairs = Workload(grouping.domain, 2).of_length(2)
    pairs = pairs[(grouping.sources[pairs] >= 0).all(axis=1)]
    assert spread.estimate(grouping.sources[pairs]) == pytest.approx(
        grouped.estimate(pairs), abs=0.015
    )
    assert spread.estimate([[2, 3], [5, 6]]).tolist() == [0, 0]


def test_the_method_learns_what_a_small_mixture_cannot_and_reads_only_the_transcript():
    table = PackedTable.from_array(dummies(*[2] * 7))
    workload, kernel = Workload(table.domain, 2), opened(table)
    made = adaptive.synopsis(kernel, workload, np.random.default_rng(0))
    pairs = workload.of_length(2)
    # A constant errs by 1/8 or more, and independent columns by 1/4.
    assert np.abs(made.estimate(pairs) - table.count(pairs) / table.size).max() < 0.03
    replay = Kernel.replaying(kernel.transcript, table.domain, table.size, Ledger(1))
    again = adaptive.synopsis(replay, workload, np.random.default_rng(0))
    assert again.to_json() == made.to_json()
