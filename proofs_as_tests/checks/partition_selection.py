"""A privately found schema: its threshold, what it pays, and what a rare cell can change."""

import json
from bisect import bisect_left
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import permutations, product
from types import SimpleNamespace
from typing import Any

from impl.drafting.private import rules_from
from impl.intake.census import take_census
from impl.kernel.accounting import Account, Ledger
from impl.kernel.partition_selection import Finder
from proofs_as_tests.check import Cases, Context, Scope, example_based
from proofs_as_tests.rigs.scripted import RecordedNoise
from spec.statement import Verdict, all_of
from spec.statements.partition_selection import check_thresholding, tail
from spec.statements.people import check_replaced

_DELTA = Fraction(1, 50)
_ALL = Fraction(1)


def _opened(kind: Any, own: str, columns: int, most: int, epsilon: int, noise: Any) -> Any:
    """One person has a row for each letter of `own`, and two others have a and b, throughout."""
    table = {f"c{i}": [*own, "a", "b"] for i in range(columns)}
    if not most:
        return kind.open(*take_census(table), epsilon, _DELTA, noise)
    table["id"] = [*"p" * len(own), "q", "r"]
    return kind.open(*take_census(table, person="id", rows_per_person=most), epsilon, _DELTA, noise)


@example_based("schema-threshold", "private-schema", subject=Finder)
def schema_threshold(kind: Any, context: Context) -> Cases:
    """Noise pays for the shared values, and the threshold hides the others, in all columns."""

    def verdicts(columns: int, most: int, epsilon: int) -> Iterator[Verdict]:
        def shows(answer: int) -> bool:
            constant = SimpleNamespace(gaussian=lambda counts, **_: [answer] * len(counts))
            return any(_opened(kind, "a", columns, most, epsilon, constant).common(_ALL))

        counts: dict[str, dict[Hashable, int]] = {}
        for own in ("a", "b", "x", *(["xy", "xyz", "axx", "xxxxx"] if most else [])):
            finder = _opened(kind, own, columns, most, epsilon, spy := RecordedNoise())
            finder.common(_ALL)
            # The values are in sorted order, and a and b come first in every table.
            each = len(spy.calls[0].values) // columns
            keys = product(range(columns), ["a", "b", *((own, i) for i in range(each - 2))])
            counts[own] = dict(zip(keys, spy.calls[0].values, strict=True))
        least, variance = bisect_left(range(1 << 12), True, key=shows), spy.calls[0].spread
        seen = {count for one in counts.values() for count in one.values()}
        chances = {count: tail(variance, least - count) for count in seen}
        budget = Ledger(epsilon, _DELTA / 2).preview(1).amount, _DELTA / 2
        for one, other in permutations(counts, 2):
            verdict = check_thresholding(counts[one], counts[other], variance, chances, *budget)
            yield all_of([verdict], rows=one, replaced_by=other, columns=columns, bound=most)

    settings = product((1, 3, 40), (0, 3), (2, 200))
    every = (verdict for setting in settings for verdict in verdicts(*setting))
    yield Scope("a replaced row or person in tiny tables of up to 40 columns", least=200)
    yield from every


@schema_threshold.broken("schema-threshold-for-one-column")
class _OneColumn(Finder):
    """The chance of showing a rare value is allowed once for each column."""

    def threshold(self, share: Fraction) -> int:
        return Finder.threshold(replace(self, _rare=self._rare * len(self.names)), share)


@schema_threshold.broken("schema-threshold-for-one-row")
class _OneRow(Finder):
    """The threshold is above what one unit adds, and not a whole person."""

    def threshold(self, share: Fraction) -> int:
        return super().threshold(share) - self.units + 1


@schema_threshold.broken("schema-noise-for-one-row")
class _RowNoise(Finder):
    """The noise is for one unit, and not a whole person."""

    def common(self, share: Fraction) -> list[dict[str, int]]:
        whole = self.allowance(_ALL)
        return Finder.common(
            replace(self, _account=Account(replace(whole, rho=whole.amount * self.units**2))), share
        )


class _Blind(RecordedNoise):
    """Shows only the counts that are far above any threshold, and notes only those of `common`."""

    def gaussian(self, counts: Sequence[int], **settings: Any) -> list[int]:
        is_common = len(self.calls) == 1
        large = [i for i, count in enumerate(counts) if count > 100 or not is_common]
        noisy = super().gaussian([counts[i] for i in large], **settings)
        answers = Counter(dict(zip(large, noisy, strict=True)))
        return [answers[i] for i in range(len(counts))]


def _rules(table: Any, noise: Any) -> Any:
    """Those that follow from the transcript of a run, with no table."""
    census, footing = take_census(table, frequency="n")
    finder, blind = (Finder.open(census, footing, 1, "1e-9", noise) for _ in range(2))
    rules_from(finder)
    return rules_from(blind.replaying(finder.transcript))


@example_based("schema-transcript", "private-schema", subject=_rules)
def schema_transcript(find: Any, context: Context) -> Cases:
    """Given the same noisy answers, no row changes the schema, and none costs too much."""
    usual = [("cat", str(7 * i), f"{i}s") for i in range(60)] + [("dog", "", "NA")] * 20
    odd: list[tuple[Any, ...]] = [("cat", "0", "0s"), ("dog", "400", "59s"), ("CAT", "1,5", None)]
    odd += [([1], "1e9999", "x"), *context.size([], [(None, "2024-02-01", 3.5), ("", "007", "")])]

    def run(row: tuple[Any, ...], noise: RecordedNoise) -> str:
        columns = dict(zip(("pet", "pay", "wait"), zip(row, *usual, strict=True), strict=True))
        return json.dumps(find({**columns, "n": [1] + [90] * len(usual)}, noise))

    yield Scope("one table, with a row replaced by each odd one", least=3)
    text, budget = run(odd[0], first := _Blind()), Ledger(1, "5e-10").preview(1).amount
    for row in odd[1:]:
        texts = text, run(row, second := _Blind(first))
        yield all_of([check_replaced(texts, (first.calls, second.calls), budget, False)], row=row)


def _peeking(peek: Any, table: Any, noise: Any) -> Any:
    return _rules(table, noise) | peek(table)


for name, fault, peek in (
    ("spelling", "A category is spelt as its first row has it.", lambda t: {"pet": t["pet"][:1]}),
    (
        "type",
        "A column is left out if any of its cells is not a duration.",
        lambda t: {"wait": "ignore"} if "x" in t["wait"] else {},
    ),
):
    schema_transcript.twin(f"schema-peeks-at-{name}", fault, partial(_peeking, peek))
