"""The rows that the default fits to a categorical table."""

import numpy as np
import pytest

import privlearn
from impl.counting.packed import PackedTable
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.kernel.noise import ExactNoise
from impl.methods import categorical, parities
from impl.methods.shrinkage import mended_pairs
from impl.models.mixture import Mixture
from impl.models.regression import regressed
from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import Attribute, Domain, Workload
from impl.queries.parities import to_parities
from impl.releases.making.entry import release_from
from impl.releases.making.request import Request
from impl.releases.making.run_settings import Spending

ROWS = 6000


def domain_of(*levels, impossible=()):
    """A 0 is a 0/1 column."""
    named = (Attribute(f"x{i}", tuple(map(str, range(n))) or None) for i, n in enumerate(levels))
    return Domain(tuple(named), impossible)


def tied(impossible=()):
    """x0 fixes x1, and x4 says whether x2 and x3 differ in parity, which no pair of them shows."""
    domain = domain_of(30, 30, 4, 4, 0, impossible=impossible)
    values = np.random.default_rng(0).integers([30, 30, 4, 4, 2], size=(ROWS, 5))
    values[:, 1], values[:, 4] = values[:, 0] * 7 % 30, (values[:, 2] + values[:, 3]) % 2
    return PackedTable.from_array(domain.indicators(values), domain), values


def pairs_of(domain, values):
    indicators = domain.indicators(values).astype(float)
    return (indicators.T @ indicators / len(values)).clip(1e-9)


def test_a_release_holds_a_tie_and_an_interaction_that_only_triples_show(monkeypatch):
    monkeypatch.setattr(categorical, "_FINE", 0)
    table, _ = tied()  # Its triples stray by 187 rows, which the noise at epsilon = 1 would hide.
    made = privlearn.release(table, way=3, epsilon=4, delta="1e-9", beta="1e-6", seed=0)
    rows = privlearn.Release.loads(made.dumps()).synopsis.values
    assert made.method == "denoised" and len(rows) == ROWS
    assert np.mean(rows[:, 1] == rows[:, 0] * 7 % 30) > 0.85  # Independent columns give 1/30.
    assert np.mean(rows[:, 4] == (rows[:, 2] + rows[:, 3]) % 2) > 0.75  # Pairs alone give 1/2.


def test_noise_alone_is_seldom_taken_for_an_interaction_among_many_triples(monkeypatch):
    monkeypatch.setattr(categorical, "regressed", lambda domain, pairs, count, correct, _: correct)
    workload, rng = Workload(domain_of(*[30] * 5), 3), np.random.default_rng(0)
    shares = np.repeat(30.0 ** -np.arange(1, 4), workload.sizes)
    values = to_parities(workload, shares, 1, True) + rng.normal(0, 0.01, workload.size)
    noisy = parities.NoisyParities(workload, values, (1e-4,) * 3, centred=True)
    even = Mixture.rounded(workload.domain, [1], np.ones((150, 1)))
    correct = categorical.fitted_rows(noisy, even, ROWS, ROWS, rng)
    triples, fitted = workload.of_length(3), shares[workload.offsets[2] :].copy()
    fitted[0] += 10 * noisy.solved()[1][-1] ** 0.5
    moves = correct(triples, fitted)
    # 0.07 false alarms are expected, so three come about once in 10,000 seeds.
    assert moves[0] < 0 and np.count_nonzero(moves[1:]) < 3


def test_the_rows_are_a_function_of_the_transcript_and_as_many_as_asked():
    table, _ = tied([{"x2": "0", "x3": "0", "x4": 1}])
    request = Request(way=2, synthetic_rows=7000)
    first, second = (Spending.of(1, "1e-9", "1/2", 0) for _ in range(2))
    made = release_from(kernel := first.open(table), first, request)
    replay = Kernel.replaying(kernel.transcript, table.domain, table.size, second.ledger)
    assert release_from(replay, second, request).dumps() == made.dumps()
    assert (
        len(made.synopsis.values) == 7000 and table.domain.are_possible(made.synopsis.values).all()
    )


def test_the_forecast_of_rows_is_near_their_certificate():
    given = {"table": tied()[0], "way": 2, "epsilon": 1, "delta": "1e-9"}
    made = privlearn.release(**given, seed=0)
    assert 1 / 2 < privlearn.dry_run(**given).certified / made.certificate.alpha < 2


