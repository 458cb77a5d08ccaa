"""The proof graph: nothing in it is idle, and a second solver agrees."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from sympy import Abs, Eq, Ge, S, ceiling, log, true

from proofs_as_tests import catalogue
from proofs_as_tests.runner import Outcome
from proofs_as_tests.runner.one_check import judge
from spec import degrees, theorems
from spec import formulas as f
from spec import ptf as ptf_formulas
from spec.proof import (
    CONCLUSIONS,
    CONSTANTS,
    Kind,
    Proof,
    accuracy,
    conjunctions,
    cube,
    facts,
    laws,
    learner,
    main_proof,
    one_threshold,
    proof_of,
    ptf,
)
from spec.proof import algorithm as a
from spec.proof.graph import assume, at, bad_events, choice, define, induction, step
from spec.proof.language import (
    Degree,
    IllFormedError,
    Mass,
    NoisePr,
    Pr,
    Some,
    TrialPr,
    i,
    j,
    put,
    q,
    r,
    t,
    v,
    x,
    y,
)
from spec.proof.spike import C
from spec.protocols import Access
from spec.sharp import formulas as sharp
from spec.solver import Claim, Proved, Refuted, decide, smtlib

CASES = [(name, access) for name in CONSTANTS for access in Access]
SLOW = dict.fromkeys(["theorem-1.2", "theorem-1.4"], pytest.mark.long)
# Both parts of Theorem 5.1 share these steps, and only the other part needs ln d > 1 there.
SPARE = {"theorem-1.4": [("large-H", "log-columns"), ("two-regimes", "log-columns")]}
every_proof = pytest.mark.parametrize("case", [*CASES, *CONCLUSIONS], ids=str)


@cache
def is_proved(claim):
    return isinstance(decide(claim), Proved)


def proof(constants="paper", access=Access.EVALUATION):
    return main_proof(CONSTANTS[constants], access)


def graph_of(case):
    return proof_of(case) if case in CONCLUSIONS else proof(*case)


def every_graph():
    return map(graph_of, [*CASES, *CONCLUSIONS])


def using(node, use, *others):
    """The claims of a proof that α > 1, from the node and one more use."""
    last = step("false", "", f.alpha > 1, node.id, use)
    return [*Proof([node, *others, last], "false").claims()]


def without(node, id):
    return replace(node, uses=tuple(use for use in node.uses if use.id != id))


@pytest.mark.parametrize(
    "case",
    [*CASES, *(pytest.param(id, marks=SLOW.get(id, ())) for id in CONCLUSIONS)],
    ids=str,
)
def test_every_step_needs_each_node_that_it_uses(case):
    """Each node but the last has a user, so dropping any node or any edge breaks the proof."""
    graph, idle = graph_of(case), []
    for node in graph.nodes.values():
        for use in node.uses:
            fewer = replace(node, uses=tuple(other for other in node.uses if other != use))
            if is_proved(graph.claim(fewer)):
                idle.append((node.id, use.id))
    assert idle == SPARE.get(case, [])


@pytest.mark.parametrize("dropped", ["bad-loud", "bad-few", "bad-many", "bad-fails"])
def test_the_bad_events_come_from_the_graph_and_each_is_needed(dropped):
    nodes = [n for n in proof().nodes.values() if n.id not in ("covered", "accurate", "theorem")]
    assert len(bad_events(nodes)) == 4
    nodes = [node for node in nodes if node.id != dropped]
    graph = Proof([*nodes, *accuracy.assembly(nodes, ["learner-beta"])], "accurate")
    assert isinstance(decide(graph.claim(graph.nodes["covered"])), Refuted)


def test_a_constant_may_be_weakened_as_far_as_is_needed():
    slack = {"rows": f.MIN_ROWS / 10, "subsample_size": f.SUBSAMPLE_SIZE / 9}
    slack |= {"thresholds": 2 / f.alpha, "b_total_evaluation": f.thresholds * 3 * f.b_iter / 2}
    assert judge(catalogue.checks()["theorem-3.9-proof"], slack).outcome is Outcome.PASSED


def test_hypotheses_that_contradict_each_other_are_no_proof():
    """b_total ≥ 2·b_iter, and here b_iter > b_total. No one step uses both."""
    circular = {"b_iter": f.B_ITER + f.b_total}
    result = judge(catalogue.checks()["theorem-4.10-proof"], circular)
    assert result.outcome is not Outcome.PASSED and "together" in result.reason


def test_a_choice_cannot_narrow_the_theorem_by_its_sign():
    narrowing = choice("least", "", a.least_mass, f.gamma - S.Half)
    assert isinstance(decide(proof().claim(narrowing)), Refuted)


def test_privacy_rests_on_no_hypothesis_but_the_size_of_the_noise():
    nodes = proof_of("lemma-4.4").nodes.values()
    assert [node.id for node in nodes if node.kind is Kind.HYPOTHESIS] == ["noise-size"]


@every_proof
def test_a_leaf_is_its_fact(case):
    graph = graph_of(case)
    assert set(graph.facts) <= {*facts.FACTS.values(), learner.LEARNER}
    for node in graph.nodes.values():
        assert (node.rule is not None) == (node.kind not in (Kind.HYPOTHESIS, Kind.DEFINITION))
        assert (node.fact is not None) == (node.kind is Kind.LEAF)


def test_only_a_learner_that_evaluates_nothing_does_without_fair_replies():
    graph = proof()
    unfair = without(without(graph.nodes["learnt"], "fair-evaluation"), "fair-share")
    unfair = replace(unfair, uses=(*unfair.uses, at("learner-queries")))
    assert not is_proved(graph.claim(unfair))


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: put(Pr(one_threshold.few), i, a.end),
        lambda: put(one_threshold.Z, i, a.fall),
        lambda: facts.union_bound.rule(Pr, a.ends_early, accuracy.inaccurate, true),
        lambda: facts.union_bound.rule(a.G, a.labelled, accuracy.off, true),
        lambda: facts.union_bound.rule(a.answer, true, accuracy.off, true),
        lambda: facts.union_over_index.rule(a.G, true, i, a.labelled, one_threshold.Z),
        lambda: facts.union_over_index.rule(a.G, a.stops, i, a.labelled, S.One),
        lambda: facts.union_over_index.rule(a.conditioned, true, i, a.labelled, S.One),
        lambda: facts.laplace_tail.rule(a.read_noise, a.spread, Abs(a.noise), f.beta),
        lambda: facts.thinning.rule(a.kept, f.b_iter, a.G, learner.errs, a.conditioned, a.noise),
        lambda: facts.deferral.rule(laws.Laplace, a.noise, a.read_noise, j * a.spread),
        lambda: choice("L", "", a.L, f.beta),
        lambda: learner.LEARNER.rule(~a.ends_early),
        lambda: learner.LEARNER.rule(Some(q, learner.errs)),
        lambda: Proof([step("a", "", f.beta < 1, "b"), step("b", "", f.beta < 1, "a")], "a"),
        lambda: Proof([step("a", "", f.beta < 1, "b")], "a"),
        lambda: proof().claim(step("a", "", f.beta < 1, at("oracle", i=a.answer))),
        lambda: induction("a", "", x, x >= 0),
        lambda: induction("a", "", y, y >= 1),
        lambda: induction("a", "", r, C(r, x) >= 1, at("a", r=r + 1)),
        lambda: facts.chernoff.rule(TrialPr, true, a.kept, f.b_iter, f.gamma, a.L, f.beta),
        lambda: facts.union_bound.rule(NoisePr, a.stops, accuracy.inaccurate, true),
        lambda: facts.degree.rule(x, Eq(C(0, x), Abs(x))),
        lambda: facts.degree.rule(x, Eq(C(0, x), 1 / C(1, x))),
        lambda: facts.degree.rule(x, Eq(C(0, x), C(x, 1))),
        lambda: facts.degree.rule(x, (x > 0) >> Eq(C(0, x), x)),
        lambda: facts.degree.rule(x, C(0, x) <= x),
        lambda: facts.degree.rule(q, Eq(a.answer, q)),
        lambda: put(Degree(x, C(r, x)), r, x),
        lambda: facts.FACTS["halfspaces"].rule(true, a.release),
        lambda: using(step("a", "", x**2 + x + 1 > 0), at("a", x=log(f.alpha - 1))),
        lambda: using(step("a", "", x**2 + x + 1 > 0), at("a", x=1 / (f.alpha - 1))),
        lambda: using(proof().nodes["fresh-noise"], at("fresh-noise", j=a.end)),
        lambda: using(
            proof().nodes["one-count"], at("one-count", j=a.end), *proof().nodes.values()
        ),
        lambda: using(proof().nodes["kept-draws"], at("kept-draws", q=1)),
        lambda: assume("a", "", f.alpha >= r + 2),
        lambda: choice("a", "", a.eta, r + 1),
        lambda: choice("a", "", a.eta, a.end**2 + 1),
        lambda: choice("a", "", f.alpha, S(2)),
        lambda: using(choice("a", "", a.eta, f.alpha), "b", choice("b", "", a.eta, S(2))),
        lambda: using(choice("a", "", a.eta, f.alpha), "b", assume("b", "", a.eta > 1)),
        lambda: using(choice("a", "", a.eta, a.sigma), "b", choice("b", "", a.sigma, a.eta * a.k)),
        lambda: facts.union_over_index.rule(a.G, true, i, true, S.One, Ge),
        lambda: facts.deferral.rule(lambda *_: true, a.noise, a.read_noise, a.spread),
        lambda: facts.post_processing.rule(Abs, a.replies, a.measurements),
        lambda: facts.composition.rule(Abs, a.measurements, a.measurement, S.One),
    ],
)
def test_the_language_refuses(misuse):
    with pytest.raises(IllFormedError):
        misuse()


def test_a_bound_serves_only_its_own_event_and_index():
    graph = proof()
    wrong = [
        step("other", "", Pr(one_threshold.many) <= f.beta, "too-few"),
        step(
            "beyond", "", Mass(S.One, put(a.evaluated, i, a.k + 1)) <= f.b_base, "learner-queries"
        ),
    ]
    wrong.append(replace(wrong[1], uses=(at("learner-queries", i=a.k + 1),)))
    assert all(isinstance(decide(graph.claim(node)), Refuted) for node in wrong)
    assert isinstance(decide(graph.claim(without(graph.nodes["too-few"], "thinned"))), Refuted)


@pytest.mark.parametrize(
    ("then", "sound"),
    [(C(r, x) >= 1, True), (C(r, x) >= 2, False), (C(r, x) <= 1, False)],
    ids=["true", "no-base", "no-step"],
)
def test_an_induction_needs_its_base_and_its_step(then, sound):
    counting = define("counting", "", Eq(C(0, x), 1), Eq(C(r + 1, x), C(r, x) + 1))
    [claim] = Proof([counting, induction("all", "", r, then, "counting")], "all").claims()
    assert isinstance(decide(claim), Proved if sound else Refuted)


@pytest.mark.parametrize(("index", "value"), [(r, a.k - 2), (v, f.beta - 1), (y, a.k)])
def test_an_instance_holds_only_where_its_index_has_a_value(index, value):
    everywhere = define("everywhere", "", C(0, index) > 0)
    there = step("there", "", C(0, value) > 0, at("everywhere", **{str(index): value}))
    assert isinstance(decide(*Proof([everywhere, there], "there").claims()), Refuted)


def test_a_node_that_restates_its_premises_is_not_counted():
    counted = {claim.name for claim in proof().claims()}
    assert "accurate" in counted and not {"theorem", "replies", "bad-loud"} & counted


def second_opinion(script):
    cvc5 = pytest.importorskip("cvc5")
    solver = cvc5.Solver(cvc5.TermManager())
    for option, setting in {"nl-cov": "true", "nl-ext": "none", "rlimit-per": "10000000"}.items():
        solver.setOption(option, setting)
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "step")
    answers = []
    while not (command := parser.nextCommand()).isNull():
        answers.append(command.invoke(solver, parser.getSymbolManager()))
    return "".join(answers).strip()


def test_cvc5_rechecks_every_step():
    claims = dict.fromkeys(claim for graph in every_graph() for claim in graph.claims())
    assert len(claims) > 160
    for claim in claims:
        script = smtlib(claim)
        assert second_opinion(script) == "unsat", script
        # Without the denial of the conclusion there is a solution, so the step is not vacuous.
        assert second_opinion(script.rpartition("(assert")[0] + "(check-sat)") == "sat", script


def test_only_a_proved_claim_is_exported():
    with pytest.raises(ValueError, match="not proved"):
        smtlib(Claim("false", (), f.beta < 1))


def test_the_docs_list_exactly_what_is_assumed():
    page = (Path(__file__).resolve().parents[1] / "docs" / "certified.md").read_text("utf-8")
    section = page.partition("## What the proof assumes")[2].partition("\n## ")[0]
    rows = [line.split("|")[1] for line in section.splitlines() if line.startswith("| `")]
    nodes = [node for graph in every_graph() for node in graph.nodes.values()]
    assumed = {n.fact.id for n in nodes if n.fact} | {n.id for n in nodes if n.kind == "definition"}
    assert sorted(re.findall(r"`(.+?)`", "".join(rows))) == sorted(assumed)
    assert set(facts.FACTS) <= assumed


def test_explain_prints_the_graph(cli):
    run = cli("explain", "theorem-3.9", "--proof")
    assert run.status == 0
    assert all(f"\n{node.id} ({node.kind})\n" in run.out for node in proof().nodes.values())
    assert all(run.out.count(f"Assumed: {fact.id} (") == 1 for fact in proof().facts)
    assert "Epsilon(synopsis) ≤ epsilon and Pr(inaccurate) < beta" in run.out
    assert "Delta(synopsis" in cli("explain", "4.10", "--proof", "--constants", "gaussian").out


def test_explain_shows_the_base_and_the_step_of_an_induction(cli):
    block = cli("explain", "5.4", "--proof").out.partition("chebyshev-degree (induction)")[2]
    needs = " ".join(block.partition("needs")[2].partition("uses")[0].split())
    assert "Degree(x, C(0, x)) ≤ 0" in needs and "Degree(x, C(r + 2, x)) ≤ r + 2" in needs


def test_explain_exports_each_step(cli, tmp_path):
    assert cli("explain", "lemma-4.4", "--smtlib", str(tmp_path / "steps")).status == 0
    scripts = {path.stem: path.read_text("utf-8") for path in (tmp_path / "steps").iterdir()}
    assert set(scripts) == {claim.name for claim in proof_of("lemma-4.4").claims()}
    assert "|Epsilon(synopsis)|" in scripts["private"]
    assert second_opinion(scripts["private"]) == "unsat"


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        (["--proof"], "Name one statement"),
        (["lemma-5.8", "--proof"], "These do: theorem-1.1"),
        (["5.1", "--proof"], "Ask for theorem-1.4 or for theorem-1.2"),
        (["5.3", "--proof", "--constants", "sharp"], "Leave out --constants"),
        (["3.9", "--proof", "--constants", "blunt"], "Use paper, printed, sharp"),
        (["4.4", "--smtlib", __file__], "Give --smtlib a folder"),
    ],
)
def test_explain_refuses(cli, arguments, remedy):
    run = cli("explain", *arguments)
    assert run.status == 2 and remedy in " ".join(run.err.split())


def test_a_grade_says_what_was_shown(cli):
    checks = catalogue.checks()
    assert checks["query-budget-proof"].grade == "side conditions proved"
    assert checks["reduction-privacy-proof"].grade == "proved"
    assert re.search(r"\n  side conditions proved +tree-rank-proof", cli("explain", "5.8").out)
    rows = {row.split(" | ")[0]: row for row in cli("explain", "--markdown").out.splitlines()}
    assert "| proved |" in rows["| theorem-3.9"]
    assert "| side conditions proved" in rows["| lemma-5.8"]


def test_the_report_draws_the_graph_and_grades_side_conditions(cli, tmp_path):
    page = tmp_path / "report.html"
    only = ("--only", "theorem-4.10-proof", "--only", "query-budget-proof")
    run = cli("verify", *only, "--html", str(page))
    assert run.status == 0 and re.search(r"query-budget-proof +- +side conditions proved", run.out)
    html = page.read_text("utf-8")
    assert "<td>side conditions proved" in html and "<script" not in html
    boxes = re.findall(r'<text x="(.+?)" y="(.+?)">(.+?)</text>', html)
    height = {id: float(y) for _, y, id in boxes}
    nodes = proof("paper", Access.SAMPLING).nodes
    assert set(height) == set(nodes) and len({box[:2] for box in boxes}) == len(nodes)
    assert all(height[use.id] < height[id] for id, node in nodes.items() for use in node.uses)


_N = a.subsample_size
WEAKENED = [
    ("lemma-4.2", {"size": f.SUBSAMPLE_BOUND / 10}),
    ("lemma-4.3", {"error": f.alpha * 34 / 100}),
    ("lemma-4.3", {"tolerance": f.alpha * 101 / 100}),
    ("lemma-4.3", {"tolerance": f.alpha * 99 / 100}),
    ("lemma-4.3", {"rows": f.AGREEMENT_ROWS.xreplace({f.budget: f.b_total}) / 6}),
    ("lemma-4.3", {"spread": 8 * f.b_total / f.epsilon}),
    ("claim-4.6", {"least_mass": f.gamma / 11}),
    ("lemma-4.7", {"least_mass": f.gamma / 11}),
    ("lemma-4.7", {"tail_failure": f.LEARNER_BETA * 51 / 100}),
    ("lemma-4.8", {"learner_beta": f.LEARNER_BETA * 101 / 100}),
    ("lemma-4.8", {"smoothness": 9 / f.gamma}),
    ("claim-5.4", {"degree": degrees.SPIKE_DEGREE * 99 / 100}),
    ("lemma-5.3", {"row_error": degrees.ROW_ERROR * 101 / 100}),
    ("lemma-5.3", {"cutoff": ceiling(t * _N) - S(2) / 5}),
    ("lemma-5.3", {"cutoff": t * _N}),
    ("lemma-5.9", {"outvote": ptf_formulas.OUTVOTE - S(1) / 100}),
    ("lemma-5.9", {"ptf_degree": degrees.CUBE_DEGREE - S(1) / 100}),
    ("theorem-1.4", {"learner_degree": cube.CUBE_DEGREE * 99 / 100}),
    ("theorem-1.4", {"exponent": conjunctions.AllConjunctions().exponent * 3 / 4}),
    ("theorem-1.1", {"stop_below": f.gamma / 2}),
    ("theorem-1.1", {"smoothness": S(199) / 100 / f.gamma}),
    ("theorem-1.1", {"stated_sampling": theorems.SAMPLING_ROWS * 99 / 100}),
    (
        "theorem-3.9",
        {"constants": "printed", "stated_evaluation": theorems.EVALUATION_ROWS * 9 / 10},
    ),
    ("lemma-4.5", {"noise_failure": f.beta * 7 / 10}),
    ("lemma-4.4", {"constants": "gaussian", "rho": sharp.RHO_AT_ORDER + S(1) / 100}),
    ("theorem-1.2", {"log_size": 2 * theorems.BALL_LOG_SIZE}),
    ("theorem-1.4", {"fineness": ptf.d / f.alpha / 3}),
    ("theorem-1.2", {"learner_degree": ptf.PTF_DEGREE * 99 / 100}),
    ("theorem-1.2", {"b_base": conjunctions.Conjunctions().b_base * 99 / 100}),
    ("theorem-1.2", {"exponent": conjunctions.Conjunctions().exponent * 9 / 10}),
    ("theorem-1.2", {"factor": conjunctions.Conjunctions().factor * f.gamma}),
    (
        "theorem-1.2",
        {"stated_sampling": conjunctions.Conjunctions().stated_sampling.xreplace({45: 44})},
    ),
]


@pytest.mark.parametrize(("statement", "change"), WEAKENED, ids=str)
def test_a_constant_that_is_weakened_too_far_breaks_the_proof(statement, change):
    changed = {*proof_of(statement, **change).claims()} - {*proof_of(statement).claims()}
    ordered = sorted(changed, key=lambda claim: len(str(claim)))
    assert not all(map(is_proved, ordered))
