"""The sweep's bets are fair, its search finds faults, and a pass says what it could have seen."""

import json
import math
import time
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from proofs_as_tests import runner, schemas
from proofs_as_tests.audit import betting, canaries
from proofs_as_tests.audit.gaussian import gaussian_test, gaussian_view
from proofs_as_tests.audit.pacing import Meter
from proofs_as_tests.audit.plans import Case, Game, Plan, Play, Refusal
from proofs_as_tests.audit.sweeping import sweep
from proofs_as_tests.rigs.sweeps.settings import Reach, Setting, swept_settings
from proofs_as_tests.runner import Outcome
from proofs_as_tests.targets import skeleton
from proofs_as_tests.targets.loader import load_module
from spec.database import Database
from spec.distributions import Distribution
from spec.schedule import Schedule

CORRECT = Path(__file__).parent / "fixtures" / "targets" / "correct"
EFFORT = {"seconds": 1000, "risk": 1e-6, "seed": 0}


@pytest.mark.parametrize(("epsilon", "delta"), [(0.1, 0), (2, 0), (1, 0.05)])
def test_the_best_guesser_of_the_least_private_mechanism_breaks_even(epsilon, delta):
    wrong = (1 - delta) / (1 + math.exp(epsilon))

    def mean_wealth(claimed):
        wealths = [betting.log_wealth(12 - w, w, 12, claimed, delta) for w in range(13)]
        return stats.binom.pmf(range(13), 12, wrong) @ np.exp(wealths)

    assert mean_wealth(epsilon) == pytest.approx(1) and mean_wealth(0.9 * epsilon) > 1.005


def test_a_group_adds_up_its_delta():
    assert betting.for_group(0.5, 0.01, 3) == pytest.approx(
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
    assert betting.lower_bound(canaries.many_canaries(moves, seen, coins, 1), 1e-6) > 1.5
    flips, right = list(product((1.0, -1.0), repeat=6)), 1 / (1 + math.exp(-1))
    chances = [math.prod(right if f > 0 else 1 - right for f in each) for each in flips]
    games = (canaries.many_canaries(np.eye(6), np.array(f), np.ones(6, int), 1) for f in flips)
    assert chances @ np.exp([game(1) for game in games]) == pytest.approx(1)


def laplace_case(epsilon, factor=1.0, **options):
    rng, distance = np.random.default_rng(0), max(1, round(2 / epsilon))

    def run(count, _):
        return count + rng.laplace(scale=1 / (factor * epsilon))

    pair = 0, distance
    known = {"expected": ([0], [distance]), "additive": True}
    return Case({"epsilon": epsilon}, pair, run, epsilon, distance=distance, **known, **options)


def test_false_alarms_keep_to_the_risk():
    plan = Plan([laplace_case(epsilon) for epsilon in (0.1, 1, 2)], [laplace_case(0.5)])
    alarms = [sweep(plan, work=600, seconds=1000, risk=0.5, seed=s).refutation for s in range(40)]
    assert sum(map(bool, alarms)) <= 20


def test_a_pass_measures_its_power_and_that_factor_is_refuted():
    def overspent(factor):
        return Plan(anchors=[laplace_case(0.1, factor)])

    passed = sweep(overspent(1), work=90_000, overspent=overspent, **EFFORT)
    assert passed.refutation is None and passed.power == 1.25 and not passed.hurried
    assert 0.1 < sweep(overspent(1.25), work=90_000, **EFFORT).refutation.lower_bound < 0.125


def test_one_faulty_setting_among_many_is_found():
    cases = [laplace_case(n / 100, 2 if n == 37 else 1) for n in range(1, 81)]
    assert sweep(Plan(cases), work=25_000, **EFFORT).refutation.subject is cases[36]


def test_any_output_is_read_and_a_refusal_or_a_hang_drops_its_case():
    rng = np.random.default_rng(0)

    def listing(pets, _):
        return {pet: float(rng.normal()) for pet in pets if rng.random() < 0.5}

    refusing = Case({}, (0, 1), lambda *_: Refusal("no"), 1)
    hanging = Case({}, (0, 1), lambda *_: time.sleep(60), 1)
    leaking = Case({}, (["cat"], ["cat", "newt"]), listing, 1)
    found = sweep(Plan([refusing, hanging, leaking]), work=3000, longest_run=1, **EFFORT)
    assert found.refutation.subject is leaking and set(found.refused) == {refusing, hanging}


def test_a_slow_game_leaves_time_to_measure_the_power():
    """The game would take all the time that there is, and the anchor needs hardly any."""
    rng = np.random.default_rng(0)

    def dawdle(*_):
        time.sleep(1)
        return Play(lambda _: 0.3)

    def plan(factor, *games):
        case = Case({}, (0, 1), lambda x, _: x + rng.laplace(0, 1 / factor), 1, 0, 1, ([0], [1]))
        return Plan((), [case], games)

    game = Game({}, "slow", dawdle, 1)
    found = sweep(
        plan(1),
        work=5000,
        seconds=1,
        risk=1e-6,
        seed=0,
        overspent=lambda factor: plan(factor, game),
        factors=[100],
    )
    assert found.power == 100


def test_the_gaussian_view():
    # Balle and Wang's analytic mechanism needs σ = 3.7306 at (1, 10^-5).
    assert 1 / betting.gaussian_limit(1, 1e-5) == pytest.approx(3.7306, abs=1e-3)
    rng = np.random.default_rng(0)
    case = Case({}, (0, 4), lambda x, _: x + rng.normal(0, 2), 1, 1e-5, 4, ([0], [4]))
    assert 0.45 < gaussian_view(case, 3000, 0) < 0.5


@pytest.mark.parametrize(("excess", "refutes"), [(1, False), (1.4, True)])
def test_the_gaussian_test_refutes_only_too_little_noise(excess, refutes):
    """The tightest noise that keeps the claim is refuted with probability at most 10^-6."""
    rng, deviation = np.random.default_rng(0), 1 / (excess * betting.gaussian_limit(3, 0.5))
    case = Case({}, (0, 1), lambda x, _: x + rng.normal(0, deviation), 3, 0.5, 1, ([0], [1]))
    assert gaussian_test(case, Meter(20_000, 1000), 1e-6, 0).refutes is refutes


def test_the_settings_span_the_ranges_of_the_manual():
    settings = swept_settings(Reach(Setting(), 70, 10**12, 0), 0, 60)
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
    report = runner.verify(load_module(str(CORRECT / f"{name}.py")), seconds=0.5)
    assert report.verdict in (Outcome.PASSED, Outcome.INCONCLUSIVE), report


def test_a_run_with_no_power_is_inconclusive(cli, tmp_path):
    target, path = tmp_path / "t.py", tmp_path / "r.json"
    target.write_text("def release(database, way, epsilon): return lambda qs: [0.5] * len(qs)")
    only = ["--only", "release-sampled-privacy", "--seconds", 1]
    run = cli("verify", "--impl", target, *only, "--json", path, "--junit", tmp_path / "r.xml")
    assert run.status == 2 and run.out.startswith("Inconclusive") and "--seconds" in run.out
    schemas.validator("report").validate(json.loads(path.read_text()))
    assert '<error message="Inconclusive"' in (tmp_path / "r.xml").read_text()


def test_the_first_screen_keeps_skips_apart_from_parts_not_offered():
    def release(database, way, epsilon, seed=None):
        return skeleton.release(database, way, epsilon, seed=seed)

    only = ["release-sampled-privacy", "release-replay", "oracle-budget"]
    report = runner.verify({"release": release}, only=only, seconds=2)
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
