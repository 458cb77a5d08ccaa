"""Parts with one fault each, for the checks that see only what comes out."""

import random
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from proofs_as_tests.broken import oracle as oracles
from proofs_as_tests.broken import reduction as reductions
from proofs_as_tests.check import Twin
from proofs_as_tests.targets import model, ours, skeleton
from spec.database import Database
from spec.protocols import NoiseSource, Synopsis
from spec.queries import Conjunctions, Query

Part = Callable[..., Any]

_PARTS: dict[str, tuple[Part, int]] = {
    "oracle": (model.oracle, 4),
    "reduction": (model.reduction, 5),
    "release": (skeleton.release, 2),
}
"""A sound form of each part, and the position of its argument ε."""


def _with_seed(part: Part, change: Callable[[int | None], int | None]) -> Part:
    def run(*arguments: Any, seed: int | None = None) -> Any:
        return part(*arguments, seed=change(seed))

    return run


def _with_argument(part: Part, position: int, change: Callable[[Any], Any]) -> Part:
    def run(*arguments: Any, noise: NoiseSource | None = None, seed: int | None = None) -> Any:
        changed = [change(a) if i == position else a for i, a in enumerate(arguments)]
        return part(*changed, noise=noise, seed=seed)

    return run


def _of_any_part(name: str, part: Part, epsilon: int) -> list[Twin]:
    kept = random.Random()
    faults = {
        "random": (
            "default-seed",
            "It uses the seed 42 when given none.",
            _with_seed(part, lambda seed: 42 if seed is None else seed),
        ),
        "fork": (
            "kept-generator",
            "It keeps a generator that forked workers copy.",
            _with_seed(part, lambda _: kept.getrandbits(64)),
        ),
        "seed": (
            "seed-ignored",
            "It takes a seed and ignores it.",
            _with_seed(part, lambda _: None),
        ),
        "nan": (
            "nan-clamped",
            "It caps ε, which turns NaN into the cap.",
            _with_argument(part, epsilon, lambda e: min(Fraction(1000), e)),
        ),
        "sampled-privacy": (
            "doubled-epsilon",
            "It spends 2ε.",
            _with_argument(part, epsilon, lambda e: 2 * e),
        ),
        "replay": (
            "overspends",
            "Its noisy calls add up to a hundredth more than ε.",
            _with_argument(part, epsilon, lambda e: e * Fraction(101, 100)),
        ),
    }
    return [
        Twin(f"{name}-{id}", f"{name}-{check}", fault, subject)
        for check, (id, fault, subject) in faults.items()
    ]


def _again(id: str, check: str) -> Twin:
    """A twin of a deeper check, which a check without injected noise must catch as well."""
    [twin] = (twin for twin in (*oracles.TWINS, *reductions.TWINS) if twin.id == id)
    return replace(twin, id=f"{id}-by-{check.partition('-')[2]}", check=check)


class _OneDraw:
    def __init__(self, noise: NoiseSource) -> None:
        self._noise, self._drawn = noise, list[int]()

    def laplace(self, counts: Sequence[int], *, sensitivity: int, scale: Fraction) -> list[int]:
        self._drawn = self._drawn or self._noise.laplace([0], sensitivity=1, scale=scale)
        return [count + self._drawn[0] for count in counts]


def _shared_noise(*arguments: Any, seed: int | None = None) -> Any:
    one_draw: Any = _OneDraw(ours.source(None, seed))
    return model.oracle(*arguments, noise=one_draw)


def _columns_seen(
    database: Database, way: int, epsilon: Fraction, seed: int | None = None
) -> Synopsis:
    seen = 0
    for item, _ in database.entries:
        seen |= item
    synopsis = skeleton.release(database, way, epsilon, seed=seed)
    return lambda asked: synopsis([query for query in asked if query & seen == query])


def _independent_columns(
    database: Database, way: int, epsilon: Fraction, seed: int | None = None
) -> Synopsis:
    shares = skeleton.release(database, 1, epsilon, seed=seed)

    def answer(query: Query) -> Fraction:
        product = Fraction(1)
        for share in shares([1 << i for i in range(database.columns) if query >> i & 1]):
            product *= share
        return product

    return lambda asked: list(map(answer, asked))


