"""Each measurement on every pair of tiny neighbouring tables: its cost, and its exact law."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import combinations_with_replacement, compress, permutations, product
from typing import Any

import numpy as np

from impl.counting.packed import PackedTable
from impl.kernel import Kernel
from impl.kernel.accounting import Account, Allowance
from impl.kernel.sensitivity import Sensitivity
from impl.queries.domain import PLACES, Attribute, Domain, Workload
from impl.queries.parities import codings
from proofs_as_tests.check import Cases, Context, Scope, exhaustive
from proofs_as_tests.checks.privacy.exact_law import exact_law
from proofs_as_tests.rigs.scripted import RecordedNoise
from spec.exponentials import ExpSum
from spec.queries import Parities
from spec.statement import all_of
from spec.statements.kernel import check_measurement
from spec.statements.privacy import Law, check_privacy

Rows = tuple[tuple[int, ...], ...]
Request = tuple[Callable[[Kernel], Any], Callable[[Rows], list[int]]]
"""A call of the kernel, and the values that it is defined to add noise to."""


def _conjunctions(domain: Domain, way: int) -> list[list[int]]:
    return [row for block in Workload(domain, way).blocks() for row in block.tolist()]


def _count(rows: Rows, conjunction: list[int]) -> int:
    return sum(all(row[i] for i in conjunction) for row in rows)


def _counts(domain: Domain, way: int) -> Iterator[Request]:
    every = _conjunctions(domain, way)
    yield lambda k: k.counts(Workload(domain, way)), lambda rows: [_count(rows, c) for c in every]
    listed = [every[0], *every[:2]] if way == 1 else [*every, *every[::2], [0, 1], []]
    masks = [sum(1 << i for i in conjunction) for conjunction in listed]
    yield lambda k: k.counts(masks), lambda rows: [_count(rows, c) for c in listed]
    if way > 1:
        odd = [sum(1 << i for i in c) for c in every]
        yield (
            lambda k: k.asking(Parities(domain.width)).counts(odd),
            lambda rows: [sum(sum(row[i] for i in c) % 2 for row in rows) for c in every],
        )


def _products(centred: bool, domain: Domain, way: int) -> Iterator[Request]:
    """Weighted sums of products of the indicators: with signs for parities, or else centred."""
    weights = ((40, 3, 1) if centred else (1, 3, 2, 1))[:way]
    signs = [(2, 1) if is_binary else (1, 0) for is_binary in domain.binary_indicators]
    coding = codings(domain, True).T.tolist() if centred else signs

    def total(rows: Rows, c: list[int]) -> int:
        return sum(math.prod(coding[i][0] * row[i] - coding[i][1] for i in c) for row in rows)

    yield (
        lambda k: k.parities(way, weights, centred=centred),
        lambda rows: [weights[len(c) - 1] * total(rows, c) for c in _conjunctions(domain, way)],
    )


def _tables(domain: Domain, way: int) -> Iterator[Request]:
    codes = [[i % (r + 2) for i in range(domain.width)] for r in range(way)]
    sizes = [sum(table) + 1 for table in codes]

    def cells(rows: Rows) -> list[int]:
        places = [[int(np.dot(table, row)) for row in rows] for table in codes]
        return [
            p.count(cell) for p, size in zip(places, sizes, strict=True) for cell in range(size)
        ]

    yield lambda k: np.concatenate(k.tables(codes, sizes)), cells


def _sums(domain: Domain, way: int) -> Iterator[Request]:
    def centred(rows: Rows) -> list[int]:
        own = range(domain.starts[way])
        return [sum(_place(row) - PLACES // 2 for row in rows if row[i]) for i in own]

    yield lambda k: k.sums(range(way)), centred


def _place(row: tuple[int, ...]) -> int:
    """Either end of a bin."""
    return row[-1] * (PLACES - 1)


def _choice(domain: Domain, way: int) -> Iterator[Request]:
    every = _conjunctions(domain, way)
    bands = [np.arange(len(every)) % 2 * edge for edge in (1, 2, 2)[:way]]
    among = [*range(len(every))][::-1] + [0] * (way > 1)

    def choose(kernel: Kernel) -> Any:
        scores = kernel.scores(Workload(domain, way))
        scores.add(bands[0] * 0, bands[0] * 0)
        scores.clear()
        for band in bands:
            scores.add(band, band, cap=1)
        return list(kernel.choose(scores, draws=way, among=among))

    def totals(rows: Rows) -> list[int]:
        counts = np.array([_count(rows, c) for c in every])
        return list(np.sum([counts != band.clip(max=len(rows)) for band in bands], axis=0)[among])

    yield choose, totals
    sets = [[i < end for i in range(domain.width)] for end in range(domain.width + 1)]

    def choose_lone(kernel: Kernel) -> Any:
        scores = kernel.lone_scores(sets)
        scores.add([0] * len(sets), [0] * len(sets))
        return list(kernel.choose(scores))

    yield choose_lone, lambda rows: [sum(sum(compress(r, s)) == 1 for r in rows) for s in sets]


def _errors(domain: Domain, way: int) -> Iterator[Request]:
    every = _conjunctions(domain, way)
    guesses, repeats = [int(i % 5 == 2) for i in range(len(every))], range(1, len(every) + 1)
    ranks = [1] if way == 1 else [1, *(sum(repeats) // part for part in (6, 4, 2))]
    shares = [Fraction(1, len(ranks) + 1)] * (len(ranks) + 1)

    def statistics(rows: Rows) -> list[int]:
        each = [abs(_count(rows, c) - g * len(rows)) for c, g in zip(every, guesses, strict=True)]
        falling = sorted(np.repeat(each, repeats).tolist(), reverse=True)
        return [
            *(falling[rank - 1] for rank in ranks),
            math.ceil(Fraction(sum(falling), len(falling))),
        ]

    yield lambda k: k.errors(Workload(domain, way), [guesses], ranks, shares, repeats), statistics


def _negations(domain: Domain, way: int) -> Iterator[Request]:
    every, half = _conjunctions(domain, way), Fraction(1, 2)
    guesses = {(): Fraction(1)} | {tuple(c): Fraction(i // 2 % 3, 2) for i, c in enumerate(every)}

    def error(rows: Rows, c: list[int], wanted: tuple[int, ...]) -> int:
        """The count is taken row by row, and the estimate by inclusion and exclusion."""
        count = sum(tuple(row[i] for i in c) == wanted for row in rows)
        estimate = sum(
            (-1) ** (sum(kept) - sum(wanted)) * guesses[tuple(compress(c, kept))]
            for kept in product(*((1,) if bit else (0, 1) for bit in wanted))
        )
        return math.ceil(abs(count - estimate * len(rows)))

    def statistics(rows: Rows) -> list[int]:
        worst = max(error(rows, c, s) for c in every for s in product((0, 1), repeat=len(c)))
        total = sum(error(rows, c, (1,) * len(c)) for c in every)
        return [worst, math.ceil(Fraction(total, len(every)))]

    given = [list(map(float, guesses.values()))[1:]], [1], [half, half], None, way
    yield lambda k: k.errors(Workload(domain, way), *given), statistics
    if way > 1:
        yield lambda k: k.errors(list(Workload(domain, way).blocks()), *given), statistics


def _tiny(levels: tuple[int, ...], size: int) -> tuple[Domain, list[Rows]]:
    """Columns with these numbers of categories, 0 for yes/no, and all their tables of a size."""
    domain = Domain(
        tuple(Attribute(f"x{i}", tuple("abc"[:n]) or None) for i, n in enumerate(levels))
    )
    values = [np.eye(n, dtype=int).tolist() if n else [[0], [1]] for n in levels]
    rows = [tuple(bit for cell in row for bit in cell) for row in product(*values)]
    return domain, list(combinations_with_replacement(rows, size))


def _neighbours(tables: list[Rows]) -> Iterator[tuple[Rows, Rows]]:
    """The ordered pairs that differ in one row."""
    return ((a, b) for a, b in permutations(tables, 2) if (Counter(a) - Counter(b)).total() == 1)


def _run(kind: Any, domain: Domain, rows: Rows, budget: Allowance, ask: Any, noise: Any) -> Any:
    places = dict.fromkeys(range(len(domain.attributes)), np.array([*map(_place, rows)], np.uint16))
    table = replace(PackedTable.from_array(rows, domain), places=places)
    return ask(kind.open(table, Account(budget), noise))


def _costs(requests: Any, kind: Any, context: Context) -> Cases:
    shapes = [((0, 0), 2), ((3, 0), 2), ((0, 0, 0, 0), 1), ((2, 3), 1), ((0, 3, 2), 1), ((1, 0), 1)]
    shapes += context.size([], [((0, 0, 0), 3), ((2, 0, 3), 2), ((0, 3, 2, 0), 1)])
    scope = f"all neighbours of {len(shapes)} tiny shapes, yes/no and categorical, in ε and in ρ"
    yield Scope(scope, least=300)
    for (levels, size), pure in product(shapes, (True, False)):
        domain, tables = _tiny(levels, size)
        budget = Allowance(**{"epsilon" if pure else "rho": Fraction(2, 3)})
        for ask, defined in requests(domain, min(3, len(levels))):
            spies = {rows: RecordedNoise() for rows in tables}
            for rows, spy in spies.items():
                _run(kind, domain, rows, budget, ask, spy)
            values = {rows: defined(rows) for rows in tables}
            for one, other in _neighbours(tables):
                calls = spies[one].calls, spies[other].calls
                verdict = check_measurement(values[one], *calls, budget.amount, pure)
                yield all_of([verdict], categories=levels, table=one, neighbour=other)


def _law(kind: Any, domain: Domain, rows: Rows, ask: Any, low: int, high: int) -> Law:
    """Outputs are clipped to the range of the true values, beyond which no ratio grows."""
    run = partial(_run, kind, domain, rows, Allowance(epsilon=Fraction(1)), ask)
    run(spy := RecordedNoise())
    if spy.calls[0].law != "select":
        return exact_law(lambda noise: tuple(np.clip(run(noise), low, high).tolist()), high - low)
    [call] = spy.calls
    weights = {
        run(RecordedNoise(pick=i))[0]: ExpSum.of(1, s / call.spread)
        for i, s in enumerate(call.values)
    }
    return Law(weights, sum(weights.values(), ExpSum()))


def _laws(requests: Any, kind: Any, context: Context) -> Cases:
    yield Scope("every event, on all neighbours of tiny tables", least=9)
    for levels, size in [((0, 0), 1), ((3,), 1), *context.size([], [((0, 0), 2)])]:
        domain, tables = _tiny(levels, size)
        for ask, defined in requests(domain, 1):
            values = [value for rows in tables for value in defined(rows)]
            law = {r: _law(kind, domain, r, ask, min(values), max(values)) for r in tables}
            for one, other in _neighbours(tables):
                if one < other:  # The inequality is tested in both directions.
                    verdict = check_privacy(law[one], law[other], Fraction(1))
                    yield all_of([verdict], table=one, neighbour=other)


class _AddOrRemove(Kernel):
    """Its sensitivity is halved, as if a row were added and not replaced."""

    def _perturbed(self, measurement: str, moved: Sensitivity, *rest: Any, **asked: Any) -> Any:
        return super()._perturbed(
            measurement, Sensitivity(*(-(-m // 2) for m in moved)), *rest, **asked
        )


class _Generous(Kernel):
    """A part of the budget is four times what was charged for it."""

    def part(self, share: Any, step: str | None = None) -> Kernel:
        given = super().part(share, step)
        name = "epsilon" if given.allowance.is_pure else "rho"
        return _Generous(
            given._vault, Account(Allowance(**{name: 4 * given.allowance.amount})), None
        )


class _ForgetsRounds(Kernel):
    """Scores of several rounds are charged as those of one."""

    def choose(self, scores: Any, *arguments: Any, **options: Any) -> Any:
        scores._state = scores._state[0], 1
        return super().choose(scores, *arguments, **options)


class _IgnoresRepeats(Kernel):
    """A query that was drawn many times counts once."""

    def errors(self, *given: Any, **options: Any) -> Any:
        return super().errors(*given[:4])


class _IgnoresNegations(_IgnoresRepeats):
    """Only the queries themselves are examined, and none of their negated forms."""


class _SlightlyLow(Kernel):
    """Its squared sensitivity is a hundredth too low."""

    def _perturbed(self, measurement: str, moved: Sensitivity, *rest: Any, **asked: Any) -> Any:
        low = moved._replace(l2_squared=moved.l2_squared * 99 // 100)
        return super()._perturbed(measurement, low, *rest, **asked)


class _OneQuery(Kernel):
    """Queries that are not conjunctions get the noise of a single one."""

    def _perturbed(self, measurement: str, moved: Sensitivity, *rest: Any, **asked: Any) -> Any:
        return super()._perturbed(
            measurement, Sensitivity(1, 1) if self._kind else moved, *rest, **asked
        )


for name, requests, twins in (
    ("counts", _counts, [_AddOrRemove, _OneQuery]),
    ("parities", partial(_products, False), [_AddOrRemove]),
    ("residuals", partial(_products, True), [_AddOrRemove, _SlightlyLow]),
    ("negations", _negations, [_IgnoresNegations]),
    ("tables", _tables, [_AddOrRemove]),
    ("sums", _sums, [_AddOrRemove]),
    ("choice", _choice, [_ForgetsRounds]),
    ("errors", _errors, [_IgnoresRepeats]),
):
    for what, title, run, broken in (
        ("cost", "It adds noise to the right values, and pays for what a row moves", _costs, twins),
        ("law", "Exact probabilities of its answers are within e^ε", _laws, [_Generous]),
    ):
        if what == "law" and name in ("residuals", "sums"):
            continue  # Residuals are for Gaussian noise, and sums have too many outcomes to list.
        grade = exhaustive(f"kernel-{name}-{what}", f"kernel-{name}", title=title, subject=Kernel)
        check = grade(partial(run, requests))
        for twin in broken:
            fault = re.sub("_?([A-Z])", r"-\1", twin.__name__).lower()
            check.twin(f"kernel-{name}{fault}", twin.__doc__ or "", twin)
