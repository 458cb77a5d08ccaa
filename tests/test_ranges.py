"""Ranges and unions: what they mean, what they are refused for, and their bounds."""

import itertools
import shlex
from datetime import date, datetime
from fractions import Fraction

import numpy as np
import pandas
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import privlearn
from impl.queries.conditions import Conditions, written
from impl.queries.domain import Attribute, Domain, Workload
from impl.releases.asking.answerers import ConjunctionAnswerer
from impl.tables.bins import bin_labels, bins_of

PETS = ["cat", "dog", "fish", "bird", "a|b"]
COLUMNS = {
    "age": {"bins": [None, 18, 30, 45, 65, None], "missing": "unknown"},
    "score": {"bins": [-1, -0.5, 0, 0.5, 1]},
    "pet": PETS,
    "smoker": "yes/no",
}


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    age = np.where(rng.random(3000) < 0.1, np.nan, rng.integers(0, 360, 3000) / 4)
    frame = pandas.DataFrame({"age": age, "score": rng.integers(-100, 100, 3000) / 100})
    frame = frame.assign(pet=rng.choice(PETS, 3000), smoker=rng.random(3000) < 0.3)
    options = {"way": 2, "epsilon": 10**5, "seed": 0, "method": "independent"}
    made = privlearn.release(frame, schema={"format_version": 1, "columns": COLUMNS}, **options)
    return frame, privlearn.Release.loads(made.dumps())


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("age>=18", "age >= 18"),
        ("age > 20 & age >= 30", "age >= 30"),
        ("age<65", "age < 65"),
        ("age≥65", "age >= 65"),
        ("age=18-64", "18 <= age < 65"),
        ("age>=18&age<65&smoker", "18 <= age < 65 and smoker"),
        ("!age>=18", "not age >= 18"),
        ("age!=18-64 & !smoker", "not 18 <= age < 65 and not smoker"),
        ("age=under 30|65+|unknown", "not 30 <= age < 65"),
        ("score>=-0.5", "score >= -0.5"),
        ("score=-1 to <0 & age=30+", "score < 0 and age >= 30"),
        ("pet=cat|dog", "pet in ['cat', 'dog']"),
        ("pet = Cat | DOG & age<45", "pet in ['cat', 'dog'] and age < 45"),
        ("pet!=cat & pet!=dog", "pet not in ['cat', 'dog']"),
        ("pet=a|b", "pet == 'a|b'"),
        ('!pet="a|b"|cat', "pet not in ['a|b', 'cat']"),
    ],
)
def test_a_range_or_a_union_counts_the_rows_that_it_names(people, query, rows):
    frame, release = people
    true = len(frame.query(rows, engine="python"))
    [count], [answer] = release.counts([query]), release.answers([query])
    assert count.low <= true == count.count <= count.high < true + 50
    assert release.answers([answer.query]) == [answer]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("age>=21", "inside the bin '18-29'.*is: age>=18$"),
        ("age > 17 & smoker", "may hold fractions.*is: age>=18 & smoker$"),
        ("age≤64", "inside the bin '45-64'.*is: age<65$"),
        ("age>18", "inside the bin '18-29'"),
        ("age<=65", "inside the bin '65\\+'"),
        ("age=18-65", "inside the bin '65\\+'"),
        ("age=25", "inside the bin '18-29'"),
        ("age>17.5", "inside the bin 'under 18'"),
        ("age=>17", "has no value"),
        ("age=64-18", "has no value"),
        ("score<=0", "inside the bin '0 to <0.5'"),
        ("score>=1", "holds no bin"),
        ("age>=old", "plain number"),
        ("pet>cat", "pet=cat\\|dog"),
        ("pet=cat|dgo", "Did you mean 'dog'"),
        ("pet=cat|", "has no value ''"),
        ("agge>=18", "Did you mean 'age'"),
        ("smoker>=1", "Write smoker or !smoker"),
        ("age<18 & age>=65", "holds no bin"),
        ("pet=cat & pet=dog", "no row meets them all"),
        ("age>=18 & pet=cat|dog & smoker", "at most 2.*is: age>=18 & pet=cat\\|dog$"),
    ],
)
def test_what_cannot_be_answered_gets_the_cause(people, query, cause):
    with pytest.raises(privlearn.InputError, match=cause):
        people[1].answer(query)


