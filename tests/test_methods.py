from fractions import Fraction
from itertools import combinations, product

import numpy as np
import pytest

import privlearn
from impl.counting.packed import PackedTable
from impl.kernel import Kernel, sensitivity
from impl.kernel.accounting import Ledger
from impl.methods.catalogue import choose, forecast
from impl.methods.parity_likelihood import ParityLikelihood
from impl.models import refinement
from impl.models.estimator import Noise
from impl.models.posterior import Posterior
from impl.queries.domain import Attribute, Domain, Workload
from impl.queries.parities import codings
from impl.releases.making.entry import release_from
from impl.releases.making.request import Request
from impl.releases.making.run_settings import Spending
from proofs_as_tests.audit import record_and_replay
from proofs_as_tests.checks.privacy import mechanisms
from spec.database import Database
from spec.errors import InputError


def domain_of(*levels):
    columns = (Attribute(f"x{i}", tuple("abcdefghijklm"[:n]) or None) for i, n in enumerate(levels))
    return Domain(tuple(columns))


@pytest.mark.parametrize(
    ("columns", "way", "rows", "method"),
    [
        (69, 1, 10**4, "denoised"),
        (17, 3, 10**6, "denoised"),
        (112, 3, 10**4, "adaptive"),
        (200, 3, 10**12, "denoised"),
        (69, 5, 10**12, "adaptive"),
    ],
)
def test_auto_chooses_from_public_numbers(columns, way, rows, method):
    workload = Workload(domain_of(*[0] * columns), way)
    assert choose(workload, rows, Ledger(1).preview(1)) == method


@pytest.mark.parametrize("method", ["adaptive", "denoised", "parities", "independent", "privlearn"])
@pytest.mark.parametrize(("scale", "epsilon"), [(1, "1e-9"), (10**30, 1), (1, "1e12")])
def test_extreme_sizes_and_budgets_give_a_true_certificate(method, scale, epsilon):
    database = Database.from_weights(2, {0b11: 1, 0b01: 3}).scaled(scale)
    release = privlearn.release(
        database, way=2, epsilon=epsilon, method=method, beta="1e-6", seed=0
    )
    answers = np.array([answer.estimate for answer in release.all_answers()])
    assert np.abs(answers - [1, 0.25, 0.25]).max() <= release.certificate.alpha
    assert scale == 1 or release.certificate.alpha < 0.1


def test_a_workload_too_large_to_list_is_certified_from_a_sample():
    rows = np.random.default_rng(0).random((200, 40)) < 0.9
    found = privlearn.certify(rows, synthetic=rows[:1], way=12, epsilon=5, seed=0)
    assert found.certificate.gamma == Fraction(1, 1000) and "drawn at random" in found.summary
    assert found.certificate.alpha > 0.6


def test_the_adaptive_method_spends_exactly_its_pure_budget():
    database = Database.from_weights(3, {0b111: 20, 0: 21})
    mechanism = mechanisms.releasing(3, method="adaptive")
    pairs = [(database, database.replace(0, 0b111))]
    result = record_and_replay(lambda data, noise: mechanism(data, Ledger(1), noise), pairs)
    assert (result.leak, result.epsilon) == (None, 1)


def grouped(levels, rows=3000, times=1):
    """Two groups with their own favourite values, so that a constant or a product is far off."""
    rng, domain = np.random.default_rng(0), domain_of(*levels)
    group, sizes = rng.integers(2, size=(rows, 1)), [n or 2 for n in levels]
    values = np.where(
        rng.random((rows, len(levels))) < 0.7, group, rng.integers(99, size=(rows, len(levels)))
    )
    return PackedTable.from_array(domain.indicators(values % sizes), domain, [times] * rows)


def worst_error(release, table, blocks=None):
    blocks = blocks or Workload(table.domain, release.way).blocks()
    return max(
        abs(release.synopsis.estimate(b) - table.count(b) / table.size).max() for b in blocks
    )


MIXED = (3, 0, 4, 2, 1, 0)


@pytest.mark.parametrize("delta", [0, "1e-9"])
@pytest.mark.parametrize(("levels", "way"), [(MIXED, 1), (MIXED, 3), ((3, 0, 1), 2)])
def test_the_default_is_one_distribution_and_every_cell_is_certified(levels, way, delta):
    table = grouped(levels, times=3)
    release = privlearn.release(table, way=way, epsilon=1, delta=delta, beta="1e-6", seed=0)
    assert worst_error(release, table) < 0.025 and release.certificate.negations
    assert release.answer(f"x{levels.index(1)}=a") == 1
    assert len(release.sample(5)["x0"]) == 5
    cells = release.table(["x0", "x1", "x2"][:way]).answers
    assert sum(answer.estimate for answer in cells) == pytest.approx(1, abs=1e-6)
    assert {release.error_bound(answer) for answer in cells} == {release.certificate.alpha}


