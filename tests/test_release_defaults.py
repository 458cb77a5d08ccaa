"""What `release`, `certify` and a dry run refuse by default, and what they say that they assume."""

import html
import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import privlearn
from impl.kernel.vault import Vault
from privlearn import InputError, Release
from proofs_as_tests.targets import ours
from spec.database import Database

FIXTURES = Path(__file__).parent / "fixtures"
BUDGET = {"way": 1, "epsilon": 1}
OPTIONS = "--way", 1, "--epsilon", 1
TABLE = {"a": [0, 1, 1, 1] * 50}
ILLNESSES = {"format_version": 2, "columns": {"illness": ["flu", "kuru"]}}
COUNTED = "each counted unit is the protected row, and not the line"


def certify(table, **options):
    return privlearn.certify(table, synthetic=table, **options)


ENTRIES = [privlearn.release, certify, privlearn.dry_run]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def spent(monkeypatch):
    """The measurements that any kernel has made."""
    made, publish = [], Vault.publish

    def noting(vault, measurement, *rest, **asked):
        made.append(measurement)
        return publish(vault, measurement, *rest, **asked)

    monkeypatch.setattr(Vault, "publish", noting)
    return made


@pytest.fixture
def draft():
    Path("t.csv").write_text("illness\n" + "flu\n" * 199 + "kuru\n")
    Path("s.json").write_text(json.dumps(ILLNESSES | {"draft": True}))
    return "s.json"


def test_every_summary_says_that_a_counted_unit_is_the_protected_row(cli):
    Path("t.csv").write_text("a,n\n1,900\n0,100\n")
    Path("s.json").write_text('{"a": "yes/no"}')
    given = "t.csv", *OPTIONS, "--frequency", "n"
    runs = [
        cli("release", *given, "--out", "r.json", "--html", "r.html"),
        cli("release", *given, "--dry-run"),
        cli("release", *given[1:], "--dry-run", "--schema", "s.json", "--rows", 1000),
        cli("show", "r.json"),
        cli("certify", *given, "--release", "r.json", "--json", "c.json"),
    ]
    assert all(COUNTED in run.out for run in runs) and COUNTED in Path("r.html").read_text()
    for name in ("r.json", "c.json"):
        file = json.loads(Path(name).read_text())
        assert file["format_version"] == 3 and file["privacy"]["frequency"] is True
    assert "No such option" in cli("release", "t.csv", *OPTIONS, "--weights", "n").err


@pytest.mark.parametrize("entry", ENTRIES)
def test_python_takes_the_frequency_and_the_encoding(entry):
    Path("t.csv").write_text("город,n\n1,900\n0,100\n", "cp1251")
    assert COUNTED in entry("t.csv", frequency="n", encoding="cp1251", **BUDGET).summary
    assert COUNTED not in entry(TABLE, **BUDGET).summary


def test_a_person_is_protected_whatever_their_lines_count():
    table = {"id": ["p", "p", "q"], "a": [1, 0, 1], "n": [5, 2, 1]}
    release = privlearn.release(table, frequency="n", person="id", rows_per_person=3, **BUDGET)
    assert "protects each person" in release.summary and COUNTED not in release.summary


@pytest.mark.parametrize("entry", ENTRIES[:2])
@pytest.mark.parametrize("form", ["file", "content", "first version", "read table", "domain"])
def test_a_draft_is_refused_in_any_form(entry, form, draft, spent):
    table = privlearn.read_table("t.csv", draft)
    table, schema = {
        "file": ("t.csv", draft),
        "content": ("t.csv", ILLNESSES | {"draft": True}),
        "first version": ({"pet": ["cat"]}, FIXTURES / "version1" / "draft.json"),
        "read table": (table, None),
        "domain": ("t.csv", table.domain),
    }[form]
    with pytest.raises(InputError, match="allow_draft=True"):
        entry(table, schema=schema, **BUDGET)
    assert not spent
    assert "NOT PRIVATE" in entry(table, schema=schema, allow_draft=True, **BUDGET).summary
    assert spent


