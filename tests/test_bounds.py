import json
from fractions import Fraction

import pytest
import sympy
from bounds_questions import QUESTIONS, Question

from impl.queries.circuits import Circuit, any_of, query_bit, row_bit
from impl.reduction.learners import for_queries
from impl.reduction.plans import theorem_plan
from spec import formulas as f
from spec.bounds import bounds
from spec.errors import InputError
from spec.intervals import round_up
from spec.least_degree import least_degree
from spec.limits import MAX_MONOMIALS
from spec.protocols import Access
from spec.queries import Conjunctions, Parities
from spec.sample_bounds import halfspace_examples, listed_examples, ptf_examples
from spec.sharp import sharp_parameters

GOAL = {"alpha": "0.1", "beta": "0.05", "gamma": "0.1", "epsilon": 1}
FLAGS = [part for name, value in GOAL.items() for part in (f"--{name}", value)]


@pytest.mark.parametrize(
    ("access", "b_total", "rows"),
    [("evaluation", 491_321_400, 26_115_179_589_007), ("sampling", 16_377_380, 753_530_312_154)],
)
def test_the_reference_point(cli, access, b_total, rows):
    run = cli(
        "bounds", *FLAGS, "--queries", 697, "--base-samples", 1000, "--access", access, "--json"
    )
    names = ["subsample_size", "thresholds", "b_iter", "b_total", "min_rows"]
    assert [json.loads(run.out)[name] for name in names] == [
        2_887_133,
        30,
        8_188_690,
        b_total,
        rows,
    ]


@pytest.mark.parametrize("delta", [0, "1e-9"])
def test_sharp_constants_need_ten_thousand_times_fewer_rows(delta):
    given = GOAL | {"queries": 10**9, "base_samples": 1000, "access": "sampling"}
    sharp = bounds(**given, constants="sharp", delta=delta)["min_rows"]
    assert sharp == sharp_parameters(**given, delta=delta).min_rows
    assert 10_000 * sharp <= bounds(**given)["min_rows"]


def named_classes():
    """Each class that `bounds` names, on both sides of the sizes at which a bound changes."""
    for columns, way in [
        (1, 1),
        (3, 5),
        (10, 10),
        (16, 3),
        (44, 2),
        (45, 2),
        (300, 60),
        (420, 201),
    ]:
        for name, general in ("conjunctions", False), ("general", True):
            named = {"query_class": name, "columns": columns}
            yield Conjunctions(columns, way, general), named | {"way": way}
            yield Conjunctions(columns, columns * (1 + general), general), named
    for columns in 1, 10, 22, 23, 300:
        yield Parities(columns), {"query_class": "parities", "columns": columns}
        circuit = Circuit(
            any_of(*(query_bit(i) & row_bit(i) for i in range(columns))), columns, columns
        )
        yield circuit, {"query_class": "circuits", "columns": columns}


@pytest.mark.parametrize(("queries", "named"), [*named_classes()])
def test_a_class_gives_the_parameters_of_its_theorem_plan(queries, named):
    coarse = {"alpha": 1, "beta": "0.9", "gamma": "1/2", "epsilon": 8}
    sharp = {"constants": "sharp"}
    for goal in GOAL, GOAL | sharp, coarse, coarse | sharp, GOAL | sharp | {"delta": "1e-9"}:
        for access in Access:
            learner = for_queries(queries)
            usual, learner.access = learner.access, access
            plan = theorem_plan(queries, learner, None, **goal)
            found = bounds(**goal, **named, access=None if access is usual else access)
            for name in "subsample_size", "thresholds", "b_iter", "b_total", "min_rows":
                assert found[name] == getattr(plan, name), (goal, access, name)


def test_only_a_program_over_every_monomial_earns_the_bound_of_theorem_5_10():
    given = GOAL | {"columns": 300, "constants": "sharp"}
    rows = {x: bounds(**given, learner=x)["min_rows"] for x in ("implemented", "explicit")}
    assert f"{rows['implemented']:.1e} {rows['explicit']:.1e}" == "1.0e+94 1.8e+85"
    goal = 2**20, Fraction(1, 10), Fraction(1, 20)
    assert ptf_examples(MAX_MONOMIALS, *goal) == halfspace_examples(MAX_MONOMIALS, *goal)
    assert ptf_examples(MAX_MONOMIALS + 1, *goal) == listed_examples(*goal)


