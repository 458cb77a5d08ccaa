"""A researcher's own checks, class and learner, and the comparison with other algorithms."""

import json
import math
import runpy
from fractions import Fraction
from pathlib import Path

import pytest

import privlearn
from impl.kernel import Kernel
from impl.releases import document
from privlearn import InputError, bounds
from proofs_as_tests import catalogue, schemas
from spec.database import Database
from spec.queries import Parities

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples" / "prefixes.py"
Prefixes, FirstOne = map(runpy.run_path(str(EXAMPLE)).get, ("Prefixes", "FirstOne"))
GOAL = {"alpha": "0.1", "beta": "0.05", "gamma": "0.1", "epsilon": 1}
FLAGS = [part for name, value in GOAL.items() for part in (f"--{name}", value)]
LEMMA = """
from sympy import Symbol
from privlearn import Claim, Scope, Statement, exhaustive, proved, require
x = Symbol("x", positive=True)
lemma = Statement("square", "A <b>square", ["x > 0."], "x² + 1 ≥ 2x.", formulas={"left": x**2 + 1})

@proved("square-proof", "square", 2)
def proof(factor):
    yield Claim("square", (), x**2 + 1 >= factor * x)

proof.falsified("Three for two.", 3)
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_guide_shows_the_example_file():
    assert EXAMPLE.read_text("utf-8") in (ROOT / "docs" / "researchers.md").read_text("utf-8")


def test_own_checks_get_the_same_grades_and_reports_and_leave_our_suite_alone(cli):
    Path("mine.py").write_text(LEMMA, "utf-8")
    before = set(catalogue.checks())
    only = ["--checks", "mine.py", "--only", "square", "--only", "independent-noise-tail"]
    run = cli("verify", *only, "--json", "r.json", "--html", "r.html", "--junit", "r.xml")
    report = json.loads(Path("r.json").read_text())
    schemas.validator("report").validate(report)
    assert run.status == 0 and "caught 1 broken twin" in run.out
    assert [check["grade"] for check in report["checks"]] == ["examples", "side conditions proved"]
    assert "--checks mine.py" in report["checks"][1]["replay"]
    assert "mine.py" in report["target"]["source"]["files"]
    assert "A &lt;b&gt;square" in Path("r.html").read_text("utf-8")
    assert "square-proof" in cli("verify", "--checks", "mine.py", "--list").out
    assert "Caught 1 of 1" in cli("verify", *only[:4], "--self-test").out
    assert set(catalogue.checks()) == before


def test_a_false_lemma_a_missed_twin_and_a_bare_boolean_do_not_pass():
    more = """
@proved("false-proof", "square", 3)
def false(factor):
    yield Claim("square", (), x**2 + 1 >= factor * x)

@exhaustive("bare", "square")
def bare(*_):
    yield from (Scope("two"), require(True, "", ""), False)

@exhaustive("lonely", "lemma-4.2")
def lonely(*_):
    yield from (Scope("one"), require(True, "", ""))