def test_the_regressions_match_their_tables_closer_than_chance():
    table, values = tied()
    wanted = pairs_of(table.domain, values)
    rows = regressed(table.domain, wanted, ROWS, None, np.random.default_rng(0)).values
    # Drawn at random, a cell of 750 rows would miss by 26.
    assert np.abs(pairs_of(table.domain, rows) - wanted).max() * ROWS < 15


def test_a_row_with_no_way_out_is_replaced():
    rules = [{"x0": "0", "x1": "0", "x2": 0}, {"x0": "0", "x1": "0", "x2": 1}]
    domain, rng = domain_of(3, 3, 0, impossible=rules), np.random.default_rng(0)
    values = rng.integers(3, size=(900, 1)) * [1, 1, 0]
    rows = regressed(domain, pairs_of(domain, values), 900, None, rng).values
    assert len(rows) == 900 and domain.are_possible(rows).all()
    assert np.mean(rows[:, 0] == rows[:, 1]) > 0.95


def test_held_rows_answer_with_their_exact_shares_and_are_drawn_evenly():
    table, values = tied()
    values[values[:, 0] == 5, 0] = 6  # A category with no row.
    rows, workload = DrawnRows(table.domain, values.astype(np.int16)), Workload(table.domain, 4)
    counts = PackedTable.from_array(table.domain.indicators(values), table.domain)
    assert all((rows.estimate(b) == counts.count(b) / ROWS).all() for b in workload.blocks())
    twice = rows.sample_rows(2 * ROWS, np.random.default_rng(0))
    assert (twice.sum(axis=0) == 2 * table.domain.indicators(values).sum(axis=0)).all()


def test_shrinkage_sharpens_a_blurred_tie_and_leaves_noise_out():
    table, values = tied()
    truth, deviation = pairs_of(table.domain, values), 20 / ROWS
    blurred = (truth + np.outer(truth.diagonal(), truth.diagonal())) / 2
    np.fill_diagonal(blurred, truth.diagonal())
    noise = np.triu(np.random.default_rng(0).normal(0, deviation, truth.shape), 1)
    variances = np.full_like(truth, deviation**2)
    mended = mended_pairs(table.domain, blurred, truth + noise + noise.T, variances, ROWS)
    assert mended[:30, 30:60][truth[:30, 30:60] > 1e-6].sum() > 0.95
    assert (mended - truth)[:30, 60:].std() < deviation / 2
    assert mended[:30, 30:60].sum(axis=1) == pytest.approx(mended.diagonal()[:30], rel=0.05)


def test_the_linear_estimates_have_the_stated_variances():
    table, _ = tied()
    workload = Workload(table.domain, 3)
    kernel = Kernel.open(table, Ledger(1, "1e-9"), ExactNoise.from_seed(0))
    cells, variances = parities.noisy_parities(kernel, workload, to_fit=True).solved()
    # Of some 12,000 nearly independent errors, so this is over ten standard errors.
    errors = (cells - table.count_all(workload) / ROWS) / variances**0.5
    assert errors.std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("levels", "way", "rows", "delta", "held"),
    [
        ([9] * 20, 2, 27_000, "1e-9", 27_000),
        ([9] * 20, 3, 4000, "1e-9", 5000),
        ([9] * 20, 2, 200_000, "1e-9", 60_000),
        ([9] * 20, 2, 27_000, 0, 0),
        ([9] * 20, 2, 400, "1e-9", 0),
        ([9] * 20, 2, 10**8, "1e-12", 0),
        ([9] * 20, 3, 10**8, "1e-12", 60_000),
        ([9] * 8, 3, 10**8, "1e-12", 0),
        ([9] * 20, 4, 27_000, "1e-9", 0),
        ([2] * 20, 2, 27_000, "1e-9", 0),
        ([9] * 8, 3, 50_000, "1e-9", 0),
    ],
)
def test_rows_are_chosen_from_public_numbers(levels, way, rows, delta, held):
    workload = Workload(domain_of(*levels), way)
    assert categorical.held_rows(workload, rows, Ledger(1, delta).preview(1)) == held
