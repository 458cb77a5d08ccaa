"""A cheap look at a case's outputs: which guesses to try, and how well they promise to do.

Nothing here can make a verdict wrong, only weak.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

import numpy as np

from proofs_as_tests.audit.betting import rough_evidence
from proofs_as_tests.audit.contrasts import Contrast, Outside, Statistic
from proofs_as_tests.audit.events import Event
from proofs_as_tests.audit.features import (
    Cell,
    Condition,
    Digits,
    Entry,
    Feature,
    Lookup,
    Projection,
    Summary,
    Weighted,
)
from proofs_as_tests.audit.outputs import Batch, Floats
from proofs_as_tests.audit.plans import Case, Guess

_ENTRIES, _KEPT, _MOST_FITTED = 6, 3, 72
_SELDOM_WRONG = 3.5  # From this loss on, a private mechanism's outputs lie far apart too.


@dataclass(frozen=True)
class Screened:
    """Three views of how suspect a case is, and the `guesses` to confirm.

    `evidence` is the log wealth that the best guess would have won on the `runs` so far.
    `separation` is how surely the inputs' outputs lie further apart than the claim allows, which
    shows in a handful of runs. `forecast` is the gain a run, if the noise is as small as it looks.
    """

    runs: int
    guesses: tuple[Guess, ...]
    evidence: float
    separation: float
    forecast: float


@dataclass(frozen=True)
class _Row:
    """A feature that was picked from about `rivals`, or else `fitted` to half of the outputs."""

    feature: Feature
    rivals: float = 1
    fitted: bool = False


def screen(case: Case, pooled: Batch, *, low_bits: bool) -> Screened:
    """Study outputs that came from the first and the second input in turn."""
    with np.errstate(all="ignore"):
        half = pooled.size // 4 * 2
        rows = [*_plain_rows(case, pooled, low_bits), *_fitted_rows(case, pooled, half)]
        values = np.array([row.feature.compute(pooled) for row in rows], dtype=np.float64)
        fitted = np.array([row.fitted for row in rows])
        values[fitted, :half] = np.nan
        samples = np.where(fitted, pooled.size - half, pooled.size) / 2
        luck = np.log([row.rivals for row in rows])
        evidence, conditions = best_cuts(values, samples, *case.promise)
        totals = evidence.sum(axis=1) * np.where(fitted, 1.5, 1) - luck
        guesses = []
        for index in np.argsort(-totals, kind="stable")[:_KEPT]:
            first, second = (
                Event((_condition(rows[index].feature, *cut),)) if gain > 0 else None
                for cut, gain in zip(conditions[index], evidence[index], strict=True)
            )
            better = (first, None) if evidence[index, 0] > evidence[index, 1] else (None, second)
            guesses += [Guess((first, second)), Guess(better)] if first or second else []
        forecast, natural = _forecast(case, pooled)
        at_edges, beyond = _clipping(case, pooled)
        forecast, natural = max(forecast, at_edges), natural + beyond
        apart = separation(values[:, ::2], values[:, 1::2], case.promise[0]) - luck
        apart *= case.promise[0] < _SELDOM_WRONG
    kept = tuple(dict.fromkeys([*guesses, *natural]))
    return Screened(pooled.size, kept, float(totals.max()), float(apart.max()), forecast)


def _condition(feature: Feature, above: float, cut: float) -> Condition:
    if isinstance(feature, Condition):
        return feature if above else Condition(feature.of, "is not", feature.value)
    return Condition(feature, ">" if above else "<=", float(cut))


def best_cuts(values: Floats, samples: Floats, loss: float, slack: float) -> tuple[Floats, Floats]:
    """For each row and input: the most evidence from a threshold, and its (above, cut)."""
    order = np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    known = ~np.isnan(ordered)
    below = np.array([np.cumsum(known & (order % 2 == side), axis=1) for side in (0, 1)])
    counts = np.concatenate([below[:, :, :-1], below[:, :, -1:] - below[:, :, :-1]], axis=2)
    evidence = rough_evidence(counts, counts[::-1], samples[:, None], loss, slack)
    evidence *= np.tile(ordered[:, 1:] > ordered[:, :-1], 2)
    above, place = np.divmod(evidence.argmax(axis=2).T, values.shape[1] - 1)
    low, high = (np.take_along_axis(ordered, place + step, axis=1) for step in (0, 1))
    return evidence.max(axis=2).T, np.stack([above, low / 2 + high / 2], axis=2)


def separation(first: Floats, second: Floats, loss: float) -> Floats:
    """About −ln p of a t-test that the means are no further apart than a biased coin's."""
    sizes, means, squares = [], [], []
    for side in (first, second):
        sizes.append((~np.isnan(side)).sum(axis=1))
        means.append(np.nansum(side, axis=1) / sizes[-1])
        squares.append(np.nansum((side - means[-1][:, None]) ** 2, axis=1))
    freedom = sizes[0] + sizes[1] - 2
    gap = np.abs(means[0] - means[1])
    deviation = np.sqrt((squares[0] + squares[1] + (gap / 20) ** 2) / freedom)
    excess = np.maximum(gap / deviation - 2 * math.sinh(min(loss, 20) / 2), 0)
    t_squared = excess**2 * sizes[0] * sizes[1] / (freedom + 2)
    return np.asarray(np.nan_to_num(freedom / 2 * np.log1p(t_squared / freedom), posinf=0))