def test_the_commands_refuse_a_draft_before_they_open_the_table(cli, draft):
    privlearn.release("t.csv", schema=draft, allow_draft=True, **BUDGET).save("r.json")
    Path("settled.json").write_text(json.dumps(ILLNESSES))
    for command, *given in (
        ("release", "--schema", draft, "--out", "new.json"),
        ("certify", "--schema", draft, "--synthetic", "t.csv"),
        ("certify", "--release", "r.json"),
        ("certify", "--release", "r.json", "--schema", "settled.json"),
    ):
        refused = cli(command, "absent.csv", *OPTIONS, *given)
        assert refused.status == 2 and "--allow-draft" in refused.err
        assert "NOT PRIVATE" in cli(command, "t.csv", *OPTIONS, *given, "--allow-draft").out


def test_a_dry_run_tries_a_draft_and_says_that_a_release_would_not(draft):
    for allowed in (False, True):
        summary = privlearn.dry_run("t.csv", schema=draft, allow_draft=allowed, **BUDGET).summary
        assert "NOT PRIVATE" in summary and ("would refuse" in summary) is not allowed


def test_the_draft_mark_survives_the_domain_of_a_release(draft):
    release = privlearn.release("t.csv", schema=draft, allow_draft=True, **BUDGET)
    for earlier in (release, Release.loads(release.dumps())):
        with pytest.raises(InputError, match="draft"):
            privlearn.release("t.csv", schema=earlier.domain, **BUDGET)
        again = privlearn.release("t.csv", schema=earlier.domain, allow_draft=True, **BUDGET)
        assert Release.loads(again.dumps()).domain.draft and "NOT PRIVATE" in again.summary


@pytest.mark.parametrize("person", [None, "id"])
def test_the_cost_of_a_schema_survives_the_domain_of_a_release(person):
    table = {"id": list("pqrs"), "illness": ["flu"] * 4}
    found = ILLNESSES | {"privacy": {"epsilon": "1/2", "delta": "1/1000", "person": person}}
    people = {"person": "id", "rows_per_person": 1}
    same, other = (people, {}) if person else ({}, people)
    release = Release.loads(privlearn.release(table, schema=found, **same, **BUDGET).dumps())
    again = privlearn.release(table, schema=release.domain, **same, **BUDGET)
    assert again.privacy.total == (Fraction(3, 2), Fraction(1, 1000))
    assert privlearn.certify(table, release=release, **same, **BUDGET).privacy.total == (1, 0)
    with pytest.raises(InputError, match="protect different things"):
        privlearn.release(table, schema=release.domain, **other, **BUDGET)


@pytest.mark.parametrize("entry", ENTRIES)
@pytest.mark.parametrize("rows", [200, 10**12])
def test_delta_must_be_below_one_over_the_rows(entry, rows, spent):
    table, given = {"a": [0, 1], "n": [1, rows - 1]}, {"frequency": "n", **BUDGET}
    with pytest.raises(InputError, match="far below 1/rows") as refusal:
        entry(table, delta=Fraction(1, rows), **given)
    assert not spent
    advised = str(refusal.value).removesuffix(".").split()[-1]
    for delta in (Fraction(1, rows + 1), advised):
        assert "Warning: delta" not in entry(table, delta=delta, **given).summary


@pytest.mark.parametrize("entry", [privlearn.release, privlearn.dry_run])
def test_the_delta_of_a_schema_counts_too(entry):
    found = ILLNESSES | {"privacy": {"epsilon": "1", "delta": "1/8"}}
    with pytest.raises(InputError, match=r"0\.25 with that of the schema"):
        entry({"illness": ["flu"] * 4}, schema=found, delta="1/8", **BUDGET)


def test_the_suite_still_reaches_the_mechanism_at_a_large_delta():
    database = Database.from_weights(1, {1: 1000})
    [answer] = ours.release(database, 1, Fraction(50), delta=Fraction(1, 2), seed=0)([1])
    assert answer == pytest.approx(1, abs=0.05)


