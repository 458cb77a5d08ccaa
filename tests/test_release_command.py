import csv
import io
import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import privlearn
from impl.releases.terms import Certificate
from proofs_as_tests.rigs.scripted import Watcher

SURVEY = Path(__file__).resolve().parents[1] / "examples" / "survey.csv"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimates(run):
    assert run.status == 0, run.err
    rows = list(csv.reader(io.StringIO(run.out)))
    assert rows[0] == ["query", "estimate"]
    return {query: float(estimate) for query, estimate in rows[1:]}


def errors(answers, path, joiner=" & "):
    table = np.genfromtxt(path, delimiter=",", names=True, dtype=np.int8)

    def truth(query):
        terms = [table[t.lstrip("!")] ^ t.startswith("!") for t in query.split(joiner)]
        return (np.bitwise_and if joiner == " & " else np.bitwise_xor).reduce(terms).mean()

    true = np.array(list(map(truth, answers)))
    return np.abs(true - list(answers.values())), np.abs(true - np.median(true))


def test_plants_beats_the_constant_guess(cli, real_tables):
    plants = real_tables / "plants.csv"
    run = cli("release", plants, "--way", 3, "--epsilon", 1, "--seed", 0, "--out", "r.json")
    assert run.status == 0 and "all 54,809 answers are within" in run.out
    answers = estimates(cli("query", "r.json", "--all"))
    ours, constant = errors({q: a for q, a in answers.items() if q.count("&") == 2}, plants)
    assert len(ours) == 52_394 and ours.mean() < 0.014 < 0.02 < constant.mean()


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--delta 1e-9",
        "--method adaptive",
        "--method denoised",
        "--method parities",
        "--method independent",
        "--method privlearn",
        "--method boosted --epsilon 500",
        "--learner mixture --delta 1e-6",
        "--queries general --epsilon 20",
    ],
)
def test_each_method_is_within_its_certificate_where_a_constant_is_not(cli, options):
    given = ["--way", 2, "--epsilon", 4, "--beta", "1e-6", "--seed", 1, *options.split()]
    assert cli("release", SURVEY, "--out", "r.json", *given).status == 0
    ours, constant = errors(estimates(cli("query", "r.json", "--all")), SURVEY)
    file = json.loads(Path("r.json").read_text())
    release = privlearn.Release.load("r.json")
    assert ours.max() <= release.certificate.alpha < constant.max()
    assert file["certificate"]["gamma"] == "0" and file["privacy"]["adjacency"] == "replace-one"
    assert sum(step.share for step in release.steps) == 1 and release.method != "auto"


def test_parities_and_circuits_from_the_command_line(cli):
    common = [SURVEY, "--epsilon", 50, "--seed", 0, "--out", "r.json", "--force"]
    assert cli("release", *common, "--queries", "parities").status == 0
    ours, constant = errors(estimates(cli("query", "r.json", "--all")), SURVEY, " ^ ")
    assert len(ours) == 255 and ours.max() < 0.1 < constant.max()
    gate = {"or": [{"and": ["q0", "u0"]}, {"and": ["q1", {"not": "u0"}]}]}
    Path("c.json").write_text(json.dumps({"columns": 8, "bits": 2, "circuit": gate}))
    assert cli("release", *common, "--queries", "c.json").status == 0
    answers = estimates(cli("query", "r.json", "q00", "q11"))
    assert answers["q00"] < 0.1 and answers["q11"] > 0.9
    assert "all 4 answers" in cli("certify", SURVEY, "--release", "r.json", "--epsilon", 1).out


@pytest.mark.parametrize("distribution", ["product:0.2", "w.csv", "own.py:draw"])
def test_accuracy_under_a_distribution_is_claimed_only_for_it(cli, distribution):
    Path("w.csv").write_text("query,weight\nsmoker & insured,3\nurban,1\n")
    Path("own.py").write_text("def draw(rng):\n    return 1 << int(rng.integers(8))\n")
    given = ["--way", 2, "--epsilon", 5, "--distribution", distribution, "--out", "r.json"]
    assert "says nothing of other queries" in cli("release", SURVEY, *given).out
    assert (
        "says nothing of other queries" in cli("query", "r.json", "driver & renter", "--guess").err
    )
    release = privlearn.Release.load("r.json")
    assert release.error_bound(release.answers(["driver"], guess=True)[0]) is None