def test_the_certificate_sees_an_error_that_only_a_negation_has():
    real, fake = (
        [[1, 1]] * a + [[1, 0], [0, 1]] * b + [[0, 0]] * c for a, b, c in [(2, 2, 4), (1, 4, 1)]
    )
    found = privlearn.certify(
        np.array(real * 100), synthetic=np.array(fake), way=2, epsilon=1e6, seed=0
    )
    assert float(found.certificate.alpha) == pytest.approx(0.3, abs=0.005)
    assert float(found.certificate.mean) == pytest.approx(0.1, abs=0.005)


def test_the_error_keeps_falling_with_the_rows():
    errors = []
    for times in (1, 1000):
        table = grouped((5, 0, 4, 6, 3), times=times)
        errors.append(
            worst_error(privlearn.release(table, way=3, epsilon=1, delta="1e-9", seed=0), table)
        )
    assert errors[1] < errors[0] / 50


@pytest.mark.parametrize(("times", "epsilon", "delta"), [(1, "1e-9", 0), (2**40, 1, "1e-15")])
@pytest.mark.parametrize(
    "options",
    [{"way": 6, "method": "denoised"}, {"way": 2, "method": "adaptive"}, {"marginals": "x0,x1;x2"}],
)
def test_the_chains_bear_extreme_noise(options, times, epsilon, delta, monkeypatch):
    walk = Posterior.mean
    monkeypatch.setattr(
        Posterior, "mean", lambda self, known, _, temperature: walk(self, known, 9, temperature)
    )
    monkeypatch.setattr(refinement, "_MOST_STEPS", 20)
    table = grouped((13, 0, 9, 2, 1, 0, 11)[: 6 + (options.get("way") != 6)], 50, times)
    made = privlearn.release(table, epsilon=epsilon, delta=delta, beta="1e-6", seed=0, **options)
    blocks = made.marginals and made.marginals.blocks()
    assert (
        worst_error(privlearn.Release.loads(made.dumps()), table, blocks) <= made.certificate.alpha
    )


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("cases", [4096, 6])
def test_the_squared_sensitivity_is_the_largest_move_or_above_it(centred, cases, monkeypatch):
    monkeypatch.setattr(sensitivity, "_MOST_CASES", cases)
    workload, weights = Workload(domain_of(0, 2, 3, 5, 7, 13, 0), 3), np.array([90, 4, 1])
    slopes, shifts = codings(workload.domain, centred)
    codes = workload.domain.indicators(list(product((0, 1), repeat=7))) * slopes - shifts
    sums = [codes[:, block].prod(axis=2) for block in workload.blocks()]
    real = (np.array([((s - s[0]) ** 2).sum(axis=1) for s in sums]).T @ weights**2).max()
    stated = (sensitivity.squared_moves.__wrapped__(workload, centred) @ weights**2).max()
    assert stated == real if cases > 6 else real <= stated < 3 * real


def test_the_gradient_of_parities_is_that_of_their_loss():
    rng, workload = np.random.default_rng(0), Workload(domain_of(3, 0, 2, 0, 4), 4)
    values, code = rng.random(workload.size), rng.random((2, 11))
    likelihood = ParityLikelihood(workload, values, code, [Noise(1, False)] * 4)

    def loss(weights, chances):
        means = chances * code[0, :, None] - code[1, :, None]
        fitted = np.concatenate([means[b].prod(axis=1) @ weights for b in workload.blocks()])
        return ((fitted - values) ** 2).sum() / 2

    weights, chances, along, across = (rng.random(s) for s in (3, (11, 3), 3, (11, 3)))
    of_chances, of_weights = likelihood.gradient(weights.astype("f"), chances.astype("f"))
    rise = loss(weights + along / 1e6, chances + across / 1e6) - loss(weights, chances)
    slope = (of_chances * weights * across).sum() + of_weights @ along
    assert slope == pytest.approx(rise * 1e6, rel=1e-4)


@pytest.mark.parametrize(
    "options", [{"way": 2}, {"way": None, "marginals": "x0,x2", "synthetic_rows": 50}]
)
def test_a_fit_by_chains_is_a_function_of_the_transcript(options):
    table, request = grouped(MIXED, times=100), Request(**options)
    first, second = (Spending.of(1, "1e-9", "1/2", 0) for _ in range(2))
    kernel = first.open(table)
    made = release_from(kernel, first, request)
    replay = Kernel.replaying(kernel.transcript, table.domain, table.size, second.ledger)
    assert release_from(replay, second, request).dumps() == made.dumps()


