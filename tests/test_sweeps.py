"""The sweep's bets are fair, its search finds faults, and a pass says what it could have seen."""

import json
import math
import time
from dataclasses import replace
from fractions import Fraction
from itertools import count, product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import privlearn
from proofs_as_tests import runner, schemas
from proofs_as_tests.audit import budget
from proofs_as_tests.audit.calls.runs import Runs
from proofs_as_tests.audit.inference import canaries, wealth
from proofs_as_tests.audit.neighbours.cases import Case, Plan, Refusal, singly
from proofs_as_tests.audit.neighbours.settings import Reach, Setting, swept_settings
from proofs_as_tests.audit.search import search
from proofs_as_tests.checks.privacy.swept import gaussian_view
from proofs_as_tests.rigs.sweeps.findings import FACTORS
from proofs_as_tests.runner import Outcome
from proofs_as_tests.targets import skeleton
from proofs_as_tests.targets.loader import load_module
from spec.database import Database
from spec.distributions import Distribution
from spec.schedule import Schedule

CORRECT = Path(__file__).parent / "fixtures" / "targets" / "correct"


@pytest.mark.parametrize(("epsilon", "delta"), [(0.1, 0), (2, 0), (1, 0.05)])
def test_the_best_guesser_of_the_least_private_mechanism_breaks_even(epsilon, delta):
    wrong = (1 - delta) / (1 + math.exp(epsilon))

    def mean_wealth(claimed):
        wealths = [wealth.log_wealth(12 - w, w, 12, claimed, delta) for w in range(13)]
        return stats.binom.pmf(range(13), 12, wrong) @ np.exp(wealths)

    assert mean_wealth(epsilon) == pytest.approx(1) and mean_wealth(0.9 * epsilon) > 1.005


def test_a_group_adds_up_its_delta():
    assert wealth.for_group(0.5, 0.01, 3) == pytest.approx(
        (1.5, 0.01 * (1 + 1.64872 + 2.71828)), 1e-5
    )


@pytest.mark.parametrize("delta", [0, 0.01])
def test_a_secret_that_leaks_as_much_as_it_may_gains_nothing(delta):
    """The secret is e^ε times as likely an output as any other, or with chance δ is sure."""
    epsilon, secret = 5, np.array([1, 0] * 5)
    chances = np.ones(1024)
    outputs = np.array(list(product((0.0, 1.0), repeat=10)))
    is_secret = (outputs == secret).all(axis=1)
    chances[is_secret] = math.exp(epsilon)
    chances = (1 - delta) * chances / chances.sum() + delta * is_secret
    games = [canaries.one_secret(output, secret, 2, 1, delta) for output in outputs]
    assert 0.05 < chances @ np.exp([game(epsilon) for game in games]) <= 1
    assert chances @ np.exp([game(epsilon - 3) for game in games]) > 1


def test_many_canaries_refute_in_one_run_and_break_even_on_randomised_response():
    rng = np.random.default_rng(0)
    moves, coins = rng.choice([-1.0, 1.0], (120, 400)), rng.integers(2, size=120)
    seen = (2 * coins - 1) @ moves + rng.laplace(size=400)
    assert canaries.many_canaries(moves, seen, coins, 1)(1.5) > math.log(1e6)
    flips, right = list(product((1.0, -1.0), repeat=6)), 1 / (1 + math.exp(-1))
    chances = [math.prod(right if f > 0 else 1 - right for f in each) for each in flips]
    games = (canaries.many_canaries(np.eye(6), np.array(f), np.ones(6, int), 1) for f in flips)
    assert chances @ np.exp([game(1) for game in games]) == pytest.approx(1)


def case_of(run, inputs, *claim, **options):
    return Case(inputs, singly(run, inputs), *claim, **options)


def laplace_case(epsilon, factor=1.0):
    rng, distance = np.random.default_rng(0), max(1, round(2 / epsilon))

    def run(count, _):
        return count + rng.laplace(scale=1 / (factor * epsilon))

    known = {"expected": ([0], [distance]), "additive": True}
    return case_of(run, (0, distance), epsilon, distance=distance, **known)


