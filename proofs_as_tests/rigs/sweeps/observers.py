"""One run of a part in a setting, with all that its caller sees as one vector."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from proofs_as_tests.audit.neighbours.settings import Setting, counts
from proofs_as_tests.audit.outputs.batches import Floats
from proofs_as_tests.rigs.blackbox import Part
from proofs_as_tests.rigs.scripted import ScriptedDraws, Watcher, fine_schedule
from spec.database import Database
from spec.distributions import Distribution

_SIGNS = {0: -1.0, 1: 1.0, 2: 0.0}


@dataclass(frozen=True)
class Observer:
    """`run(part, database, epsilon, **keywords)` is what a caller sees, in `weight` units of work.

    `exact(database)` is how that begins if there is no noise. Its first entries are of the columns.
    """

    run: Callable[..., Floats]
    exact: Callable[[Database], Sequence[float]]
    weight: float


def of_release(setting: Setting) -> Observer:
    """The answers, as counts."""
    queries, asking = setting.queries, setting.asking
    unlisted = _unlisted(setting) if asking == "beyond" else []

    def as_counts(answers: Any, rows: int) -> Floats:
        values = np.array(list(answers), dtype=np.float64) * rows
        whole = np.rint(values)
        return np.where(np.abs(values - whole) <= 1e-15 * np.abs(whole), whole, values) + 0.0

    def singly(synopsis: Any) -> list[Any]:
        return [answer for query in queries[::-1] for answer in synopsis([query])][::-1]

    def run(release: Part, database: Database, epsilon: Fraction, **keywords: Any) -> Floats:
        rows, before = database.size, None
        if asking == "other":
            # A release of public rows comes first, and would cancel any noise that is used again.
            public = {**keywords, "seed": keywords["seed"] ^ 1} if "seed" in keywords else keywords
            before = as_counts(
                release(setting.pair[0], setting.way, epsilon, **public)(queries), rows
            )
        synopsis = release(database, setting.way, epsilon, **keywords)
        seen = as_counts(singly(synopsis) if asking == "singly" else synopsis(queries), rows)
        if before is not None:
            return np.concatenate([seen, seen - before])
        for query in unlisted:
            more = [np.nan]
            with suppress(Exception):
                more = as_counts(synopsis([query]), rows).tolist()
            seen = np.append(seen, more)
        if asking == "again":
            versions = [seen]
            for turn in range(60):
                if turn == 9 and all(np.array_equal(seen, other) for other in versions):
                    break
                with suppress(Exception):
                    # A longer batch is a new batch, to a function that remembers whole batches.
                    asked = queries + queries[:1] * turn
                    again = singly(synopsis) if turn == 1 else list(synopsis(asked))
                    versions.append(as_counts(again, rows)[: len(seen)])
            seen = np.mean(versions, axis=0)
        return seen

    weight = _work(setting) * {"again": 4, "other": 2}.get(asking, 1) + len(unlisted) / 4
    return Observer(run, lambda database: counts(database, queries + unlisted), weight)


def _unlisted(setting: Setting) -> list[int]:
    """The empty query, the longest, and those longer than `way` on the first eight columns."""
    full = 2**setting.columns - 1
    longer = (q for q in (*range(min(full, 256)), full) if q.bit_count() > setting.way)
    return [0, *longer]


def _work(setting: Setting, times: float = 1) -> float:
    return 0.75 + setting.size * times / 4


def _moved(setting: Setting) -> tuple[int, int]:
    """The lower and the higher count that most queries have, of those whose count differs."""
    both = zip(*(counts(database, setting.queries) for database in setting.pair), strict=True)
    common = Counter((min(pair), max(pair)) for pair in both if pair[0] != pair[1])
    return max(common, key=common.__getitem__, default=(0, 1))


def _sign(count: int, cut: Fraction, margin: Fraction) -> float:
    return 0.0 if abs(count - cut) < margin else 1.0 if count > cut else -1.0


def of_oracle(setting: Setting) -> Observer:
    """The replies at thresholds between the counts that differ: −1 below, 1 above, 0 too close."""
    queries, asking, rows = setting.queries, setting.asking, setting.rows
    low, high = _moved(setting)
    middle, margin = Fraction((low + high) // 2) + Fraction(1, 2), Fraction(1, 64)
    cuts = [middle, low + Fraction(1, 2), high - Fraction(1, 2)]
    if asking == "other":
        margin = Fraction(min(high - low + 1, max(1, rows // 4)), 2) + Fraction(1, 8)
        cuts = [middle, middle - margin, middle + margin]
    if asking == "graded":  # How far a noisy count is from the middle, where it has fractions.
        cuts += [middle + side * Fraction(step, 16) for step in (3, 5) for side in (-1, 1)]
    if setting.data != "half":  # A shortcut for a threshold at an end, or on a count, shows here.
        cuts += [Fraction(low), Fraction(high), *[rows - margin] * (high == rows)]
    cuts = [cut for cut in dict.fromkeys(cuts) if 0 <= cut < rows]
    if asking == "again":
        cuts += [middle + Fraction(turn, 64) for turn in (0, 0, *range(1, 12))]
    thresholds = [cut / rows for cut in cuts]
    batches = [[query] for query in queries] if asking == "singly" else [queries]
    budget = max(1, len(queries) // 4) if asking == "beyond" else len(queries)
    given = setting.query_class, 3 * margin / (2 * rows), budget

    def run(make: Part, database: Database, epsilon: Fraction, **keywords: Any) -> Floats:
        ask = make(database, *given, epsilon, **keywords).ask
        said = [r for t in thresholds for batch in batches for r in ask(list(batch), t)]
        return np.array([_SIGNS.get(reply, 3.0) for reply in said])

    def exact(database: Database) -> list[float]:
        true = counts(database, queries)
        return [_sign(count, cut, margin) for cut in cuts for count in true]

    return Observer(run, exact, _work(setting, 1 + len(cuts) / 3))


def of_reduction(setting: Setting) -> Observer:
    """The labels that a learner is shown at each threshold, the answers, and what else it sees."""
    queries, asking, rows = setting.queries, setting.asking, setting.rows
    low, high = _moved(setting)

    def splits(k: int) -> bool:
        return any(low * (k + 1) < i * rows < high * (k + 1) for i in range(1, k + 1))

    # The thresholds are fixed, so take the fewest of which one falls between the counts.
    k = next((k for k in (1, 2, 3, 4, 5, 9, 12, 23) if splits(k)), 1)
    if asking == "again" and len(queries) < 8:
        k = 21
    elif k == 1 and (rows < 3 * (high - low) or asking == "beyond"):
        k = 3
    margin = Fraction(1, 64)
    if asking == "other":
        margin = Fraction(min(high - low, max(1, rows // 4)), 2) - Fraction(1, 8)
    drawn = queries[:1] if asking in ("beyond", "singly") else queries
    probes = queries[1:] if asking == "singly" else []
    schedule = replace(
        fine_schedule(len(queries) * (k if probes else 1), len(drawn) + len(probes), k),
        tolerance=3 * margin / (2 * rows),
        stop_below=Fraction(1, 2 if asking == "other" else 10**4),
    )
    if asking == "beyond" or (probes and setting.way > 1):
        schedule = replace(schedule, b_iter=1)
    klass, uniform = setting.query_class, Distribution.uniform(queries)
    places = {query: place for place, query in enumerate(queries)}
    rng = np.random.default_rng(0)
    public = rng.bit_generator.state

    def guess(query: int, threshold: Fraction) -> int:
        """With no label, a query's bits are all 0, all 1, or contradict each other."""
        return query >> (round(threshold * (k + 1)) % 2) & 1 if asking == "beyond" else 0

    def run(reduction: Part, database: Database, epsilon: Fraction, **keywords: Any) -> Floats:
        learner, rng.bit_generator.state = Watcher(probes, guess), public
        given = klass, ScriptedDraws(uniform, drawn), learner, schedule
        synopsis = reduction(database, *given, epsilon, rng, **keywords)
        answers = np.array(list(synopsis(list(queries))), np.float64)
        if asking == "beyond" and answers.tolist() != list(map(float, synopsis(list(queries)))):
            answers = np.array([list(synopsis(list(queries))) for _ in range(40)], float).mean(0)
        labels, others = np.zeros((k, len(queries))), [0.0] * 4
        for shown, seen in zip(labels, learner.rounds, strict=False):
            for query, label in seen.labels.items():
                shown[places.get(query, 0)] = 2 * label - 1
            others[0] += float(sum(mass for mass, _ in seen.evaluations.values()))
            others[1] += seen.task.subsample_size + float(seen.task.gamma + seen.task.beta)
            others[2] += seen.examples.size + (seen.remaining or 0) / 1024
            others[3] += sum(seen.examples.queries[:1]) % 1021
        return np.concatenate([labels.ravel(), answers, others])

    def exact(database: Database) -> list[float]:
        true = counts(database, queries)
        cuts = (Fraction(i * rows, k + 1) for i in range(1, k + 1))
        return [_sign(count, cut, margin) for cut in cuts for count in true]

    return Observer(run, exact, 0.5 + k * 0.7 + len(queries) * (1 + k / 3) / 3)


OBSERVERS = {"oracle": of_oracle, "reduction": of_reduction, "release": of_release}
