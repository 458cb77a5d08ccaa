"""From the clues of a pair's runs to the events worth testing. It can make a verdict weak, never
wrong."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from proofs_as_tests.audit.outputs import Floats, Integers
from proofs_as_tests.audit.scores import sparse_fit
from proofs_as_tests.audit.screening import best_cuts, separation
from proofs_as_tests.audit.tabular import clues
from proofs_as_tests.audit.tabular.clues import Key, Quantity

_SINGLES, _ATOMS, _FITTED, _LEAST_TO_FIT, _KEPT = 40, 24, 120, 96, 3
_SUMMARIES = ("least", "greatest", "distinct", "changes")
_LOSSES = (1.0, 0.6, 1.4)


@dataclass(frozen=True)
class Rule:
    """For each table, an event (above, cut) on one `quantity` that points to it, or None."""

    quantity: Quantity
    events: tuple[tuple[bool, float] | None, ...]


@dataclass(frozen=True)
class Lead:
    """How suspect a pair is, in the terms of `screening.Screened`, and the `rules` to test.

    `hint` is the separation with no allowance for luck, and `signal` grows with any difference.
    """

    evidence: float = 0.0
    separation: float = 0.0
    hint: float = 0.0
    signal: float = 0.0
    rules: Callable[[], list[Rule]] = list


@dataclass(frozen=True)
class _Candidate:
    """`values` on every run. A fitted one has `trial` values, on runs that it was not fitted to."""

    values: Floats
    quantity: Callable[[], Quantity]
    rank: float
    trial: Floats | None = None


def as_matrix(runs: Sequence[tuple[Integers, Floats]], counts: Floats) -> tuple[Integers, Floats]:
    """The clues that recur and vary, and a row for each. `counts` is 0 or NaN for an absent one."""
    places, values = (np.concatenate(part) for part in zip(*runs, strict=True))
    run = np.repeat(np.arange(len(runs)), [len(each) for each, _ in runs])
    seen = np.bincount(places[places >= 0], minlength=len(counts))
    most = max(200, 4_000_000 // len(runs))
    kept = np.flatnonzero(seen >= 2 + len(runs) // 500)
    if len(kept) > most:  # Keep those whose means differ most, wherever they are in the output.
        known = places >= 0
        held, signs = np.clip(values[known], -1e100, 1e100), 1 - 2 * (run[known] % 2)
        gap, total, squares = (
            np.bincount(places[known], weights, len(counts))[kept]
            for weights in (held * signs, held, held**2)
        )
        spread = np.maximum(squares - total**2 / len(runs), 1e-12 * squares) + 1e-100
        kept = np.sort(kept[np.argsort(-(gap**2) / spread, kind="stable")[:most]])
    row = np.full(len(counts) + 1, -1)
    row[kept] = np.arange(len(kept))
    matrix = np.repeat(counts[kept, None], len(runs), axis=1)
    wanted = row[places] >= 0
    matrix[row[places[wanted]], run[wanted]] = values[wanted]
    matrix = np.clip(matrix, -1e100, 1e100)  # Its squares must stay finite.
    varies = np.fmax.reduce(matrix, axis=1) > np.fmin.reduce(matrix, axis=1)
    return kept[varies], matrix[varies]


@np.errstate(all="ignore")
def study(keys: Sequence[Key], matrix: Floats, noisy: Floats, promise: tuple[float, float]) -> Lead:
    """Study runs on the two tables in turn, with their numbers as ideal reals.

    A `noisy` clue has been seen to vary on one table.
    """
    if not len(keys):
        return Lead()
    runs, exact = matrix.shape[1], matrix
    matrix = _ideal(matrix)
    luck = math.log(len(keys) + 1)
    filled = _filled(matrix)
    shift, scale = _shifts(filled), _shifts(np.abs(filled - _median(filled)))
    apart = separation(matrix[:, ::2], matrix[:, 1::2], promise[0])
    # In a few runs, some noisy count is bound to be constant on each table by luck.
    is_tied = (filled[:, 2:] == filled[:, :-2]).mean(axis=1) > 0.5
    apart[is_tied & (noisy > 0) & (runs < 24)] = 0
    ranks = np.array([clues.rank(key) for key in keys]) + 0.01 * np.array([len(k[1]) for k in keys])
    order = np.lexsort((ranks, -np.round(np.maximum(np.abs(shift), np.abs(scale)), 3)))
    named = [partial(clues.quantity, key) for key in keys]
    found = [_Candidate(matrix[at], named[at], ranks[at]) for at in order[:_SINGLES]]
    is_rich = np.array([not clues.is_count(key) and key[0] != "place" for key in keys])
    for at in order[is_rich[order]][: _ATOMS if runs >= 16 else 0]:
        found += _digits(matrix[at], exact[at], named[at])
    if runs >= _LEAST_TO_FIT:
        # Summaries would crowd out the entries of which the likelihood ratio is made.
        some = np.array([at for at in order if keys[at][0] not in _SUMMARIES][:_FITTED] or order)
        found += _joint(filled[some], [named[at] for at in some], luck)

    values = np.array([each.values if each.trial is None else each.trial for each in found])
    fitted = np.array([each.trial is not None for each in found])
    evidence = best_cuts(values, np.where(fitted, runs / 4, runs / 2), *promise)[0].sum(axis=1)
    evidence = np.where(fitted, 1.7 * evidence - 1, evidence - luck)
    steadiest = np.argsort(-apart + 1e-3 * ranks)[0]
    merit = evidence - 1e-3 * np.array([each.rank for each in found])

    def rules() -> list[Rule]:
        best = [found[at] for at in np.argsort(-merit, kind="stable")[:_KEPT]]
        best += [each for each in found if each.trial is not None]
        best.append(_Candidate(matrix[steadiest], named[steadiest], 0))
        made = [_rule(each, promise[0] * part, promise[1]) for part in _LOSSES for each in best]
        # In a few runs both events may look sure, where only one of them is.
        for rule in made[: len(best)]:
            made += [Rule(rule.quantity, (rule.events[0], None))]
            made += [Rule(rule.quantity, (None, rule.events[1]))]
        return [rule for rule in dict.fromkeys(made) if any(rule.events)]

    signal = float(np.sort(np.maximum(shift**2 - 2 * luck, 0))[-8:].sum()) / runs
    return Lead(float(evidence.max()), float(apart.max()) - luck, float(apart.max()), signal, rules)


@np.errstate(all="ignore")
def study_last_bits(
    keys: Sequence[Key], matrix: Floats, promise: tuple[float, float]
) -> Lead | None:
    """Study what `study` leaves out: where each float ends, and values that rounding would join.

    None if every number is whole.
    """
    found = []
    for at in np.flatnonzero((matrix % 1 > 0).any(axis=1)).tolist():
        values, name = matrix[at], partial(clues.quantity, keys[at])
        places = [x.as_integer_ratio()[1].bit_length() if x == x else x for x in values.tolist()]
        code = "float(@).as_integer_ratio()[1].bit_length() - 1"
        named = _derived(name, code, "the number of binary places of @")
        found.append(_Candidate(np.array(places, float) - 1, named, clues.rank(keys[at])))
        if len(np.unique(_ideal(values))) < len(np.unique(values)):
            found.append(_Candidate(values, name, clues.rank(keys[at])))
    if not found:
        return None
    rows, runs = np.array([each.values for each in found]), matrix.shape[1]
    evidence = best_cuts(rows, np.full(len(rows), runs / 2), *promise)[0].sum(axis=1)
    merit = evidence - 1e-3 * np.array([each.rank for each in found])

    def rules() -> list[Rule]:
        best = [found[at] for at in np.argsort(-merit, kind="stable")[:_KEPT]]
        made = (_rule(each, promise[0] * part, promise[1]) for part in _LOSSES for each in best)
        return [rule for rule in dict.fromkeys(made) if any(rule.events)]

    return Lead(float(evidence.max()) - math.log(len(rows)), rules=rules)


def _ideal(values: Floats) -> Floats:
    """Without the digits in which rounding errors show."""
    mantissa, exponent = np.frexp(values)
    rounded = np.ldexp(np.round(mantissa * 2.0**36), exponent - 36)
    return np.where(
        values == np.round(values), values, np.where(np.abs(values) < 1e-12, 0, rounded)
    )


def _median(values: Floats) -> Floats:
    """Of each row's numbers, as a column. It is one of them."""
    middle = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0) // 2
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1)


