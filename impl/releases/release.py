"""A finished release. It holds nothing private, so asking it questions costs no privacy."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

from impl.models.synopses import on_integers
from impl.queries.bits import masks
from impl.queries.conditions import Conditions
from impl.queries.domain import Workload
from impl.queries.kinds import GENERAL
from impl.releases import document
from impl.releases.asking import answerers
from impl.releases.asking.answerers import (
    Answer,
    Answerer,
    ConjunctionAnswerer,
    Statistic,
    StringAnswerer,
)
from impl.releases.asking.contingency import Cell, Contingency, contingency
from impl.releases.asking.counts import Count, as_count, within
from impl.releases.asking.intervals import EACH_BETA, Estimate, Intervals
from impl.releases.asking.statistics import Statistics
from impl.releases.asking.synthetic import Drawer, Sample, draw_rows
from impl.releases.asking.values import binned, labels_present
from impl.releases.contents import Contents
from impl.releases.output import StrPath, input_at, write_or_rescue
from impl.releases.summaries import as_html, describe
from impl.text.json_input import read_bytes
from spec.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Release(Contents):
    """Estimates of the share of rows that satisfy each query of a class, with their terms.

    A budgeted plan measured its error and has a `certificate`. A theorem plan has a `promise`.
    There is always exactly one of the two. `way` is None unless the queries are conjunctions.
    A budgeted run of the reduction says in `effort` what stopped its learner.
    A question of which the certificate or the promise says nothing is answered only with `guess`.
    """

    inputs: Sequence[Path] = ()
    """The files and folders that it was made from, which `save` keeps. They are never stored."""

    def __repr__(self) -> str:
        return self.summary

    def _repr_html_(self) -> str:
        return as_html(self.summary)

    @property
    def summary(self) -> str:
        """What was released, what it cost, how good it is and what to do next."""
        return describe(self)

    @property
    def workload(self) -> Workload:
        """The monotone conjunctions that the release answers."""
        return self.asked.workload

    def answer(self, query: str, *, guess: bool = False) -> float:
        """The share of rows with `smoker & !insured`, or a statistic: `mean(age) given smoker`."""
        return self.answers([query], guess=guess)[0].estimate

    def answers(self, queries: Iterable[str], *, guess: bool = False) -> list[Answer]:
        """The answers to many queries, in the order given."""
        texts = [queries] if isinstance(queries, str) else list(queries)
        for text in texts:
            if not isinstance(text, str):
                raise InputError(f"{text!r} is not a query. Write it as text, such as 'a & b'.")
        answerer = self.answerer(guess=guess)
        statistics = self._statistics(guess) if self.way else None
        found = [statistics and statistics.of(text) for text in texts]
        plain = iter(answerer.answers([t for t, own in zip(texts, found, strict=True) if not own]))
        return [Statistic(*own[:2], 0) if own else next(plain) for own in found]

    def estimates(self, queries: Iterable[str], *, guess: bool = False) -> list[Estimate]:
        """The same, each with an interval that holds by itself with 95% confidence."""
        return list(map(self.as_estimate, self.answers(queries, guess=guess)))

    def counts(
        self, queries: Iterable[str], *, each: bool = False, guess: bool = False
    ) -> list[Count]:
        """The same as whole counts. Their intervals hold all at once, or else `each` by itself."""
        return [self.as_count(answer, each=each) for answer in self.answers(queries, guess=guess)]

    def as_estimate(self, answer: Answer) -> Estimate:
        """One of this release's answers with an interval of its own."""
        if self.way is not None:
            statistics = self._statistics(True)
            own = statistics.of(answer.query) if isinstance(answer, Statistic) else None
            return own or statistics.share(answer)
        if (alpha := self._each_alpha) is None:
            return Estimate(*answer[:2], None, None)
        query, share, _ = answer
        return Estimate(query, share, max(0, share - alpha), min(1, share + alpha))

    def as_count(self, answer: Answer, *, each: bool = False) -> Count:
        """One of this release's answers as a count."""
        if isinstance(answer, Statistic):
            raise InputError(
                f"{answer.query} is no count. Leave out --counts, and give --each for its interval "
                "(`estimates` in Python)."
            )
        if each and (self.measurements or self._each_alpha is None):
            return within(as_count(answer, None, self.rows), self.as_estimate(answer), self.rows)
        return as_count(answer, self.error_bound(answer), self.rows)

    def all_answers(self, *, guess: bool = False) -> Iterator[Answer]:
        """Every query of the class, lazily."""
        return answerers.one_by_one(self.answerer(guess=guess).listing())

    def table(
        self, columns: Sequence[str], *, each: bool = False, guess: bool = False
    ) -> Contingency:
        """The contingency table of at most `way` columns. `each` changes only its intervals."""
        answerer = replace(self._conjunctions, guess=guess)
        self._require_recorded(guess=guess)
        names = [columns] if isinstance(columns, str) else list(columns)
        alpha = self.accuracy.alpha
        table = contingency(answerer, names, self.warning, self.as_count, self.rows, alpha)
        if not each:
            return table
        estimates = tuple(map(self.as_estimate, table.answers))
        counts = tuple(map(partial(within, size=self.rows), table.counts, estimates))
        return replace(table, counts=counts, estimates=estimates)

    def sample(self, count: int, seed: int | None = None, *, values: bool = False) -> Sample:
        """Synthetic rows, by column. The certificate covers them only if the release holds them.

        With `values`, they have numbers and dates in place of bins, and None where one is missing.
        """
        columns = zip(*self.draw(count, seed, values=values), strict=True)
        names = (attribute.name for attribute in self.domain.attributes)
        sample = Sample(zip(names, map(list, columns), strict=True))
        sample.warning = self.warning
        sample.levels = {
            a.name: [level for level in a.levels if not (values and level in (a.missing or ()))]
            for a in self.domain.attributes
            if a.levels and not (values and binned(a))
        }
        return sample

    def draw(self, count: int, seed: int | None = None, *, values: bool = False) -> Iterator[Cell]:
        """The same one row at a time."""
        drawers: dict[int, Drawer] = {}
        is_model = hasattr(self.synopsis, "sample_rows")
        for a, attribute in enumerate(self.domain.attributes if values and is_model else ()):
            if extents := binned(attribute):
                drawers[a] = partial(extents.drawn, self._statistics(True).places(a, extents))
            elif attribute.missing:
                drawers[a] = partial(labels_present, attribute)
        return draw_rows(self.synopsis, self.domain, count, seed, drawers)

    def error_bound(self, answer: Answer) -> Fraction | None:
        """How far `answer` can be from the truth; all these bounds hold together, but for beta.

        It is alpha for each released answer that was added up. With gamma above 0 some queries
        are exempt and nobody knows which, so no single answer has a bound. Nor is one given where
        only a workload was covered, or outside the chosen marginals.
        """
        is_exempt = self.accuracy.gamma or self.distribution or isinstance(answer, Statistic)
        if is_exempt or self.is_outside(answer):
            return None
        return min(Fraction(1), answer.terms * self.accuracy.alpha)

    def is_outside(self, answer: Answer) -> bool:
        """Whether marginals were chosen, and none of them has all the columns of this answer."""
        if self.marginals is None or isinstance(answer, Statistic):
            return False
        conditions, _ = self._conjunctions.language.conjunction(answer.query)
        return not self.marginals.covers(condition.column for condition in conditions)

    def dumps(self) -> str:
        """The text of the release file."""
        return document.encode(self)

    def save(self, path: StrPath, *, force: bool = False) -> None:
        """Write the release file atomically. An existing file is replaced only with `force`."""
        if input_at(path, self.inputs):
            raise InputError(f"{path} is an input of this release, or in one. Write elsewhere.")
        write_or_rescue(path, self.dumps(), force=force)

    @classmethod
    def loads(cls, text: str | bytes, name: str = "The text") -> Self:
        """Read the text of a release file, which messages call `name`."""
        return cls(**document.decode(text, name))

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read a release file. It is checked as data, and nothing in it is run."""
        return cls.loads(read_bytes(Path(path), "release file", document.MAX_BYTES), str(path))

    @property
    def only_guesses(self) -> bool:
        """Whether its accuracy is stated for a set of queries that it does not record."""
        return self.distribution in ("workload", "custom")

    def answerer(self, *, guess: bool = False) -> Answerer:
        """Parses and answers the queries of this release's class."""
        self._require_recorded(guess=guess)
        if self.way is None:
            return StringAnswerer(self.asked, on_integers(self.synopsis))
        return replace(self._conjunctions, guess=guess)

    def check(self, query: str, *, guess: bool = False) -> None:
        """Refuse a query that `answers` would."""
        if not (self.way and self._statistics(guess).of(query)):
            self.answerer(guess=guess).check(query)

    def _statistics(self, guess: bool) -> Statistics:
        answerer = replace(self._conjunctions, guess=guess)
        return Statistics(answerer, self._intervals, self._each_alpha, self.rows)

    @cached_property
    def _intervals(self) -> Intervals:
        return Intervals(self.domain, self.measurements)

    @cached_property
    def _each_alpha(self) -> float | None:
        """With no measurements, an interval rests on the certificate alone, if that is as sure."""
        stated, measured = self.accuracy, self.measurements
        if stated.gamma or self.distribution or (not measured and stated.beta > EACH_BETA):
            return None
        return float(stated.alpha + (min(measured.margin, Fraction(1)) if measured else 0)) + 1e-15

    def _require_recorded(self, *, guess: bool) -> None:
        if self.only_guesses and not guess:
            raise InputError(
                "This release is accurate only on the queries that it was made for, and does not "
                "record which they are, so it cannot vouch for any one answer. "
                + answerers.HOW_TO_GUESS
            )

    @cached_property
    def _conjunctions(self) -> ConjunctionAnswerer:
        workload, general = self.workload, self.asked.kind == GENERAL
        synopsis: Any = self.synopsis
        estimate = (lambda rows: synopsis(masks(rows))) if general else synopsis.estimate
        negations = self.certificate is not None and self.certificate.negations
        language = Conditions(self.domain)
        return ConjunctionAnswerer(language, workload, estimate, general, negations, self.marginals)