NEAREST = "can be answered is: "


def categories_of(labels, query):
    """The positions of the categories that answer a query on `x`, and whether that is exact."""
    language = Conditions(Domain((Attribute("x", tuple(labels)),)))
    [condition], fault = language.conjunction(query)
    assert language.conjunction(condition.text)[1] is None
    positive = language.turned(condition) if condition.negated else condition
    return condition.text if fault else list(positive.indicators)


@pytest.mark.parametrize(
    ("labels", "query", "expected"),
    [
        # Only single numbers show that the values are whole.
        ("3,10,2", "x<=3", [0, 2]),
        ("0,1,2,3", "x>1", [2, 3]),
        ("0.5,1,1.5", "x>1", [2]),
        ("0,1,2,3+", "x>1", "x>=2"),
        ("under 23,23,24-29,30+", "x>23", "x>=24"),
        ("under 18,18-23,24-29,30+", "x>23", "x>=24"),
        ("under 18,18-23,24-29,30+", "x<=23", "x<24"),
        ("under 18,18-23,24-29,30+", "x>=18 & x<=29", "x=18 to <30"),
        ("under 18,18-23,24-29,30+", "x=18-29", [1, 2]),
        ("under 18,18-23,24-29,30+,missing", "!x>23", "!x>=24"),
        ("under 1000,1000-1999,2000+", "x>1999", "x=2000+"),
        ("<18,18–64,65 or older", "x>=18", [1, 2]),
        ("<=50,>50", "x>50", [1]),
        ("0.0-0.9,1.0-1.9,2.0-2.9,other", "x=0 to <3", [0, 1, 2]),
        # `other` may hold what no bin does, and a missing value is in no range.
        ("0-17,18-64,65-89,other", "x>=65", "x=65-89"),
        ("0-17,18-64,65-89,rest", "x>=18", "x=18 to <90"),
        ("0-17,18-64,65-89,other", "x<65", "x=0 to <65"),
        ("0-17,18-64,65-89,other", "!x>=18", "!x=18 to <90"),
        ("0-17,18-64,65-89,other", "x=95", "x=other"),
        ("0-17,18-64,65-89,other", "x>=18 & x<90", [1, 2]),
        ("0-17,18-64,65-89,other", "x=65+|other", [2, 3]),
        ("0-17,18-64,65-89,other", "x!=18-89", [0, 3]),
        ("0-17,18-64,65+,other", "x>=18", [1, 2]),
        ("0-17,18-64,65-89,missing", "x>=18", [1, 2]),
        ("under 18,18-64,65+,missing,other", "!x<65", [2, 3, 4]),
        ("child,18-64,65+", "x<65", "x=18-64"),
        ("1,2,3,other", "x>=2", "x=2 to <4"),
        ("1,2,3,other", "x>1 & x<=3", [1, 2]),
        ("1,2,5,other", "x=1-5", "x=1|2|5"),
        ("0.5,1,1.5,other", "x=0.5 to 1", "x=0.5|1"),
        ("2020,2021,other", "x>=2020", "x=2020-01-01 to <2022-01-01"),
        # A common value has a bin of its own, and bins come at any scale.
        ("under -1,-1,0-9,10+,other", "x=-1", [1]),
        ("under -1,-1,0-9,10+,other", "x>-1", [2, 3]),
        ("under -1,-1,0-9,10+,other", "x<10", [0, 1, 2]),
        ("under -1,-1,0-9,10+,other", "x>9", "x=10+"),
        ("under -1,-1,-0.5 to <3,3+,other", "x<=-1", [0, 1]),
        ("under -1,-1,-0.5 to <3,3+,other", "x>=-1", [1, 2, 3]),
        ("-1,under 5,5+,other", "x<5", [0, 1]),
        ("-1,under 5,5+,other", "x>=-1", "x=-1|under 5|5+"),
        ("under 52.31,52.31 to <52.33,52.33+,other", "x>=52.31", [1, 2]),
        ("under 52.31,52.31 to <52.33,52.33+,other", "x>52.31", "x>=52.31"),
        # A date is all of its day, month or year, and a moment is a point.
        ("2019,2020,2021", "x>=2020-01-01", [1, 2]),
        ("2019,2020,2021", "x<=31 Dec 2020", [0, 1]),
        ("before 2020,2020 to 2021,from 2022,other", "x<=2021", [0, 1]),
        ("before 2020,2020 to 2021,from 2022", "x>2020-02", "x>=2020-01-01"),
        ("before 2020,2020 to 2021,from 2022", "x>2020-01-01 00:00", "x>=2020-01-01"),
        ("2020-11,2020-12,2021-01", "x=2020", [0, 1]),
        ("2020-11,2020-12,2021-01,other", "x=2020", "x=2020-11-01 to <2021-01-01"),
        ("2020-11,2020-12,2021-01", "x>2020-11", [1, 2]),
        ("2020-Q3,2020-Q4,2021-Q1", "x=2020-10 to 2021-03", [1, 2]),
    ],
)
def test_a_range_gets_just_its_categories_or_the_nearest_query(labels, query, expected):
    assert categories_of(labels.split(","), query) == expected