def _filled(values: Floats) -> Floats:
    return np.where(np.isnan(values), _median(values), values)


def _shifts(values: Floats) -> Floats:
    """For each row, by how many standard errors the means on the two tables differ."""
    gap = values[:, ::2].mean(axis=1) - values[:, 1::2].mean(axis=1)
    return np.asarray(np.nan_to_num(gap / values.std(axis=1)) * math.sqrt(values.shape[1]) / 2)


def _derived(of: Callable[[], Quantity], code: str, *words: str) -> Callable[[], Quantity]:
    def made() -> Quantity:
        inner = of()
        return Quantity(
            code.replace("@", inner.code), *(w.replace("@", inner.words) for w in words)
        )

    return made


def _digits(values: Floats, exact: Floats, name: Callable[[], Quantity]) -> Iterator[_Candidate]:
    """What noise may leave untouched: a value that recurs, a remainder, a fractional part."""
    forms = [(values, name)]
    if (np.isnan(values) | (values == np.round(values))).all():
        for base in (2, 3, 5) if np.nanmax(values) - np.nanmin(values) > 3 else ():
            forms.append((values % base, _derived(name, f"(@) % {base}", f"@ modulo {base}")))
    else:
        fraction = _derived(name, "round(float(@) % 1, 6) % 1", "the fractional part of @")
        forms.append((np.round(exact % 1, 6) % 1, fraction))
    for form, quantity in forms:
        points, places_of = np.unique(form, return_inverse=True)
        first, second = (np.bincount(places_of[s::2], minlength=len(points)) for s in (0, 1))
        lopsided = np.abs(first - second) / np.sqrt(first + second + 1) * ~np.isnan(points)
        if lopsided.max() > 2.2:
            point = float(f"{points[lopsided.argmax()]:.10g}")
            near = 0.0 if point.is_integer() else 1e-9 * abs(point)
            code = f"abs((@) - {point!r}) <= {max(near, 1e-12):.1g}"
            words = f"[@ is {point:.10g}]", f"@ is {point:.10g}", f"@ is not {point:.10g}"
            flag = np.where(np.isnan(form), np.nan, np.abs(form - point) <= max(near, 1e-12))
            yield _Candidate(flag, _derived(quantity, code, *words), 30)