@pytest.mark.parametrize("name", GOAL)
def test_a_formula_gives_the_number_once_it_is_filled_in(name):
    given = GOAL | {"queries": 697, "base_samples": "50*log(n)*log(1/beta)/gamma"}
    formula = bounds(**given | {name: None})["min_rows"]
    assert formula.free_symbols == {getattr(f, name)}
    assert (
        round_up(formula, {getattr(f, name): Fraction(GOAL[name])}) == bounds(**given)["min_rows"]
    )


@pytest.mark.parametrize("query_class", ["conjunctions", "general", "parities", "circuits"])
@pytest.mark.parametrize("learner", ["implemented", "explicit", "exhaustive", "paper"])
def test_every_class_and_learner_has_a_formula_in_d(query_class, learner):
    way = 100 if query_class == "general" else None
    found = bounds(**GOAL, query_class=query_class, learner=learner, way=way, depth=3)
    names = {str(symbol) for symbol in found["min_rows"].free_symbols}
    assert (
        "d" in names and ("C1" in names) is (learner == "paper") and "\\" in found.latex("min_rows")
    )


def test_a_million_columns_do_not_overflow(cli):
    found = bounds(**GOAL, columns=10**6, learner="explicit")
    assert 10**7000 < found["min_rows"] < 10**8000 < found["independent_rows"]
    assert json.loads(cli("bounds", *FLAGS, "--columns", "1e6", "--json").out)["thresholds"] == 30


def test_the_result_displays_at_the_prompt_and_in_a_notebook():
    found = bounds(**GOAL, queries=697, base_samples=1000)
    assert "min_rows          26,115,179,589,007" in repr(found).splitlines()
    assert "| `min_rows` | $n_{min}$ | 26,115,179,589,007 |" in found._repr_markdown_()
    symbolic = bounds(**GOAL | {"epsilon": None}, queries=697, base_samples=1000)
    assert f"| ${symbolic.latex('min_rows')}$ |" in symbolic._repr_markdown_()
    huge = bounds(**GOAL, columns=10**6)
    assert max(map(len, (repr(huge), repr(huge.steps), huge._repr_markdown_()))) < 2000


def test_a_learners_bound_as_text_sympy_or_function():
    n, gamma = sympy.symbols("n gamma")
    forms = ["n/gamma", n / gamma, lambda size, error, failure: size / error]
    assert {bounds(**GOAL, queries=697, base_samples=b)["b_base"] for b in forms} == {
        2_887_133 * 300
    }


def test_epsilon_is_solved_in_closed_form():
    found = bounds(**GOAL | {"epsilon": None}, queries=697, base_samples=1000, rows="n")["epsilon"]
    assert float(found.subs(f.rows, 26_115_179_589_007)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("candidate", "status", "word"),
    [
        ("3e13/epsilon", 0, "proved"),
        ("C/epsilon", 0, "C = 27,000,000,000,000"),
        ("2e13/epsilon", 1, "counterexample"),
        ("1e20/sqrt(epsilon)", 1, "counterexample"),
        ("C/sqrt(epsilon)", 1, "Along epsilon = 1/t"),
        ("O(1/epsilon)", 0, "proved"),
        ("26115179589007/epsilon", 0, "proved"),
        ("C/epsilon + log(epsilon - 1)", 2, "undecided"),
    ],
)
def test_a_candidate_is_proved_refuted_or_undecided(cli, candidate, status, word):
    run = cli(
        "bounds", *FLAGS[:6], "--queries", 697, "--base-samples", 1000, "--candidate", candidate
    )
    assert run.status == status and word in run.out


@pytest.mark.parametrize(
    "question", [x for x in QUESTIONS if not x.slow], ids=lambda x: x.candidate
)
def test_a_researchers_question_is_decided(question):
    assert question.judge().outcome == ("proved" if question.true else "counterexample")