def test_chosen_marginals_get_the_budget_and_the_certificate(tmp_path):
    table, path = grouped((3, 0, 4, 2, 5, 0, 3, 3, 0, 4)), tmp_path / "tables.csv"
    path.write_text('marginal,weight\n"x0,x1,x2",3\n"x3, x2",1/2\n')
    made = privlearn.release(table, marginals=path, epsilon=1, beta="1e-6", seed=0)
    release = privlearn.Release.loads(made.dumps())
    assert release.marginals.weights == (3, Fraction(1, 2)) and "x3' × 'x2" in release.summary
    assert release.certificate.queries == 10 + (3 + 12 + 4 + 8) + 12
    assert worst_error(release, table, release.marginals.blocks()) < 0.015
    inside, outside = release.answers(["x0=a & !x1", "x0=a & x3=a"], guess=True)
    assert release.error_bound(inside) == release.certificate.alpha
    assert release.error_bound(outside) is None
    assert len(list(release.all_answers())) == release.certificate.queries
    found = [
        privlearn.certify(
            table, release=release, marginals=given, epsilon=1e6, seed=0
        ).certificate.alpha
        for given in (None, [["x8", "x5"]])
    ]
    assert found[0] < 0.02 and found[1] > 0.05


@pytest.mark.parametrize(("tables", "delta"), [(2, 0), (15, Fraction(1, 10**9))])
def test_delta_is_spent_only_on_enough_chosen_tables_to_gain_by_it(tables, delta):
    table = grouped((3, 0, 4, 2, 5, 0))
    given = {"marginals": [*combinations(table.domain.attributes, 3)][:tables], "delta": "1e-9"}
    given["marginals"] = [[a.name for a in columns] for columns in given["marginals"]]
    release = privlearn.Release.loads(privlearn.release(table, epsilon=1, seed=0, **given).dumps())
    assert release.privacy.delta == delta and sum(step.share for step in release.steps) == 1
    assert {step.allowance.is_pure for step in release.steps} == {not delta}
    assert worst_error(release, table, release.marginals.blocks()) < 0.025
    assert ("1e-9" in privlearn.dry_run(table, epsilon=1, **given).summary) == bool(delta)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"marginals": "x0,x9"}, "no column"),
        ({"marginals": "x0,x0"}, "repeats"),
        ({"marginals": ";"}, "No marginal"),
        ({"marginals": [[0, 1]]}, "names of its columns"),
        ({"marginals": "x0,x1;x1,x0"}, "same columns"),
        ({"marginals": {"x0": 0}}, "above 0"),
        ({"marginals": "x0", "way": 1}, "only one"),
        ({"marginals": "x0", "method": "parities"}, "of their own"),
        ({"way": 1, "synthetic_rows": 0}, "synthetic rows"),
        ({"way": 1, "synthetic_rows": 10**9}, "at most"),
        ({"way": 1, "synthetic_rows": 5, "method": "parities"}, "cannot fix"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_spent(options, cause):
    with pytest.raises(InputError, match=cause):
        privlearn.release(grouped(MIXED, 10), epsilon=1, noise=object(), **options)


def test_the_certificate_covers_the_very_rows_that_are_handed_out():
    table = grouped((3, 0, 2))
    made = privlearn.release(table, way=3, epsilon=1e6, synthetic_rows=7, seed=0)
    release = privlearn.Release.loads(made.dumps())
    rows = release.sample(7)
    assert rows == release.sample(7) == made.sample(7)
    for names in combinations(rows, 2):
        listed = list(zip(*(rows[name] for name in names), strict=True))
        for *cell, share in release.table(names).rows:
            assert share == pytest.approx(listed.count(tuple(cell)) / 7)
    assert release.certificate.alpha > worst_error(release, table) > 0.03


@pytest.mark.parametrize(
    ("method", "rows", "said"),
    [
        ("auto", 3000, []),
        ("auto", 5, ["constant"]),
        ("parities", 30_000, ["synthetic rows"]),
        ("independent", 300, ["synthetic rows", "constant"]),
        ("privlearn", 3000, ["synthetic rows", "constant"]),
    ],
)
def test_warnings_come_before_anything_is_spent(method, rows, said, caplog):
    with pytest.raises(AttributeError):  # The first use of the noise.
        privlearn.release(grouped((0, 0), rows), way=2, epsilon=1, method=method, noise=object())
    assert len(caplog.messages) == len(said) and all(map(str.__contains__, caplog.messages, said))


@pytest.mark.parametrize("method", ["auto", "parities", "independent"])
def test_the_forecast_is_of_the_right_size(method):
    table = grouped((3, 0, 4, 2, 0, 0))
    expected = forecast(Workload(table.domain, 2), table.size, Ledger(1, "1e-9").preview(1), method)
    made = privlearn.release(table, way=2, epsilon=1, delta="1e-9", method=method, seed=0)
    assert 1 / 3 < worst_error(made, table) / expected.worst < 3