@pytest.mark.parametrize(
    ("options", "queries"),
    [({"queries": "parities"}, 3), ({"way": 2, "distribution": "product:1/20"}, None)],
)
def test_only_queries_that_can_be_asked_count_towards_the_accuracy(options, queries):
    rows = np.repeat([[1, 1], [0, 1], [1, 0]], [3000, 5000, 2000], axis=0)
    drawn = set()

    class Noting(Watcher):
        def learn(self, task, oracle, rng):
            drawn.update(oracle.examples.queries)
            return super().learn(task, oracle, rng)

    release = privlearn.release(rows, epsilon=5, seed=0, learner=Noting(), **options)
    assert {1, 2} <= drawn <= {1, 2, 3}
    assert (
        release.certificate.queries == queries if queries else "by its weights" in release.summary
    )


def test_a_theorem_plan_promises_and_a_small_table_is_refused(cli):
    Path("t.csv").write_text(f"a,b,n\n1,0,{3 * 10**18}\n1,1,{10**18}\n")
    given = ["--way", 2, "--epsilon", 1, "--plan", "theorem", "--out", "r.json"]
    refused = cli("release", SURVEY, *given)
    assert refused.status == 2 and "5,000 rows are too few" in refused.err
    run = cli("release", "t.csv", "--frequency", "n", *given)
    assert "Promised by the theorem, not measured" in run.out
    file = json.loads(Path("r.json").read_text())
    assert file["certificate"] is None and file["promise"]["alpha"] == "1/10"
    assert estimates(cli("query", "r.json", "a", "b")) == pytest.approx(
        {"a": 1, "b": 0.25}, abs=0.1
    )


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (None, "--epsilon 0", "above 0"),
        (None, "--epsilon -1", "above 0"),
        (None, "--epsilon nan", "not a finite number"),
        (None, "--epsilon inf", "not a finite number"),
        (None, "--delta 1", "[0, 1)"),
        (None, "--alpha 0", "(0, 1]"),
        (None, "--alpha 1.5", "(0, 1]"),
        (None, "--alpha 1e-9", "thresholds"),
        (None, "--beta 1", "(0, 1)"),
        (None, "--way 3", "from 1 to 2"),
        (None, "--way 0", "from 1 to 2"),
        (None, "--seed -1", "at least 0"),
        (None, "--method magic", "no method"),
        (None, "--learner magic", "no learner"),
        (None, "--queries magic", "no queries"),
        (None, "--distribution magic", "no distribution"),
        (None, "--distribution product:1e-5", "Nearly every draw"),
        (None, "--plan magic", "no plan"),
        (None, "--method parities --alpha 0.1", "belongs to the paper's reduction"),
        (None, "--queries parities", "Only conjunctions have a way"),
        (None, "--constants sharp", "--plan theorem"),
        (None, "--plan theorem --delta 1e-9", "sharp constants"),
        (None, "--plan theorem --learner mixture", "no sample bound"),
        (None, "--learner sieve --way 1", "not every string"),
        (None, "--method boosted --gamma 0.1", "Boosting aims at every query"),
        (None, "--out missing/r.json", "cannot be written"),
        (None, "--out t.csv --force", "is an input"),
        ("", "", "is empty"),
        ("a,b\n", "", "no rows"),
        ("a,b\n0,1\n1,2\n", "", "row 3, column 'b'"),
        ("a,b\n0,1\nNaN,0\n", "", "row 3, column 'a'"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(cli, table, options, cause):
    text = "a,b\n0,1\n1,1\n" if table is None else table
    Path("t.csv").write_text(text)
    run = cli("release", "t.csv", "--way", 2, "--epsilon", 1, "--out", "r.json", *options.split())
    assert run.status == 2 and cause in run.err
    assert run.err.count("error:") == 1 and "Traceback" not in run.err
    assert [p.name for p in Path().iterdir()] == ["t.csv"] and Path("t.csv").read_text() == text


def test_a_release_is_replaced_only_with_force_and_a_seed_is_announced(cli):
    def made(*options):
        run = cli("release", SURVEY, "--way", 1, "--epsilon", 1, "--out", "r.json", *options)
        return run, Path("r.json").read_text()

    run, first = made("--seed", 0)
    assert "NOT PRIVATE" in run.out and "NOT PRIVATE" in cli("query", "r.json", "urban").err
    assert json.loads(first)["privacy"]["seeded"] is True
    run, kept = made()
    assert run.status == 2 and "spends privacy again" in run.err and kept == first
    assert made("--seed", 0, "--force")[1] == first
    (run, second), (_, third) = made("--force"), made("--force")
    assert "NOT PRIVATE" not in run.out + second and second != third


def test_the_shape_of_a_release_does_not_depend_on_the_values():
    schema = {"a": ["x", "y", "z"], "b": 2}
    shapes = set()
    for column in ("xxxx", "xxxz"):
        Path("t.csv").write_text("a,b\n" + "".join(f"{value},0\n" for value in column))
        release = privlearn.release("t.csv", schema=schema, way=2, epsilon=1)
        shapes.add((release.method, release.steps, *(a.query for a in release.all_answers())))
    assert len(shapes) == 1


def test_certify_takes_a_release_its_answers_or_a_synthetic_table(cli):
    given = ["--way", 2, "--epsilon", 1, "--seed", 0]
    cli("release", SURVEY, *given, "--method", "adaptive", "--out", "r.json")
    cli("query", "r.json", "--all", "--out", "a.csv")
    release, real = (
        privlearn.Release.load("r.json"),
        np.genfromtxt(SURVEY, delimiter=",", names=True),
    )
    worst = max(
        abs(share - np.mean((real[a] == x) & (real[b] == y)))
        for a, b in combinations(real.dtype.names, 2)
        for x, y, share in release.table([a, b]).rows
    )
    for source in ("r.json", "a.csv"):
        run = cli("certify", SURVEY, "--release", source, *given, "--json", "c.json", "--force")
        assert "This certificate spent epsilon = 1" in run.out and "NOT PRIVATE" in run.out
        assert "every table of up to 2 of the 8 columns" in run.out
        found = Certificate(**json.loads(Path("c.json").read_text())["certificate"])
        assert worst <= found.alpha < worst + 0.005
    frame = np.genfromtxt(SURVEY, delimiter=",", names=True, dtype=np.int8)
    Path("zeros.csv").write_text(",".join(frame.dtype.names[::-1]) + "\n" + "0,0,0,0,0,0,0,0\n")
    found = privlearn.certify(SURVEY, synthetic="zeros.csv", way=2, epsilon=1, seed=0)
    assert float(found.certificate.alpha) == pytest.approx(
        max((frame[a] | frame[b]).mean() for a, b in combinations(frame.dtype.names, 2)), abs=0.005
    )
    assert "too wide" in found.summary


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--way 1", "either --release or --synthetic"),
        ("--way 1 --release a.csv", "no answer to 'insured'"),
        ("--way 1 --synthetic s.csv", "no column 'smoker'"),
        ("--way 2 --release r.json", "at most 1 columns"),
    ],
)
def test_certify_refuses_what_does_not_match(cli, options, cause):
    Path("a.csv").write_text("query,estimate\nsmoker,0.5\n")
    Path("s.csv").write_text("x,y\n0,1\n")
    privlearn.release(SURVEY, way=1, epsilon=1).save("r.json")
    run = cli("certify", SURVEY, "--epsilon", 1, *options.split())
    assert run.status == 2 and cause in run.err, run.err