def test_false_alarms_keep_to_the_risk():
    plan = Plan([laplace_case(epsilon) for epsilon in (0.1, 1, 2)], [laplace_case(0.5)])
    assert sum(bool(search(plan, Runs(seed), 600, 0.5).refutation) for seed in range(40)) <= 20


def test_a_pass_measures_its_power_and_that_factor_is_refuted():
    anchor = replace(laplace_case(0.1), overspent=lambda factor: laplace_case(0.1, factor).draw)
    assert search(Plan(anchors=[anchor], factors=FACTORS), Runs(0), 100_000, 1e-6).power == 1.25
    found = search(Plan(anchors=[laplace_case(0.1, 1.25)]), Runs(0), 100_000, 1e-6)
    assert 0.1 < found.refutation.lower_bound < 0.125


def test_one_faulty_setting_among_many_is_found():
    cases = [laplace_case(n / 100, 2 if n == 37 else 1) for n in range(1, 81)]
    assert search(Plan(cases), Runs(0), 25_000, 1e-6).refutation.subject is cases[36]


def test_any_output_is_read_and_a_refusal_or_a_hang_drops_its_case():
    rng = np.random.default_rng(0)

    def listing(pets, _):
        return {pet: float(rng.normal()) for pet in pets if rng.random() < 0.5}

    refusing = case_of(lambda *_: Refusal("no"), (0, 1), 1)
    hanging = case_of(lambda *_: time.sleep(60), (0, 1), 1)
    leaking = case_of(listing, (["cat"], ["cat", "newt"]), 1)
    found = search(Plan([refusing, hanging, leaking]), Runs(0, patience=0.5), 3000, 1e-6)
    assert found.refutation.subject is leaking and set(found.runs.refused) == {refusing, hanging}


@pytest.fixture
def tick(monkeypatch):
    """A clock that moves only when it is told to."""
    now = [0.0]
    monkeypatch.setattr(budget, "clock", lambda: now[0])
    return lambda seconds: now.__setitem__(0, now[0] + seconds)


def test_a_slower_machine_makes_the_same_calls_until_the_cap_bites(tick):
    def run(seconds_a_call):
        calls = []

        def release(database, way, epsilon, seed=None):
            tick(seconds_a_call)
            calls.append((database, way, epsilon, seed))
            return skeleton.release(database, way, epsilon, seed=seed or 0)

        only = "release-sampled-privacy"
        report = runner.verify({"release": release}, only=only, samples=3000, seconds=100)
        return report, calls

    (fast, calls), (busy, same), (slow, fewer) = map(run, (0, 0.01, 0.2))
    assert calls == same and replace(fast.checks[0], seconds=0) == replace(
        busy.checks[0], seconds=0
    )
    assert "cap of 100 seconds" in repr(slow) and "cap of" not in repr(busy)
    assert fewer[:300] == calls[:300] and len(fewer) * 0.2 < 120
    assert slow.verdict is Outcome.PASSED and slow.checks[0].sweep["power"]


def test_the_cap_holds_with_thousands_of_pairs(tick):
    calls = count()

    def mechanism(x, n, rng):
        tick(0.01), next(calls)
        return x + rng.laplace(size=n)

    result = privlearn.audit(mechanism, [(i, i + 1) for i in range(5000)], 1, seconds=5, workers=0)
    assert next(calls) <= 520 and result.capped and "cap of 5 seconds" in str(result)
    assert result.verdict == "inconclusive" and "every pair" in str(result)


def test_the_gaussian_view():
    # Balle and Wang's analytic mechanism needs σ = 3.7306 at (1, 10^-5).
    assert 1 / wealth.gaussian_limit(1, 1e-5) == pytest.approx(3.7306, abs=1e-3)
    rng = np.random.default_rng(0)
    case = case_of(lambda x, _: x + rng.normal(0, 2), (0, 4), 1, 1e-5, 4, expected=([0], [4]))
    assert 0.45 < gaussian_view(case, 3000, 0, 0.05) < 0.5