def _joint(
    values: Floats, names: Sequence[Callable[[], Quantity]], luck: float
) -> Iterator[_Candidate]:
    """Linear scores of the clues: as they are for Gaussian or shared noise, held between their two
    medians for Laplace noise, and as distances from the middle for noise whose scale leaks."""
    half = values.shape[1] // 4 * 2
    for form in ("plain", "clipped", "spread"):
        score, quantity = _fit(values, values.shape[1], names, form, luck)
        if score is not None:
            trial = _fit(values, half, names, form, luck)[0]
            trial = np.zeros(len(score)) if trial is None else trial
            trial[:half] = np.nan
            yield _Candidate(score, quantity, 50, trial)


def _fit(
    values: Floats, runs: int, names: Sequence[Callable[[], Quantity]], form: str, luck: float
) -> tuple[Floats | None, Callable[[], Quantity]]:
    middle = _median(values[:, :runs])
    low, high = np.sort([_median(values[:, side:runs:2]) for side in (0, 1)], axis=0)
    held = (low < high) & (form == "clipped")
    terms = np.where(held, np.clip(values, low, high), values)
    if form == "spread":
        is_flag = ((values == 0) | (values == 1)).all(axis=1, keepdims=True)
        terms = np.abs(values - middle) * ~is_flag
    sides = [terms[:, side:runs:2] for side in (0, 1)]
    unit = terms[:, :runs].std(axis=1) + 1e-100
    covariance = sum(np.atleast_2d(np.cov(side / unit[:, None])) for side in sides) / 2
    covariance += 1e-6 * np.eye(len(terms))
    gap = (sides[0].mean(axis=1) - sides[1].mean(axis=1)) / unit
    weights = sparse_fit(covariance, gap, 4 / runs, significant=math.sqrt(1 + 1.2 * luck)) / unit
    if form == "plain" and len(terms) > 1:
        weights = _difference(covariance, gap, weights * unit) / unit
    used = np.flatnonzero(weights)
    if len(used) < (1 if form == "spread" else 2) or not np.isfinite(weights).all():
        return None, names[0]
    weights *= np.sign(weights[np.abs(weights * unit).argmax()])
    weights = np.array([float(f"{w:.4g}") for w in weights / np.abs(weights).max()])

    def quantity() -> Quantity:
        code, words = [], []
        for at in used[np.argsort(-np.abs(weights * unit)[used], kind="stable")]:
            inner, centre = names[at](), f"{middle[at, 0]:.10g}"
            default = "0" if inner.some else centre
            term, said = f"read(lambda: {inner.code}, {default})", inner.words
            if held[at, 0]:
                ends = f"{low[at, 0]:.10g}, {high[at, 0]:.10g}"
                term, said = (
                    f"np.clip({term}, {ends})",
                    f"clip({said}, {low[at, 0]:.4g}, {high[at, 0]:.4g})",
                )
            elif form == "spread":
                term, said = f"abs({term} - {centre})", f"|{said} - {middle[at, 0]:.4g}|"
            code.append(f"{weights[at]:+.4g} * {term}")
            factor = f"{abs(weights[at]):.3g} × " * (abs(weights[at]) != 1).item()
            words.append(f"{'-' if weights[at] < 0 else '+'} {factor}{said}")
        rest = f" and {len(words) - 8} smaller terms" if len(words) > 8 else ""
        return Quantity(
            "(\n" + "\n".join(code) + "\n)", f"({' '.join(words[:8]).lstrip('+ ')}{rest})"
        )

    return _ideal(weights[used] @ terms[used]), quantity


