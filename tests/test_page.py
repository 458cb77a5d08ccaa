"""The summary, the page and the dry run: what people read of a release."""

import json
import shlex
from dataclasses import replace
from fractions import Fraction
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import privlearn
from impl.models.mixture import Mixture
from impl.queries.domain import Attribute, Domain
from impl.releases.summaries import error_summary
from impl.releases.terms import Certificate, Privacy

SURVEY = Path(__file__).resolve().parents[1] / "examples" / "survey.csv"
STORED = sorted((Path(__file__).parent / "fixtures" / "releases").glob("*.json"))
PRIVATE = Privacy(1, 0, False)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    @property
    def is_inert(self):
        links = [v for _, a in self.tags for k, v in a.items() if k in ("src", "href")]
        handlers = [key for _, attributes in self.tags for key in attributes if key[:2] == "on"]
        return not self.all("script") and not handlers and all(v[0] == "#" for v in links)


def made_up(*attributes, privacy=PRIVATE, way=2):
    """A release of 1,000 rows in which all values are equally likely, to within 0.01."""
    domain = Domain(attributes)
    chances = [[1 / len(a.values)] for a in attributes for _ in range(a.width)]
    alpha = Fraction(1, 100)
    return privlearn.Release(
        **{"domain": domain, "way": way, "rows": 1000, "privacy": privacy, "method": "m"},
        steps=(),
        synopsis=Mixture.rounded(domain, [1], chances),
        certificate=Certificate(alpha, Fraction(1, 20), 0, alpha, alpha, 3),
    )


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_every_stored_release_has_a_summary_a_page_and_commands_that_work(cli, path):
    run, release = cli("show", path, "--html", "p.html"), privlearn.Release.load(path)
    assert run.status == 0 and release.summary in run.out
    assert not any(word in release.summary for word in ("monotone", "budgeted", "oracle"))
    page = Page(Path("p.html").read_text("utf-8"))
    assert page.is_inert and page.all("rect") and "What not to conclude" in page.text
    assert bool(page.all("line")) is (path.stem not in ("assumed", "circuit", "theorem"))
    assert page.text.startswith("NOT PRIVATE") is release.privacy.seeded
    assert ("differential privacy" in page.text) is not release.privacy.seeded
    offered = [line for line in cli("show", path).out.splitlines() if line.startswith("  ")]
    assert offered and all(cli(*shlex.split(line)[1:]).status == 0 for line in offered)


def test_the_page_draws_the_counts_and_their_intervals_to_scale():
    page = Page(privlearn.page(made_up(Attribute("c", tuple("wxyz")), way=1)))
    assert "250 25.0%240 to 260" in page.text and "0400rows" in page.text
    assert page.all("rect")[0]["width"] == "62.5%"
    assert [page.all("line")[0][end] for end in ("x1", "x2")] == ["60.0%", "65.0%"]
    assert "at most 2.72." in page.text and "NOT PRIVATE" not in page.text


def test_names_stay_text():
    odd = ["<script>alert(1)</script>", '"><img src=x onerror=f()>', "{{ 7 * 7 }}", "\u202eab"]
    release = made_up(Attribute(odd[0], tuple(odd)), *map(Attribute, odd[1:]))
    page = Page(privlearn.page(replace(release, method=odd[1])))
    assert page.is_inert and all(text in page.text for text in odd[:3])
    assert "\u202e" not in page.text and not Page(odd[0]).is_inert and not Page(odd[1]).is_inert


@pytest.mark.parametrize(("columns", "levels"), [(10_000, 0), (250, 40), (2, 5000)])
def test_the_page_of_the_widest_release_is_small(columns, levels):
    categories = tuple(f"category {i}" for i in range(levels)) or None
    html = privlearn.page(made_up(*(Attribute(f"x{i}", categories) for i in range(columns))))
    assert len(html) < 350_000 and f"30 of {levels or columns:,}" in html


def test_people_and_the_cost_of_a_schema_are_spoken_of():
    privacy = Privacy(1, 0, False, False, 5, (Fraction(1, 2), Fraction(1, 10**9)))
    release = made_up(Attribute("a"), Attribute("b"), privacy=privacy)
    page = Page(privlearn.page(release)).text
    for text in (release.summary, page):
        assert "1,000 people" in text and "at most 5 were kept" in text and "1,000 rows" not in text
        assert "epsilon = 1.5, delta = 1e-9 in all" in text
    assert "at most 4.49, plus a chance of 1e-9" in page