@pytest.mark.parametrize(
    ("setting", "form", "assume"),
    [
        ("base_samples", "{}*b*log(b+1)", ""),
        ("base_samples", "{}*b^1.01", ""),
        ("base_samples=2^d", "{}*3^d", ""),
        ("base_samples=d^sqrt(w)", "d^({}*sqrt(w))", "d>=2"),
        ("alpha; gamma", "{}*log(2/gamma)^2/gamma^2", "gamma<=alpha"),
    ],
)
def test_a_constant_is_within_a_factor_of_ten(setting, form, assume):
    found = Question(True, setting, form.format("C"), assume).judge().values["C"]
    outcomes = [
        Question(True, setting, form.format(x), assume).judge() for x in (found, found / 10)
    ]
    assert [judged.outcome for judged in outcomes] == ["proved", "counterexample"]


def test_a_false_order_comes_with_its_path():
    judged = Question(False, "base_samples=2^w", "O(d)", "w <= log2(d)").judge()
    assert judged.path == {"d": "t", "w": "floor(log(t)/log(2))"}
    assert "grows without bound" in repr(judged)


def test_big_o_leaves_out_small_values_only_where_it_must_and_says_so():
    found = bounds(**GOAL, queries=697)
    assert "that have b_base >= 2" in found.judge("O(b*log(b))").reason
    assert "that have" not in found.judge("O(b*(1+log(b)))").reason
    assert found.judge("C*b*log(b)").values == {"b_base": 1}


def test_a_point_where_the_candidate_has_no_value_is_not_passed_over():
    found = bounds(**GOAL, queries=697)
    assert found.judge("C*b^2*max(1, log(log(b)))").outcome == "undecided"


@pytest.mark.parametrize(
    "assume",
    ["b", "b<=1, b>=2", "gamma<=alpha/2", "C<=3", "b<=n", "b<=min(2,", "b<d, d+1<b", "b<=()"],
)
def test_an_unusable_assumption_is_refused(assume):
    with pytest.raises(InputError):
        bounds(**GOAL, queries=697).judge("C*b^2", assume)


@pytest.mark.parametrize("constants", ["paper", "sharp"])
@pytest.mark.parametrize("name", ["gamma", "beta"])
def test_gamma_and_beta_are_solved_from_the_rows(name, constants):
    given = GOAL | {"queries": 10**9, "base_samples": 1000, "constants": constants}
    rows = 2 * bounds(**given)["min_rows"]
    value = bounds(**given | {name: None}, rows=rows)[name]
    at, below = (bounds(**given | {name: x})["min_rows"] for x in (value, value * 9 / 10))
    assert at <= rows < below


def test_the_crossover_is_where_the_reduction_starts_to_win(cli, tmp_path):
    given = GOAL | {"query_class": "parities", "learner": "exhaustive"}
    size = bounds(**given).compare().crossover.size
    before, at = (bounds(**given, columns=columns) for columns in (size - 1, size))
    assert (
        before["min_rows"] >= before["independent_rows"] and at["min_rows"] < at["independent_rows"]
    )
    named = ["--query-class", "parities", "--learner", "exhaustive", "--plot", tmp_path / "p.png"]
    assert "beyond any real table" in cli("bounds", *FLAGS, *named).out
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "wrong",
    [
        {"alpha": 0},
        {"alpha": 2},
        {"beta": 1},
        {"epsilon": "nan"},
        {"epsilon": "-1"},
        {"queries": "open('made', 'w')"},
        {"queries": "().__class__"},
        {"queries": "9^9^9^9"},
        {"queries": "log(0)"},
        {"base_samples": "(" * 500 + "1" + ")" * 500},
        {"constants": "best"},
        {"access": "all"},
        {"query_class": "parities", "way": 3},
        {"rows": 100},
        {"rows": 100, "alpha": None},
    ],
    ids=lambda wrong: str(wrong)[:40],
)
def test_bad_input_is_refused_and_never_run(wrong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        bounds(**GOAL | {"queries": 697, "base_samples": 1000} | wrong)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("k", "error", "degree"),
    [(4, "1/10", 3), (16, "1/100", 10), (64, "1/100", 20), (64, "1/1000", 26), (256, "1/1000", 51)],
)
def test_least_degrees(k, error, degree):
    assert least_degree(k, error).degree == degree
