"""A learner for parities: every hypothesis is a threshold of one and the same few weighted rows.

A row's share of the table is a Fourier coefficient of the answers, so the common rows can be found
one batch at a time, by matching pursuit. The Sieve looks for them in the labels of one threshold,
which keep one bit of each answer; this has all of them. It is a heuristic, with no bound.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import compress

import numpy as np
from scipy.special import ndtri

from impl.models.hypotheses import as_bits
from impl.models.mixture import Floats
from impl.models.weighted_rows import WeightedRows
from impl.queries.bits import odd_overlaps
from impl.reduction.labels import Brackets, Fitter, Labels
from impl.reduction.learners.parity_vote import walsh_hadamard
from impl.reduction.learners.rows import least_squares
from impl.reduction.learners.sieve import Subspace, checked_bits
from spec.errors import InputError
from spec.queries import Item, Parities, QueryClass

_ROUNDS, _NEW, _MOST_ROWS = 16, 32, 256
_TRANSFORMED = 18  # On up to this many columns, every row is a candidate.
_MOST_POINTS, _CLEAR = 256, 25  # A subspace needs this ratio of signal to noise, in variance.
_FALSE_SHARE = 0.05  # About this share of the rows that are kept may be noise.


class HeavyRowLearner(Fitter):
    """Learns the thresholds of parities, under a budgeted plan."""

    first_try, chooses, stages = 50_000, 30_000, 1
    noise = Fraction(1, 3)  # A weight is a mean over all the queries, which may each be rough.

    def require(self, queries: QueryClass) -> None:
        if not isinstance(queries, Parities):
            raise InputError("The learner 'heavy-rows' learns only parities. Use this class's own.")
        checked_bits(queries)

    def fit_thresholds(
        self, queries: QueryClass, labels: Labels, rng: np.random.Generator
    ) -> WeightedRows:
        """Searches propose rows. Random queries alone judge and weigh them."""
        assert isinstance(queries, Parities)
        width, known = queries.columns, labels.examples()
        singles = labels.evaluate(labels.possible([1 << i for i in range(width)]))
        majority = sum(compress(singles.queries, singles.middles > 1 / 2))
        spaces = list(_subspaces(width, known, labels, rng))
        known += labels.evaluate(labels.unlabelled(labels.remaining, rng))
        answers, shares = known.middles, known.importance / known.importance.sum()
        rows: list[Item] = []
        weights, constant = np.zeros(0), float(shares @ answers)
        missed = answers - constant
        for done in range(_ROUNDS):
            # The standard error of a mean. Unless every query was asked, other rows add to it.
            noise = labels.noise * math.sqrt(shares @ shares)
            error = max(noise, math.sqrt(shares**2 @ missed**2)) if labels.chosen else noise
            heavy: Iterable[int] = (
                rng.choice(len(rows), 2, p=weights / weights.sum()) if rows else []
            )
            centres = {0, majority, *(rows[i] for i in heavy)}
            searches = list(_searches(width, known.queries, shares * missed, rows, centres))
            for space, asked in spaces:
                left = asked.middles - constant - odd_overlaps(asked.queries, rows, width) @ weights
                searches.append((space.heavy(left, _NEW), _NEW * len(spaces) * (done + 1)))
            new = set[Item]()
            for tried, rivals in searches:
                # As in Benjamini and Hochberg's rule, the bar falls as more rows are found.
                bar = -ndtri(_FALSE_SHARE * min(1, (len(rows) + 1) / rivals)) * error
                odd = odd_overlaps(known.queries, tried, width).astype(np.float32)
                new.update(compress(tried, (shares * missed) @ odd > bar * odd.std(axis=0) + 1e-12))
            if new <= set(rows) or len(rows) >= _MOST_ROWS:
                break
            rows = sorted({*rows, *new})
            values = odd_overlaps(known.queries, rows, width).astype(np.float32)
            weights = least_squares(values.T, answers, shares)
            constant = float(shares @ (answers - values @ weights))
            missed = answers - constant - values @ weights
            rows, weights = list(compress(rows, weights)), weights[weights > 0]
        # Rows that were not found are odd half the time, unless the answers clearly say otherwise.
        if abs((unbiased := (1 - weights.sum()) / 2) - constant) < 3 * error:
            constant = unbiased
        return WeightedRows.rounded(queries, constant, rows, weights)


def _subspaces(
    width: int, known: Brackets, labels: Labels, rng: np.random.Generator
) -> Iterator[tuple[Subspace, Brackets]]:
    """The Sieve's queries find a heavy row anywhere, if the answers vary far more than the noise.

    There are two if the queries allow, since two rows seldom share a bucket in both.
    """
    for _ in range(2 if width > _TRANSFORMED else 0):
        space, most = Subspace(width, rng), 4 * labels.remaining // (5 * (width + 1))
        while 2 * len(space.points) <= min(most, _MOST_POINTS):
            space.double()
        asked, signal = space.queries(), known.middles.var() - labels.noise**2
        is_clear = len(space.points) >= 4 and len(space.points) * signal > _CLEAR * labels.noise**2
        if is_clear and labels.possible(asked) == asked and len(set(asked)) == len(asked):
            yield space, labels.evaluate(asked)


def _searches(
    width: int, queries: Sequence[int], missed: Floats, rows: Sequence[Item], centres: set[Item]
) -> Iterator[tuple[list[Item], int]]:
    """The rows that follow what is `missed` best, and the number that they were the best of.

    The common rows of a real table lie near one another. So one search is over those within one
    column of a known row, or within two of a centre. On a narrow table another is over all rows.
    """
    steps = [*(1 << i for i in range(width)), 0]
    starts = sorted({*rows, *(centre ^ step for centre in centres for step in steps)})
    signed = ((1 - 2 * as_bits(queries, width + 1)) * missed[:, None]).astype(np.float32)
    # A row's sign on a query is that of its start, times that of its step.
    edges = 2 * odd_overlaps(queries, starts, width).T.astype(np.float32) @ signed - signed.sum(0)
    best = np.argsort(-edges, axis=None)[: 2 * _NEW].tolist()
    yield [starts[i // len(steps)] ^ steps[i % len(steps)] for i in best], edges.size // 2
    if width <= _TRANSFORMED:
        spectrum = walsh_hadamard(np.bincount(queries, missed, 1 << width).astype(np.float64))
        yield np.argsort(spectrum)[:_NEW].tolist(), 1 << width