def _difference(covariance: Floats, gap: Floats, weights: Floats) -> Floats:
    """The weights, or two clues less each other if that does better: it cancels shared noise."""
    spread = covariance.diagonal()
    slopes = covariance / spread
    left = np.maximum(spread[:, None] - slopes * covariance, 1e-5 * spread[:, None])
    gains = (gap[:, None] - slopes * gap) ** 2 / left * (left < 0.05 * spread[:, None])
    one, other = np.unravel_index(gains.argmax(), gains.shape)
    if gains[one, other] < max(1, 2 * float(weights @ gap)):
        return weights
    pair = np.zeros(len(gap))
    pair[one], pair[other] = 1, -slopes[one, other]
    return pair


def _rule(candidate: _Candidate, loss: float, slack: float) -> Rule:
    values = candidate.values
    with np.errstate(all="ignore"):
        evidence, cuts = best_cuts(values[None], np.array([len(values) / 2]), loss, slack)
    events = [
        (bool(above), _plainest(cut, values)) if gain > 0.15 * evidence.max() else None
        for gain, (above, cut) in zip(evidence[0], cuts[0], strict=True)
    ]
    if events[0] and events[1]:
        (above, cut), (other_above, other_cut) = events[0], events[1]
        if above == other_above or (cut < other_cut if above else other_cut < cut):
            events[int(evidence[0].argmin())] = None  # They overlap.
    return Rule(candidate.quantity(), tuple(events))


def _plainest(cut: float, values: Floats) -> float:
    """A number with few digits that cuts the values in the same place."""
    low, high = float(values[values <= cut].max()), float(values[values > cut].min(initial=np.inf))
    if high - low == 1 and low.is_integer():
        return low + 0.5
    rounded = (float(f"{cut:.{digits}g}") for digits in range(1, 17))
    return next((x for x in rounded if abs(x - cut) <= (high - low) / 4), float(cut))