def _histogram(
    database: Database,
    way: int,
    epsilon: Fraction,
    noise: NoiseSource | None = None,
    seed: int | None = None,
) -> Synopsis:
    cells, queries = range(2**database.columns), Conjunctions(database.columns, way)
    counts = [database.weights[cell] for cell in cells]
    noisy = ours.source(noise, seed).laplace(counts, sensitivity=1, scale=1 / epsilon)
    return lambda asked: [
        Fraction(sum(noisy[c] for c in cells if queries.holds(q, c)), database.size) for q in asked
    ]


def _short(count: str, change: Callable[[int], int]) -> Part:
    def run(*arguments: Any) -> dict[str, int]:
        counts = skeleton.parameters(*arguments)
        return counts | {count: change(counts[count])}

    return run


TWINS = (
    *(twin for name, (part, place) in _PARTS.items() for twin in _of_any_part(name, part, place)),
    _again("oracle-no-budget", "oracle-budget"),
    _again("oracle-counts-calls", "oracle-budget"),
    _again("oracle-spent-as-too-close", "oracle-budget"),
    _again("oracle-fresh-noise", "oracle-repeats"),
    _again("oracle-narrow-margin", "oracle-margin"),
    _again("oracle-strict-comparison", "oracle-boundary"),
    _again("oracle-wide-margin", "oracle-labels"),
    _again("oracle-loud-noise", "oracle-failure-rate"),
    _again("oracle-true-margin", "oracle-replay"),
    _again("oracle-counts-calls", "oracle-vectors"),
    _again("step-4-as-printed", "aggregate-vectors"),
    Twin(
        "parameters-one-threshold-short",
        "parameters-vectors",
        "It has k − 1 thresholds.",
        _short("thresholds", lambda k: k - 1),
    ),
    _again("reduction-step-4-as-printed", "reduction-accuracy"),
    _again("reduction-flipped-labels", "reduction-labels"),
    _again("reduction-label-without-mass", "reduction-evaluations"),
    Twin(
        "oracle-shared-noise", "oracle-separate-noise", "All queries get one draw.", _shared_noise
    ),
    Twin(
        "reduction-loose-budget",
        "reduction-budget",
        "The oracle's budget is b_total for each threshold.",
        _with_argument(model.reduction, 4, lambda s: replace(s, b_total=s.b_total * s.thresholds)),
    ),
    Twin(
        "release-learnt-columns",
        "release-shape",
        "It answers only about columns in which it has seen a 1.",
        _columns_seen,
    ),
    Twin(
        "release-independent-columns",
        "release-accuracy",
        "It multiplies the columns' shares.",
        _independent_columns,
    ),
    Twin(
        "release-add-or-remove",
        "release-replay",
        "Its histogram has the sensitivity of adding a row, and a replacement moves two cells.",
        _histogram,
    ),
    Twin(
        "parameters-ninety",
        "parameters-subsample",
        "n' is that of Lemma 4.3, without the 7² for the oracle's tolerance.",
        _short("subsample_size", lambda size: size // 49),
    ),
    Twin(
        "parameters-floor",
        "parameters-thresholds",
        "k is rounded down.",
        _short("thresholds", lambda k: k - 1),
    ),
    Twin(
        "parameters-log-ten",
        "parameters-draws",
        "b_iter has a logarithm to base 10.",
        _short("b_iter", lambda draws: draws * 43 // 100),
    ),
    Twin(
        "parameters-sampling-budget",
        "parameters-budget",
        "It has the budget of Theorem 4.10 for evaluation access too.",
        lambda a, b, g, e, size, base, _: skeleton.parameters(a, b, g, e, size, base, "sampling"),
    ),
    Twin(
        "parameters-thirty",
        "parameters-rows",
        "The rows have the 30 of equation 5 for the 210 of equation 8.",
        _short("min_rows", lambda rows: rows // 7),
    ),
)