@pytest.mark.parametrize(
    ("privacy", "said"),
    [
        (Privacy(1000, 0, False), "promises next to nothing"),
        (Privacy(1, Fraction(1, 100), False), "Do not publish"),
        (Privacy(1, 0, False, draft=True), "NOT PRIVATE: the schema is a draft"),
    ],
)
def test_a_weak_guarantee_is_not_passed_off_as_a_good_one(privacy, said):
    assert said in Page(privlearn.page(made_up(Attribute("a"), way=1, privacy=privacy))).text


def test_chosen_tables_are_charted_and_no_other_gets_an_interval():
    release = privlearn.release(SURVEY, marginals="urban,driver,student", epsilon=1, seed=0)
    page = Page(privlearn.page(release))
    assert "urban × driver × student" in page.text and "share none of the chosen" in page.text
    assert len(page.all("rect")) == 3 + 8 and len(page.all("line")) == 3 * 11
    inside, outside = release.counts(["!urban & driver", "urban & smoker"], guess=True)
    assert inside.low < inside.high and outside.low is outside.high is None


def test_a_figure_is_said_once():
    same = Certificate("0.061", "0.05", 0, "0.061", "0.061", 1)
    assert error_summary(same).count("0.061") == 1
    spread = error_summary(Certificate("0.0601", "0.05", 0, "0.03", "0.01", 99), 1000)
    assert all(figure in spread for figure in ("0.061", "61 rows", "0.03.", "0.01."))


def test_a_page_replaces_nothing_unasked_and_is_checked_before_spending(cli):
    Path("p.html").write_text("old")
    given = "release", SURVEY, "--way", 1, "--epsilon", 1, "--out", "r.json", "--html"
    assert "already exists" in cli(*given, "p.html").err
    assert "same file" in cli(*given, "r.json").err and not Path("r.json").exists()
    assert cli(*given, "p.html", "--force").status == 0
    assert "is an input" in cli("show", "r.json", "--html", "r.json", "--force").err
    assert Path("p.html").read_text("utf-8") == privlearn.page(privlearn.Release.load("r.json"))


def test_a_dry_run_reads_only_the_shape_and_writes_nothing(cli, monkeypatch):
    monkeypatch.setattr("impl.kernel.vault.Vault.publish", None)
    Path("s.json").write_text(json.dumps({"a": 3, "b": 2}))
    Path("t.csv").write_text("a,b\n" + "0,0\n" * 900)
    Path("u.csv").write_text("a,b\n" + "2,1\n1,0\n" * 450)
    given = "release", "--dry-run", "--schema", "s.json", "--way", 2, "--epsilon", 1
    tables = (["t.csv", "--out", "r.json", "--html", "p.html"], ["u.csv"], ["--rows", 900])
    [said] = {cli(*given, *table).out for table in tables}
    assert "900 rows" in said and "rough estimate" in said and "nothing was spent" in said
    assert len(list(Path().iterdir())) == 3
    assert "too wide" in cli(*given, "t.csv", "--rows", 20).out and "too wide" not in said


def test_a_dry_run_knows_what_the_options_do():
    given = {"schema": {"a": 3, "b": 2}, "rows": 10**6, "way": 2, "epsilon": 1}
    plain = privlearn.dry_run(**given)
    assert privlearn.dry_run(**given, synthetic_rows=100).worst > 100 * plain.worst
    assert "no synthetic rows" in privlearn.dry_run(**given, method="independent").summary
    assert "no synthetic rows" not in plain.summary


def test_a_dry_run_is_near_the_real_error():
    rows = np.genfromtxt(SURVEY, delimiter=",", skip_header=1, dtype=np.int8)
    for epsilon in ("0.3", "10"):
        guess = privlearn.dry_run(rows, way=2, epsilon=epsilon)
        real = privlearn.release(rows, way=2, epsilon=epsilon, seed=0)
        assert guess.method == real.method and 1 / 3 < guess.certified / real.certificate.alpha < 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--dry-run --rows 5", "--schema that names every column"),
        ("--dry-run TABLE --rows 0", "number of rows"),
        ("--dry-run TABLE --method boosted", "no estimate"),
        ("--dry-run TABLE --plan theorem", "no estimate"),
        ("--dry-run --rows 5 --person id", "number of people as --rows"),
        ("TABLE", "--out FILE"),
        ("--out r.json", "needs a TABLE"),
        ("TABLE --out r.json --rows 5", "takes no --rows"),
    ],
)
def test_a_dry_run_or_a_release_that_lacks_something_says_what(cli, options, cause):
    given = [SURVEY if word == "TABLE" else word for word in options.split()]
    run = cli("release", "--way", 1, "--epsilon", 1, *given)
    assert run.status == 2 and cause in run.err and not list(Path().iterdir())