def _plain_rows(case: Case, pooled: Batch, low_bits: bool) -> Iterator[_Row]:
    """Entries, recurring values, and statistics of all the entries."""
    columns, width = pooled.columns, pooled.width
    chosen = atoms = np.arange(width)
    if width > _ENTRIES:
        apart = separation(columns[:, ::2], columns[:, 1::2], 0)
        chosen = np.argsort(-apart, kind="stable")[:_ENTRIES]
        bits = columns.view(np.uint64)
        ties = [(np.diff(np.sort(bits[:, s::2]), axis=1) == 0).sum(axis=1) for s in (0, 1)]
        symbols = np.isnan(columns).sum(axis=1)
        atoms = np.unique([0, (ties[0] - ties[1]).argmax(), (ties[1] - ties[0]).argmax()])
        atoms = np.union1d(atoms, [np.minimum(symbols, pooled.size - symbols).argmax()])
    yield from (_Row(Entry(int(index)), width) for index in chosen)
    for index in atoms.tolist():
        codes, places = np.unique(columns[index].view(np.uint64), return_inverse=True)
        counts = np.array([np.bincount(places[side::2], minlength=len(codes)) for side in (0, 1)])
        evidence = rough_evidence(counts, counts[::-1], pooled.size / 2, *case.promise)
        for best in {int(side.argmax()) for side in evidence * (counts > 1) if side.any()}:
            value = pooled.labels.get(int(codes[best]), float(codes.view(np.float64)[best]))
            rivals = width * (1 + int((counts.sum(axis=0) > 1).sum()))
            yield _Row(Condition(Entry(index), "is", value), rivals)
    if low_bits:
        yield from (_Row(Digits(Entry(int(index)), "lowest bit"), 2) for index in chosen[:2])
    if case.expected is None:
        yield from (_Row(Summary(name), 3) for name in ("sum", "minimum", "maximum", "range"))
        return
    first, second = map(tuple, case.expected)
    for name in get_args(Statistic) if len(first) > 1 else ("exact", "remainder", "spread"):
        yield _Row(Contrast(name, first, second), 1 if name == "nearer" else 3)


