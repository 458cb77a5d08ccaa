"""From the text of a query to the synopsis's estimate, for each class of queries."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from impl.queries.conditions import Conditions, written
from impl.queries.domain import MAX_LISTED, IndexArray, Workload
from impl.queries.kinds import IN_BITS
from impl.queries.language import Literal
from impl.queries.marginals import Marginals
from impl.releases.asking.query_classes import Asked
from impl.releases.asking.sums import Conjunction, expansion, shortest, term_count
from impl.text import spelling
from spec.errors import InputError
from spec.protocols import Synopsis
from spec.queries import coordinates

MAX_TERMS = 4_000_000
"""The most released answers that one request may add up."""
HOW_TO_GUESS = "For a guess with no bound, add --guess, or guess=True in Python."
_BLOCK = 1 << 14
_ROUNDING = 1e-7  # A signed sum that is 0 in the model may come out as large as this.

Estimates = NDArray[np.float64]
Listing = Iterator[tuple[list[str], Estimates]]


class Answer(NamedTuple):
    """An estimated share of the rows, formed from `terms` of the release's own answers."""

    query: str
    estimate: float
    terms: int


class Statistic(Answer):
    """A rate within a group, a mean, a sum or a median. It is no share of all the rows."""


@dataclass(frozen=True)
class ConjunctionAnswerer:
    """Conjunctions, from a synopsis of the monotone ones or, if `general`, of all of them.

    `estimate` takes an (m, j) array, in which width + i stands for the negation of indicator i.
    With `negations`, an answer that holds some is certified as one, however it is summed. With
    `marginals`, only their conjunctions are listed, and others are answered only with `guess`.
    """

    language: Conditions
    workload: Workload
    estimate: Callable[[IndexArray], ArrayLike]
    general: bool
    negations: bool = False
    marginals: Marginals | None = None
    guess: bool = False

    def check(self, text: str) -> None:
        self._parse(text)

    def answers(self, texts: Sequence[str]) -> list[Answer]:
        return self.evaluate([self._parse(text) for text in texts])

    def evaluate(self, queries: Sequence[Conjunction]) -> list[Answer]:
        """Answer parsed queries. Clipping to [0, 1] only ever brings an estimate nearer."""
        signed = self.general or self.negations
        shift = self.workload.domain.width if self.general else None
        forms = [shortest(query, self.language, signed) for query in queries]
        self.require_few_terms(sum(max(0, term_count(form, self.general) - 1) for form in forms))
        known = self._look_up({term for form in forms for _, term in expansion(form, shift)})
        answers = []
        for form in forms:
            total = sum(sign * known[term] for sign, term in expansion(form, shift))
            may_be_zero = self.workload.domain.impossible and term_count(form, False) > 1
            share = 0.0 if may_be_zero and total < _ROUNDING else min(1.0, max(0.0, total))
            answers.append(Answer(written(form), share, term_count(form, signed)))
        return answers

    def listing(self) -> Listing:
        sizes = enumerate((self.marginals or self.workload).sizes, start=1)
        _require_listable(sum(size << length * self.general for length, size in sizes))
        return self._listing()

    def require_few_terms(self, terms: int) -> None:
        """Refuse a request that needs more than `MAX_TERMS` answers of the release."""
        if terms > MAX_TERMS:
            raise InputError(
                f"This needs {terms:,} of the release's answers at once; the limit is "
                f"{MAX_TERMS:,}. Ask for fewer columns, values or negations."
            )

    def nearest_columns(self, columns: Sequence[int], subject: str) -> tuple[list[int], str | None]:
        """As many of these columns as can be asked about together, and why not all, if not."""
        kept, fault = list(columns), None
        if self.marginals and not self.guess and not self.marginals.covers(columns):
            shared = ([c for c in columns if c in table] for table in self.marginals.tables)
            kept = max(shared, key=len) or [self.marginals.tables[0][0]]
            fault = f"{subject} is outside the tables that were chosen for this release. "
            fault += HOW_TO_GUESS
        if len(columns) > self.workload.way:
            fault = (
                f"{subject} has {len(columns)} columns, and this release combines at most "
                f"{self.workload.way}."
            )
        return kept[: self.workload.way], fault

    def _listing(self) -> Listing:
        labels = self.language.labels
        names = np.array([*labels, *(f"!{label}" for label in labels)], dtype=object)
        for block in (self.marginals or self.workload).blocks(_BLOCK):
            shifts = (0, len(labels)) if self.general else (0,)
            for shift in itertools.product(shifts, repeat=block.shape[1]):
                signed = block + np.array(shift)
                texts = list(map(" & ".join, names[signed].tolist()))
                yield texts, _as_shares(self.estimate(signed))

    def _parse(self, text: str) -> Conjunction:
        query, inexact = self.language.conjunction(text)
        columns = [condition.column for condition in query]
        kept, beyond = self.nearest_columns(columns, f"The query {spelling.shown(text)}")
        if not (inexact or beyond):
            return query
        nearest = written(condition for condition in query if condition.column in kept)
        nearest = nearest or self.language.labels[self.workload.domain.starts[kept[0]]]
        causes = " ".join(filter(None, [inexact, beyond]))
        raise InputError(f"{causes} The nearest query that can be answered is: {nearest}")

    def _look_up(self, terms: Iterable[tuple[int, ...]]) -> dict[tuple[int, ...], float]:
        by_length = defaultdict(list)
        for term in sorted(terms):
            by_length[len(term)].append(term)
        known: dict[tuple[int, ...], float] = {(): 1.0}
        by_length.pop(0, None)
        for group in by_length.values():
            for first in range(0, len(group), _BLOCK):
                block = group[first : first + _BLOCK]
                estimates = _as_shares(self.estimate(np.array(block, dtype=np.int64)))
                known.update(zip(block, estimates.tolist(), strict=True))
        return known