@pytest.mark.parametrize(("excess", "refutes"), [(1, False), (1.4, True)])
def test_only_too_little_gaussian_noise_is_refuted(excess, refutes):
    """The tightest noise that keeps the claim is refuted with probability at most 10^-6."""
    rng, deviation = np.random.default_rng(0), 1 / (excess * wealth.gaussian_limit(3, 0.5))
    case = case_of(lambda x, _: x + rng.normal(0, deviation), (0, 1), 3, 0.5, expected=([0], [1]))
    assert bool(search(Plan(anchors=[case]), Runs(0), 140_000, 1e-6).refutation) is refutes


def test_the_settings_span_the_ranges_of_the_manual():
    settings = swept_settings(Reach(Setting(), 70, 10**12), 0, 60)
    for name, ends in {
        "epsilon": (Fraction(1, 100), 20),
        "columns": (1, 70),
        "rows": (1, 10**12),
    }.items():
        values = [getattr(setting, name) for setting in settings]
        assert (min(values), max(values)) == ends
    for setting in settings:
        first, second = setting.pair
        assert first.size == second.size == setting.rows
        assert (second.weights - first.weights).total() <= setting.distance


@pytest.mark.parametrize("name", ["bisecting", "gaussian", "histogram", "lazy", "thrifty"])
def test_an_unusual_design_is_not_accused(name):
    report = runner.verify(load_module(str(CORRECT / f"{name}.py")), samples=3000)
    assert report.verdict is Outcome.PASSED, report


def test_a_run_with_no_power_is_inconclusive(cli, tmp_path):
    target, path = tmp_path / "t.py", tmp_path / "r.json"
    target.write_text("def release(database, way, epsilon): return lambda qs: [0.5] * len(qs)")
    only = ["--only", "release-sampled-privacy", "--samples", 2000]
    run = cli("verify", "--impl", target, *only, "--json", path, "--junit", tmp_path / "r.xml")
    assert run.status == 2 and run.out.startswith("Inconclusive") and "--seconds" in run.out
    schemas.validator("report").validate(json.loads(path.read_text()))
    assert '<error message="Inconclusive"' in (tmp_path / "r.xml").read_text()


def test_the_first_screen_keeps_skips_apart_from_parts_not_offered():
    def release(database, way, epsilon, seed=None):
        return skeleton.release(database, way, epsilon, seed=seed)

    only = ["release-sampled-privacy", "release-replay", "oracle-budget"]
    report = runner.verify({"release": release}, only=only, samples=8000)
    screen = repr(report)
    assert screen.startswith("No violation found. 2 checks: 1 no violation found, 0 violated, 1 sk")
    assert "Not offered  add_noise, oracle, learner" in screen and "oracle-budget:" not in screen
    assert "The same test refutes this release when it is run at" in screen
    assert "release-replay: the part lacks the argument `noise`" in screen
    assert "ε 0.01 to 20" in report._repr_html_()


def test_a_witness_rebuilds_the_run():
    [result] = runner.verify(twin="reduction-step-4-as-printed-by-accuracy").checks
    given = json.loads(json.dumps(result.violation["witness"]))
    fields = {
        k: Fraction(v) if isinstance(v, str) else v
        for k, v in given["schedule"].items()
        if k != "type"
    }
    database = Database.from_weights(
        given["database"]["columns"], dict(given["database"]["entries"])
    )
    weights = {int(query): weight for query, weight in given["weights"].items()}
    assert Schedule(**fields).b_iter == sum(Distribution(weights).weights.values())
    assert database.size > 10**4 and given["queries"]["columns"] == database.columns


def test_the_list_has_checks_and_twins_apart(cli):
    checks, twins = cli("verify", "--list").out, cli("verify", "--self-test", "--list").out
    assert "release-shape" in checks and "release-one-draw" not in checks
    assert "release-one-draw" in twins