def _fitted_rows(case: Case, pooled: Batch, half: int) -> Iterator[_Row]:
    """Scores learnt from the first `half` outputs, and the difference of two entries."""
    columns = np.nan_to_num(pooled.columns)
    if case.expected is not None and len(case.expected[0]) <= pooled.width:
        centres = np.array(case.expected, dtype=np.float64).T
    else:
        centres = np.array([np.median(columns[:, s : max(2, half) : 2], axis=1) for s in (0, 1)]).T
    noise = columns[: len(centres)] - np.tile(centres, pooled.size // 2)
    gap = centres[:, 0] - centres[:, 1]

    # Two entries with the same noise, or with opposite noise, have the same mark.
    marks = noise @ np.sin(np.arange(1.0, pooled.size + 1) ** 2)
    order = np.argsort(np.abs(marks))
    size, moved = np.abs(marks)[order], (gap * np.sign(marks))[order]
    for at in np.flatnonzero((np.diff(size) < 1e-7 * size[1:]) & (np.diff(moved) != 0))[:1]:
        one, other = int(order[at]), int(order[at + 1])
        sign = float(np.sign(marks[one] * marks[other]))
        yield _Row(Weighted(((1.0, Entry(one)), (-sign, Entry(other)))), 3)

    if half < 8:
        return
    early = Batch(pooled.columns[:, :half], pooled.form, pooled.labels)
    cells, places = np.unique(Cell().compute(early), return_inverse=True)
    votes = np.bincount(places, np.resize([1.0, -1.0], half)) / (np.bincount(places) + 1)
    yield _Row(Lookup(Cell(), tuple(cells.tolist()), tuple(votes.tolist())), 2, fitted=True)
    if len(centres) < 2 or not gap.any():
        return
    first, second = (tuple(side.tolist()) for side in centres.T)
    weights = 1 / (np.abs(noise[:, :half]).mean(axis=1) + np.abs(gap).max() / 100)
    yield _Row(Contrast("nearer", first, second, tuple(weights.tolist())), 2, fitted=True)
    if len(centres) <= min(_MOST_FITTED, half / 1.5):
        covariance = np.cov(noise[:, :half])
        covariance += np.eye(len(gap)) * (1e-4 * (gap @ gap) + 1e-10 * covariance.trace())
        if np.isfinite(covariance).all():
            direction = np.linalg.solve(covariance, gap)
            yield _Row(Projection(tuple((direction / np.abs(direction).max()).tolist())), 2, True)


def _clipping(case: Case, pooled: Batch) -> tuple[float, list[Guess]]:
    """The gain a run, if the noise piles up at an end: the support then moves with the data."""
    if not case.additive or case.expected is None or len(case.expected[0]) > pooled.width:
        return 0.0, []
    centres = np.array(case.expected, dtype=np.float64).T
    gap = np.abs(centres[:, 0] - centres[:, 1])
    noise = pooled.columns[: len(gap)] - np.tile(centres, pooled.size // 2)
    if not gap.any() or not np.isfinite(noise).all():
        return 0.0, []
    slack, ends, share = gap[gap > 0].min() / 4, [], 0.0
    for sign in (-1, 1):
        short = (sign * noise).max() - sign * noise
        is_at = short <= 1e-3 * slack
        # An output that is clamped piles up too, but at a noise of its own for each input.
        is_pile = is_at[:, ::2].any() and is_at[:, 1::2].any() and is_at.mean() < 1 / 4
        is_pile = is_pile and is_at.sum() >= 3 + (short < np.abs(noise).mean() / 8)[~is_at].sum()
        ends.append(sign * float((sign * noise).max() + slack if is_pile else np.inf))
        share += is_pile * is_at.mean()
    if not share:
        return 0.0, []
    score = Outside(*map(tuple, case.expected), *ends)  # type: ignore[arg-type]
    guess = Guess((Event((Condition(score, ">", 0.0),)), Event((Condition(score, "<=", -1.0),))))
    shown = -math.expm1(-share * np.count_nonzero(gap) / 2)
    return shown * math.log1p(math.exp(-case.promise[0])), [guess]


def _forecast(case: Case, pooled: Batch) -> tuple[float, list[Guess]]:
    """What the likelihood ratio would gain a run, were each entry's noise Laplace on its own."""
    if not case.additive or case.expected is None or len(case.expected[0]) > pooled.width:
        return 0.0, []
    centres = np.array(case.expected, dtype=np.float64).T
    gap = np.abs(centres[:, 0] - centres[:, 1])
    noise = np.abs(pooled.columns[: len(gap)] - np.tile(centres, pooled.size // 2))[gap > 0]
    if not noise.size or not np.isfinite(noise).all():
        return 0.0, []
    loss, rate = case.promise[0], math.asinh(1 / (float(noise.mean()) + 1e-3))
    score = Contrast("nearer", *map(tuple, case.expected))  # type: ignore[arg-type]
    guesses = [
        Guess((Event((Condition(score, ">", cut),)), Event((Condition(score, "<=", -cut),))))
        for cut in {min((loss + more) / rate, 0.98 * float(gap.sum())) for more in (0.3, 1.0)}
    ]
    if not centres[:, 0].any():  # Noise that is kept above 0 crowds just there.
        near = (Condition(score, ">", share * float(gap.sum())) for share in (0.9, 0.8))
        guesses += [Guess((Event((condition,)), None)) for condition in near]
    shifts = gap * rate / (1 + 2 / math.sqrt(noise.size))
    mean = float((shifts + np.expm1(-shifts)).sum())
    grid = np.linspace(-4, 4, 33)
    ratios = np.minimum(mean + math.sqrt(2 * mean) * grid, min(float(shifts.sum()), 30))
    gains = rough_evidence(1 / (1 + np.exp(-ratios)), 1 / (1 + np.exp(ratios)), 0, loss, 0)
    gains *= ratios > loss + 20 * case.promise[1]
    return float(np.average(gains, weights=np.exp(-(grid**2) / 2))), guesses