@pytest.mark.parametrize(
    ("labels", "query"),
    [
        ("0-18,18-30", "x>=18"),
        ("0-17,18-64,65ish", "x>=18"),
        ("0-17,young,middle,old", "x<18"),
        ("2020-11,2020-12", "x>=01/12/2020"),
        ("2020-11,2020-12", "x>=2020-12-01T01:00+01:00"),
    ],
)
def test_an_edge_that_is_in_doubt_makes_no_range(labels, query):
    with pytest.raises(privlearn.InputError, match="is no range"):
        categories_of(labels.split(","), query)


VALUES = np.arange(-40, 100) / 8
SIGNS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
COMPARISONS = st.tuples(st.booleans(), st.sampled_from(list(SIGNS)), st.integers(-6, 20))


@given(
    st.lists(st.integers(-2, 8), min_size=3, max_size=5, unique=True).map(sorted),
    st.tuples(st.booleans(), st.booleans()),
    st.lists(COMPARISONS, min_size=1, max_size=2),
)
def test_comparisons_are_answered_just_when_no_category_has_rows_on_both_sides(edges, ends, asked):
    labels = bin_labels(bins_of([None] * ends[0] + edges + [None] * ends[1]))
    assume(not all(map(str.isdigit, labels)))
    values = np.append(VALUES, np.nan)  # The last stands for text, which is also `other`.
    bounds = [-np.inf] * ends[0] + edges + [np.inf] * ends[1]
    codes = (np.searchsorted(bounds, values, side="right") - 1) % (len(labels) + 1)
    meets = np.all([SIGNS[sign](values, n / 2) != negated for negated, sign, n in asked], axis=0)
    query = " & ".join(f"{'!' * negated}x{sign}{n / 2}" for negated, sign, n in asked)
    found = categories_of([*labels, "other"], query)
    if meets.any() and not set(codes[meets]) & set(codes[~meets]):
        assert found == sorted(set(codes[meets]))
    else:
        assert isinstance(found, str)


