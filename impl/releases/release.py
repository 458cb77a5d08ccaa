"""A finished release. It holds nothing private, so asking it questions costs no privacy."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from impl.models.synopses import on_integers
from impl.queries.bits import masks
from impl.queries.conditions import Conditions
from impl.queries.domain import Workload
from impl.queries.kinds import GENERAL
from impl.releases import document
from impl.releases.asking import answerers
from impl.releases.asking.answerers import Answer, Answerer, ConjunctionAnswerer, StringAnswerer
from impl.releases.asking.contingency import Contingency, contingency
from impl.releases.asking.counts import Count, as_count
from impl.releases.asking.synthetic import Sample, draw_rows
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
        """The estimated share of rows that satisfy a query such as `smoker & !insured`."""
        return self.answers([query], guess=guess)[0].estimate

    def answers(self, queries: Iterable[str], *, guess: bool = False) -> list[Answer]:
        """The answers to many queries, in the order given."""
        texts = [queries] if isinstance(queries, str) else list(queries)
        for text in texts:
            if not isinstance(text, str):
                raise InputError(f"{text!r} is not a query. Write it as text, such as 'a & b'.")
        return self.answerer(guess=guess).answers(texts)

    def counts(self, queries: Iterable[str], *, guess: bool = False) -> list[Count]:
        """The same as whole counts, each with the interval that `error_bound` gives, if any."""
        return list(map(self.as_count, self.answers(queries, guess=guess)))

    def as_count(self, answer: Answer) -> Count:
        """One of this release's answers as a count."""
        return as_count(answer, self.error_bound(answer), self.rows)

    def all_answers(self, *, guess: bool = False) -> Iterator[Answer]:
        """Every query of the class, lazily."""
        return answerers.one_by_one(self.answerer(guess=guess).listing())

    def table(self, columns: Sequence[str], *, guess: bool = False) -> Contingency:
        """The contingency table of at most `way` columns."""
        answerer = replace(self._conjunctions, guess=guess)
        self._require_recorded(guess=guess)
        names = [columns] if isinstance(columns, str) else list(columns)
        alpha = self.accuracy.alpha
        return contingency(answerer, names, self.warning, self.as_count, self.rows, alpha)

    def sample(self, count: int, seed: int | None = None) -> Sample:
        """Synthetic rows, by column. The certificate covers them only if the release holds them."""
        columns = zip(*draw_rows(self.synopsis, self.domain, count, seed), strict=True)
        names = (attribute.name for attribute in self.domain.attributes)
        sample = Sample(zip(names, map(list, columns), strict=True))
        sample.warning = self.warning
        return sample

    def error_bound(self, answer: Answer) -> Fraction | None:
        """How far `answer` can be from the truth; all these bounds hold together, but for beta.

        It is alpha for each released answer that was added up. With gamma above 0 some queries
        are exempt and nobody knows which, so no single answer has a bound. Nor is one given where
        only a workload was covered, or outside the chosen marginals.
        """
        if self.accuracy.gamma or self.distribution or self.is_outside(answer):
            return None
        return min(Fraction(1), answer.terms * self.accuracy.alpha)

    def is_outside(self, answer: Answer) -> bool:
        """Whether marginals were chosen, and none of them has all the columns of this answer."""
        if self.marginals is None:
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