@dataclass(frozen=True)
class StringAnswerer:
    """Parities, a circuit's queries or a user's own: classes whose queries are strings of bits."""

    asked: Asked
    synopsis: Synopsis

    def check(self, text: str) -> None:
        string_query(self.asked, text)

    def answers(self, texts: Sequence[str]) -> list[Answer]:
        return list(one_by_one(self._blocks(string_query(self.asked, text) for text in texts)))

    def listing(self) -> Listing:
        _require_listable(self.asked.size)
        return self._blocks(iter(self.asked.members))

    def _blocks(self, queries: Iterator[int]) -> Listing:
        while block := list(itertools.islice(queries, _BLOCK)):
            yield [_string_text(self.asked, q) for q in block], _as_shares(self.synopsis(block))


Answerer = ConjunctionAnswerer | StringAnswerer
"""`check`s the text of a query, `answers` some, or gives a `listing` of all, a block at a time."""


def one_by_one(listing: Listing) -> Iterator[Answer]:
    """The answers in a listing."""
    for texts, estimates in listing:
        for text, estimate in zip(texts, estimates.tolist(), strict=True):
            yield Answer(text, estimate, 1)


def string_query(asked: Asked, text: str) -> int:
    """A parity such as `a ^ b ^ c`, or a circuit's query such as `q0110`, with bit 0 first.

    The letter keeps the latter text in a spreadsheet.
    """
    if asked.kind in IN_BITS:
        digits, bits = text.strip().removeprefix("q"), asked.queries.bits
        is_string = len(digits) == bits and re.fullmatch("[01]+", digits)
        if not is_string or int(digits[::-1], 2) not in asked.members:
            *_, example = itertools.islice(asked.members, 2)
            form = "one that the class lists" if is_string else f"q and {bits} binary digits"
            raise InputError(
                f"{spelling.shown(text)} is not a query of this class. Write {form}, bit 0 first, "
                f"as in {spelling.shown(_string_text(asked, example))}."
            )
        return int(digits[::-1], 2)
    query = 0
    for indicator, negated in asked.language.terms(text):
        if negated or query >> indicator & 1:
            raise InputError(
                f"The parity {spelling.shown(text)} negates or repeats a column. "
                "Name each column once, joined by ' ^ '."
            )
        query |= 1 << indicator
    return query


def _string_text(asked: Asked, query: int) -> str:
    if asked.kind in IN_BITS:
        return "q" + f"{query:0{asked.queries.bits}b}"[::-1]
    return asked.language.write([Literal(i) for i in coordinates(query)])


def _as_shares(estimates: ArrayLike | Sequence[Fraction | float]) -> Estimates:
    return np.clip(np.asarray(estimates, dtype=np.float64), 0.0, 1.0)


def _require_listable(size: int) -> None:
    if size > MAX_LISTED:
        raise InputError(
            f"The release answers more than {MAX_LISTED:,} queries, too many to list. "
            "Ask for those you need."
        )