def test_the_oldest_are_not_dropped_and_the_nearest_query_works(cli, tmp_path):
    frame = pandas.DataFrame({"age": [10, 40, 70, 95] * 100})
    schema = {"format_version": 1, "columns": {"age": {"bins": [0, 18, 65, 90], "other": "other"}}}
    path, file = tmp_path / "r.json", tmp_path / "q.txt"
    privlearn.release(frame, schema=schema, way=1, epsilon=1000, seed=0).save(path)
    file.write_text("age>=18\n")
    for run in cli("query", path, "age>=18"), cli("query", path, "--file", file):
        assert (run.status, run.out) == (2, "") and "'other' may be among them" in run.err
        assert ",200," in cli("query", path, run.err.split(NEAREST)[1], "--counts").out


def test_the_schema_and_not_a_label_says_which_category_is_missing():
    def stored(ages, **rule):
        schema = {"format_version": 1, "columns": {"age": {"bins": [0, 65, 90], **rule}}}
        frame = pandas.DataFrame({"age": ages * 100})
        made = privlearn.release(frame, schema=schema, way=1, epsilon=1000, seed=0)
        return privlearn.Release.loads(made.dumps())

    assert stored([10, 70, None], missing="refused").counts("age>=65")[0].count == 100
    for rule in {"other": "unknown"}, {"other": "missing", "missing": "missing"}:
        with pytest.raises(privlearn.InputError, match="may be among them"):
            stored([10, 70, 95], **rule).answer("age>=65")


def test_outside_the_chosen_tables_there_is_a_guess_only_on_request(cli, tmp_path):
    frame = pandas.DataFrame({name: [0, 1] * 500 for name in ("a", "b", "c,d", "e")})
    release = privlearn.release(frame, marginals=[["a", "c,d"], ["b"]], epsilon=10, seed=0)
    path, file = tmp_path / "r.json", tmp_path / "q.txt"
    release.save(path)
    for ask in release.answer, release.answers, release.counts:
        for query, nearest in [("a & !b", "a"), ("e", "a"), ("e & b & a", "a")]:
            with pytest.raises(privlearn.InputError, match=f"{NEAREST}{nearest}$"):
                ask(query)
    assert release.counts("a & b", guess=True)[0][2:] == (None, None)
    assert sum(count.count for count in release.table(["a", "b"], guess=True).counts) == 1000
    file.write_text("a & b\n")
    for asked in ["a & b"], ["--file", file], ["--table", "a,b"]:
        refused, guessed = cli("query", path, *asked), cli("query", path, *asked, "--guess")
        assert (refused.status, refused.out) == (2, "") and "--guess" in refused.err
        assert guessed.status == 0 and "does not cover" in guessed.err
    nearest = cli("query", path, "--table", "a,b", "--table", "c,d").err.split("given is: ")[1]
    assert cli("query", path, *shlex.split(nearest)).out.startswith('a,"c,d",estimate')


def test_a_release_that_does_not_record_its_workload_only_guesses():
    frame = pandas.DataFrame({"a": [0, 1] * 500, "b": [0, 0, 0, 1] * 250})
    release = privlearn.release(frame, way=2, distribution={"a": 1}, epsilon=10, seed=0)
    for ask in release.answer, release.counts, release.table, lambda _: release.all_answers():
        with pytest.raises(privlearn.InputError, match="guess=True"):
            ask("b")
    assert release.answer("a", guess=True) == pytest.approx(0.5, abs=0.15)
    assert "<rect" not in privlearn.page(release)


EDGES = [
    st.integers(0, 3000),
    st.integers(-40, 40).map(lambda n: n / 4),
    st.integers(1900, 2100).map(lambda year: f"{year}-01-01"),
    st.dates(date(1900, 1, 1), date(2100, 1, 1)).map(lambda day: str(day.replace(day=1))),
    st.dates(date(1900, 1, 1), date(2100, 1, 1)).map(str),
    st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)).map(str),
]