def test_a_stored_release_with_a_large_delta_says_so(cli):
    release = privlearn.release(TABLE, **BUDGET)
    replace(release, privacy=replace(release.privacy, delta=Fraction(1, 200))).save("r.json")
    shown = cli("show", "r.json").out
    assert "delta is not below 1/rows" in shown and "Do not share" in shown


PEOPLE = {"person": "id", "rows_per_person": 2}


@pytest.mark.parametrize(
    ("made", "rows", "checked", "cause"),
    [
        ({}, 39, {}, "of 40 rows, and the table has 39 rows"),
        ({}, 41, {}, "of 40 rows, and the table has 41 rows"),
        (PEOPLE, 41, PEOPLE, "of 40 people, and the table has 41 people"),
        ({}, 40, PEOPLE, "has 40 people. Leave out --person"),
        (PEOPLE, 40, {}, "has 40 rows. Give --person"),
        ({"frequency": "n"}, 40, {}, "of 120 rows.*--frequency"),
    ],
)
def test_certify_refuses_a_table_of_another_size(made, rows, checked, cause, spent):
    def table(size):
        return {"id": list(range(size)), "a": [1] * size, "n": [3] * size}

    release = privlearn.release(table(40), schema={"a": "yes/no"}, **made, **BUDGET)
    spent.clear()
    with pytest.raises(InputError, match=cause):
        privlearn.certify(table(rows), release=release, **checked, **BUDGET)
    assert not spent
    assert privlearn.certify(table(40), release=release, **made, **BUDGET).certificate.alpha <= 1


@pytest.mark.parametrize(("value", "answer"), [(1, "1.2"), (0, "-0.2"), (1, "0.8")])
def test_answers_are_certified_as_they_stand(value, answer):
    Path("a.csv").write_text(f"query,estimate\na,{answer}\n")
    found = privlearn.certify({"a": [value] * 1000}, release="a.csv", way=1, epsilon=1e6, seed=0)
    assert Fraction(1, 5) <= found.certificate.mean <= found.certificate.alpha < 0.21


def test_counts_are_not_certified_as_shares(spent):
    Path("a.csv").write_text("query,estimate\na,150\n")
    with pytest.raises(InputError, match="not counts"):
        privlearn.certify(TABLE, release="a.csv", **BUDGET)
    assert not spent


ZERO = """
class ptf:
    access = "sampling"

    def sample_bound(self, queries, size, gamma, beta):
        return 7

    def learn(self, task, oracle, rng):
        return lambda queries: [0] * len(queries)
"""


@pytest.mark.parametrize(
    ("options", "constants"),
    [
        ("", "paper"),
        ("--learner zero.py:ptf", "paper"),
        ("--learner zero.py:ptf --constants sharp", "sharp"),
        ("--learner zero.py:ptf --constants sharp --method boosted", "sharp"),
    ],
)
def test_a_promise_says_everywhere_that_it_assumes_the_sample_bound(cli, options, constants):
    Path("zero.py").write_text(ZERO)
    Path("t.csv").write_text(f"a,b,n\n1,0,{3 * 10**22}\n1,1,{10**22}\n")
    given = "--frequency", "n", "--plan", "theorem", "--alpha", 0.9, *options.split()
    made = cli("release", "t.csv", *OPTIONS, *given, "--out", "r.json", "--html", "r.html")
    promise = Release.load("r.json").promise
    assert (promise.learner, promise.built_in, promise.constants) == ("ptf", not options, constants)
    assert (promise.sample_bound == 7) is ("came from the user" in made.out) is bool(options)
    said = [
        made.out,
        cli("show", "r.json").out,
        html.unescape(Path("r.html").read_text()),
        *(cli("query", "r.json", *asked).err for asked in (["a"], ["--all", "--counts"])),
        repr(promise),
    ]
    assumed = f"assumes that the learner 'ptf' meets its sample bound of {promise.sample_bound:,}"
    assert all(assumed in text for text in said)


def test_an_old_promise_says_that_its_learner_is_not_known(cli):
    path = FIXTURES / "releases" / "theorem.json"
    assert Release.load(path).promise.learner is None
    for text in (cli("show", path).out, cli("query", path, "a").err):
        assert "assumes that the learner meets" in text and "does not record the learner" in text