proof.twin("weaker", "One for two.", 1)
"""
    Path("mine.py").write_text(LEMMA + more, "utf-8")
    report = privlearn.verify(checks="mine.py", only="mine.py")
    outcomes = [result.outcome for result in report.checks]
    assert outcomes == ["error", "violated", "error", "no-violation-found"]
    assert "twin weaker" in report.checks[0].reason and "twin: lonely" in repr(report)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "no file"),
        ("def f(:", "SyntaxError"),
        ("raise SystemExit(0)", "could not be imported"),
        ("x = 1", "has no check"),
        (LEMMA.replace('"square", 2', '"cube", 2'), "no statement's id"),
        (LEMMA.replace('"square-proof"', '"subsample-proof"'), "twice"),
        (LEMMA.replace('Statement("square"', 'Statement("lemma-4.2"'), "twice"),
        (LEMMA + 'other = Statement("cube", "Cube", [], "")', "cube has no check"),
        (LEMMA.replace('["x > 0."]', '"x > 0."'), "list of hypotheses"),
    ],
    ids=lambda x: str(x)[-20:],
)
def test_a_bad_file_of_checks_is_refused(cli, text, cause):
    if text:
        Path("mine.py").write_text(text, "utf-8")
    run = cli("verify", "--checks", "mine.py", "--only", "mine.py")
    assert run.status == 2 and cause in run.err and "Traceback" not in run.err


class Odd(Prefixes):
    def __init__(self, columns):
        self.columns, self.bits, self.size = columns, columns, 2 ** (columns - 1)

    def __iter__(self):
        return iter(range(1, 2**self.columns, 2))


class Opaque(FirstOne):
    def learn(self, task, oracle, rng):
        assert isinstance(task.queries, Prefixes | Parities)
        found = super().learn(task, oracle, rng)
        return lambda queries: found(queries)


def spread(columns):
    return Database.from_weights(columns, {2**columns * i // 5: 10**6 for i in range(5)})


@pytest.mark.parametrize(
    ("kind", "columns", "learner"), [(Odd, 6, None), (Odd, 6, Opaque), (Prefixes, 30, FirstOne)]
)
def test_a_release_of_an_own_class_answers_from_its_file(cli, kind, columns, learner):
    table, queries = spread(columns), kind(columns)
    made = privlearn.release(table, queries=kind, learner=learner, epsilon=1, seed=0)
    made.save("r.json")
    read = privlearn.Release.load("r.json")
    for query in range(2 ** (columns - 5) + 1, 2**columns, 2 ** (columns - 4)):
        truth = table.answer(queries, query)
        assert abs(read.answer("q" + f"{query:0{columns}b}"[::-1]) - truth) <= 0.1
    assert json.loads(read.dumps())["format_version"] == 3 and kind.__name__ in privlearn.page(read)
    if kind is Odd:
        assert len(cli("query", "r.json", "--all").out.splitlines()) == 33
        assert "one that the class lists" in cli("query", "r.json", "q000000").err
        for members in ([], ["q1", "q1"], ["q1111111"], [3], "q1"):
            content = json.loads(read.dumps())
            content["query_class"]["members"] = members
            with pytest.raises(InputError):
                privlearn.Release.loads(
                    json.dumps(content | {"checksum": document.checksum(content)})
                )


def returning(hypothesis):
    return type("Returning", (FirstOne,), {"learn": lambda *_: hypothesis})


NO_HYPOTHESES = [
    [0, 1],
    lambda query: query >= 3,
    lambda query: query == 3,
    lambda queries: [1],
    *(lambda queries, x=x: [x] * len(queries) for x in (0.3, -1, None, "0", math.nan)),
]


@pytest.mark.parametrize("hypothesis", NO_HYPOTHESES)
def test_what_is_no_hypothesis_is_refused_with_or_without_a_trial(hypothesis, monkeypatch):
    options = {"queries": Prefixes, "learner": returning(hypothesis), "epsilon": 1}
    with pytest.raises(InputError, match="each 0 or 1"):
        privlearn.release(spread(4), **options, in_memory=True)
    monkeypatch.setattr(Kernel, "part", None)
    with pytest.raises(InputError, match=r"each 0 or 1.*no budget was spent"):
        privlearn.release(spread(4), **options)


def changed(**members):
    return type(
        "Changed", (), {**vars(Odd(4)), "holds": Odd.holds, "__iter__": Odd.__iter__, **members}
    )


@pytest.mark.parametrize(
    ("columns", "options", "cause"),
    [
        (30, {"queries": Prefixes, "learner": Opaque}, "cannot hold"),
        (30, {"queries": "parities", "learner": Opaque, "in_memory": False}, "cannot hold"),
        (4, {"queries": Odd, "learner": type("L", (FirstOne,), {"learn": lambda _: 0})}, "trial"),
        (30, {"queries": Odd}, "too many"),
        (5, {"queries": Odd(4)}, "rows of 4 columns"),
        (4, {"queries": object()}, "cannot be used"),
        (4, {"queries": changed(size=7)}, "not the number"),
        (4, {"queries": changed(size=8.0)}, "Python int"),
        (4, {"queries": changed(bits=3)}, "no string of 3 bits"),
        (4, {"queries": changed(__iter__=lambda _: iter([1] * 8))}, "twice"),
        (4, {"queries": changed(__iter__=lambda _: iter("abcdefgh"))}, "failed on a trial"),
        (4, {"queries": changed(holds=lambda _, q, u: 1 / u)}, "failed on a trial"),
        (4, {"queries": changed(holds=lambda _, q, u: 0.5)}, "True"),
    ],
)
def test_what_cannot_be_released_is_refused_before_any_is_spent(
    columns, options, cause, monkeypatch
):
    monkeypatch.setattr(Kernel, "part", None)
    with pytest.raises(InputError, match=cause):
        privlearn.release(spread(columns), epsilon=1, **options)


def test_a_predicate_that_fails_on_a_private_row_does_not_quote_it():
    class Fragile(Prefixes):
        def holds(self, query, row):
            return {}[row] if row == 204 else row <= query

    with pytest.raises(InputError, match="failed on a row") as refusal:
        privlearn.release(spread(8), queries=Fragile, epsilon=1)
    assert "204" not in str(refusal.value) and refusal.value.__suppress_context__


def test_bounds_of_an_own_class_and_learner_are_those_of_its_theorem_plan():
    found = bounds(**GOAL, queries=Prefixes(30), learner=FirstOne(), constants="sharp")
    options = {"queries": Prefixes, "learner": FirstOne, "plan": "theorem", "constants": "sharp"}
    with pytest.raises(InputError, match=f"needs {found['min_rows']:,}"):
        privlearn.release(Database.from_rows(30, [0]), **GOAL, **options)
    same = bounds(**GOAL, queries=2**30, base_samples="log(1/beta)/gamma", access="sampling")
    for named in {"query_class": Prefixes}, {"query_class": "parities"}, {"way": 30}:
        assert bounds(**GOAL, **named, columns=30, learner=FirstOne)["min_rows"] == same["min_rows"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"learner": object()},
        {"learner": type("Unbounded", (FirstOne,), {"sample_bound": None})},
        {"learner": type("Short", (FirstOne,), {"sample_bound": lambda self, n: n})},
        {"learner": "paper"},
        {"way": 2},
        {"columns": 5},
        {"queries": [1, 2]},
    ],
)
def test_bounds_refuses_a_bad_class_or_learner(wrong):
    with pytest.raises(InputError):
        bounds(**GOAL | {"queries": Prefixes(4), "learner": FirstOne} | wrong)


def test_a_missing_sample_bound_is_named_with_no_numbers_given():
    with pytest.raises(InputError, match="states no sample bound"):
        bounds(queries=Prefixes, learner=type("Unbounded", (FirstOne,), {"sample_bound": None}))


def test_the_figure_marks_the_crossover_and_the_summary_names_who_still_wins(cli):
    own = ["--queries", f"{EXAMPLE}:Prefixes", "--learner", f"{EXAMPLE}:FirstOne"]
    run = cli("bounds", *FLAGS, *own, "--constants", "sharp", "--plot", "p.svg")
    assert "still loses there to: net mechanism" in run.out and "ceiling" not in run.out
    assert "beats independent noise from 17" in Path("p.svg").read_text("utf-8")


def test_the_rivals_rows_are_their_formulas(cli):
    given = [*FLAGS, "--columns", 40, "--way", 8, "--compare", "--json"]
    rows = {x["name"]: x["min_rows"] for x in json.loads(cli("bounds", *given).out)["alternatives"]}
    size, nats = sum(math.comb(40, j) for j in range(9)), 40 * math.log(2)
    m, rounds, tail = math.ceil(112.5 * math.log(2 * size)), math.ceil(112.5 * nats), math.log(400)
    assert rows == pytest.approx(
        {
            "Laplace noise": 10 * size * math.log(200),
            "net mechanism": 60 * (m * nats + math.log(20)),
            "private multiplicative weights": 60 * rounds * math.log(40 * size * rounds),
            "polynomial method": 20 * 2.55 * 760_098 * (2 * math.sqrt(218 * tail) + tail),
        },
        rel=1e-6,
    )
    relaxed = json.loads(cli("bounds", *given, "--delta", "1e-12").out)
    assert "loses" in relaxed["verdict"] and len(relaxed["alternatives"]) == 5
    assert all(x["min_rows"] <= rows.get(x["name"], 10**7) for x in relaxed["alternatives"])
    bare = bounds(**GOAL, queries=697, base_samples=1000).alternatives()
    assert len(bare.alternatives) == 1 and "need the columns" in repr(bare)


def test_the_figure_has_every_rival_and_its_parameters(cli):
    assert cli("bounds", *FLAGS, "--way", 2, "--delta", "1e-9", "--plot", "p.svg").status == 0
    drawn = Path("p.svg").read_text("utf-8")
    words = "Laplace", "Gaussian", "net mech", "weights", "polynomial", "alpha = 0.1", "w = 2"
    assert all(word in drawn for word in words)
    Path("one.py").write_text(EXAMPLE.read_text("utf-8") + "\nSIX = Prefixes(6)", "utf-8")
    for _ in "twice", "over":
        run = cli("bounds", *FLAGS, "--queries", "one.py:SIX", "--plot", "p.pdf")
        assert "varies α" in run.out and Path("p.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("constants", ["paper", "sharp"])
@pytest.mark.parametrize("bound", ["sqrt(n) * log(1/beta) / gamma", "n^2 + d/gamma"])
def test_the_short_form_has_the_growth_of_the_rows(bound, constants):
    """Far out along each parameter, the two differ by logarithms of it alone."""
    given = {"base_samples": bound, "access": "sampling", "constants": constants}
    found = bounds(**given, queries="2^d")
    assert len(found.latex()) < 250 and len(found.latex("min_rows")) < 1200
    assert "prime" not in found.latex("min_rows") and r"\gamma'" in found.latex("min_rows")

    def ratio(name, value):
        point = {x: Fraction(1, 10) for x in GOAL} | {"d": 10**5, name: value}
        values = {x: point[x.name] for x in found.order.free_symbols}
        size = point.pop("d")
        rows = bounds(**given, **point, columns=size, queries="2^d")["min_rows"]
        return math.log10(rows) - math.log10(int(found.order.subs(values).n(30)))

    for name in "alpha", "gamma", "epsilon":
        assert abs(ratio(name, Fraction(1, 10**40)) - ratio(name, Fraction(1, 10**20))) < 2