@given(st.one_of(st.lists(e, min_size=3, max_size=5, unique=True) for e in EDGES), st.booleans())
def test_each_edge_of_a_schema_is_read_back_from_its_labels(edges, is_open):
    edges = [None] * is_open + sorted(edges) + [None] * is_open
    labels = (*bin_labels(bins_of(edges)), "missing")
    for at, edge in enumerate(edges[1:-1], start=1):
        assert categories_of(labels, f"x<{edge}") == list(range(at))
        assert categories_of(labels, f"x>={edge}") == list(range(at, len(edges) - 1))


NAMES = st.text(' &!="|<>-1a', min_size=1, max_size=4)


@given(st.lists(NAMES, min_size=3, max_size=4, unique=True), st.data())
def test_odd_names_keep_their_meaning_and_unions_of_them_read_back(names, data):
    domain = Domain((Attribute(names[0], tuple(names)), *map(Attribute, names[1:])))
    language = Conditions(domain)
    for indicator, label in enumerate(language.labels):
        assert [c.indicators for c in language.conjunction(label)[0]] == [(indicator,)]
    name, first, second = ('"' + text.replace('"', '\\"') + '"' for text in names[:3])
    query, _ = language.conjunction(f"{name}={first}|{second} & {language.labels[-1]}")
    assert query[0].indicators == (1, 2) and language.conjunction(written(query))[0] == query


DOMAIN = Domain((Attribute("x", tuple("abcde")), Attribute("y", tuple("abc")), Attribute("z")))


def subsets(values):
    return [c for n in range(1, len(values) + 1) for c in itertools.combinations(values, n)]


@pytest.mark.parametrize("general", [False, True])
def test_every_union_is_an_exact_sum_of_as_many_answers_as_its_bound_counts(general):
    rows = np.random.default_rng(0).integers([5, 3, 2], size=(500, 3))
    has = DOMAIN.indicators(rows)
    has, asked = np.hstack([has, ~has]), []

    def estimate(block):
        asked.extend(block)
        return has[:, block].all(axis=2).mean(axis=0)

    answerer = ConjunctionAnswerer(Conditions(DOMAIN), Workload(DOMAIN, 3), estimate, general)
    for xs, ys, z in itertools.product(subsets("abcde"), subsets("abc"), ["", " & z", " & !z"]):
        asked.clear()
        [answer] = answerer.answers([f"x={'|'.join(xs)} & !y={'|'.join(ys)}{z}"])
        x, y = (np.array(list("abcde"))[rows[:, i]] for i in (0, 1))
        true = np.isin(x, xs) & ~np.isin(y, ys) & ((rows[:, 2] == ("!" not in z)) | (not z))
        assert answer.estimate == pytest.approx(true.mean(), abs=1e-12)
        assert answer.terms == len(asked)


@pytest.mark.parametrize(
    ("query", "plain", "with_negations"),
    [
        ("x=a|b", 2, 2),
        ("x=a|b|c", 2, 2),
        ("x=a|b|c|d", 1, 1),
        ("x=a|b|c|d|e", 0, 0),
        ("x!=a|b|c|d|e & z", 0, 0),
        ("x!=a|b|c|d & z", 1, 1),
        ("x=a|b|c|d & z", 2, 1),
        ("x=a|b|c|d & y=a|b", 3, 1),
        ("x=a|b|c & !z", 5, 2),
    ],
)
def test_the_bound_is_of_the_shorter_of_the_sum_and_the_complement(query, plain, with_negations):
    given = Conditions(DOMAIN), Workload(DOMAIN, 2), lambda block: np.zeros(len(block)), False
    found = [ConjunctionAnswerer(*given, flag).answers([query])[0].terms for flag in (False, True)]
    assert found == [plain, with_negations]


def test_an_exact_answer_has_no_error(people):
    release = people[1]
    assert release.counts(["score>=-1"])[0][1:] == (3000, 3000, 3000)
    assert release.error_bound(release.answers(["score>=-1"])[0]) == Fraction(0)
