"""Which of a release's answers its page draws.

The choice reads only the release, so it costs no privacy. Where the release keeps its measurements,
each count has the narrow interval of its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from math import prod

import numpy as np

from impl.queries.domain import Attribute
from impl.queries.kinds import IN_BITS
from impl.releases.asking.contingency import value_text
from impl.releases.asking.counts import Count, adding_up, within
from impl.releases.release import Release
from impl.text.safe_text import readable

MOST_BARS = 30
_MOST_CHARTS = 24
_MOST_PAIRS = 4
_PAIRS_AMONG = 16
_MOST_PAIR_CELLS = 400
_MOST_CHOSEN_CELLS = 20_000
_MOST_ACROSS = 10
_ENDS = (1, 2, 4, 6, 8)


@dataclass(frozen=True)
class Bar:
    """One answer, under the `group` of bars that share all but their last value."""

    group: str
    label: str
    share: float
    count: Count


@dataclass(frozen=True)
class Chart:
    """Bars on one axis, which runs from 0 to `end`. `note` says what was left out.

    In a chart of several columns, `heading` is the one whose values label the bars. A `grid` is
    shown as a cross-table, with that column across.
    """

    title: str
    bars: Sequence[Bar]
    end: int
    note: str = ""
    heading: str = ""
    grid: bool = False


def single_charts(release: Release) -> list[Chart]:
    """The yes/no columns in one chart, and a chart for each of the first other columns."""
    if release.only_guesses:
        return []
    if release.asked.kind in IN_BITS:
        bits, size = release.asked.queries.bits, release.asked.size
        asked = [f"{q:0{bits}b}"[::-1] for q in islice(release.asked.members, MOST_BARS)]
        bars = [Bar("", a.query, a.estimate, release.as_count(a)) for a in release.answers(asked)]
        count = f"2^{bits}" if size >> bits else f"{size:,}"
        note = f"The first {MOST_BARS} of {count}." * (size > MOST_BARS)
        return [_chart(release, "Rows that pass each test", bars, note)]
    domain = release.domain
    labels = release.asked.language.labels

    def shares(a: int, names: Sequence[str]) -> list[Bar]:
        answers = release.answers(labels[domain.starts[a] : domain.starts[a + 1]])
        counts: Sequence[Count] = list(map(release.as_count, answers))
        if domain.attributes[a].levels:
            counts = adding_up(answers, counts, release.rows, keep_zeros=bool(domain.impossible))
        if release.measurements:
            own = zip(counts, map(release.as_estimate, answers), strict=True)
            counts = [within(count, estimate, release.rows) for count, estimate in own]
        cells = zip(names, answers, counts, strict=True)
        return [Bar("", readable(name), answer.estimate, count) for name, answer, count in cells]

    columns = [(a, domain.attributes[a]) for a in _main_columns(release)]
    binary = [(a, column) for a, column in columns if column.levels is None]
    bars = [bar for a, column in binary[:MOST_BARS] for bar in shares(a, [column.name])]
    note = f"The first {MOST_BARS} of {len(binary):,} such columns." * (len(binary) > MOST_BARS)
    charts = [_chart(release, "Yes, in each yes/no column", bars, note)] if bars else []
    for a, column in [(a, column) for a, column in columns if column.levels][:_MOST_CHARTS]:
        charts.append(_chart(release, readable(column.name), shares(a, column.levels or ())))
    return charts


def joint_charts(release: Release) -> list[Chart]:
    """The pairs, among the first columns, that are furthest from being independent.

    Where marginals were chosen, these are those instead: each whole, as many as there is room for.
    """
    if release.marginals:
        charts, room = [], _MOST_CHOSEN_CELLS
        for table, cells in zip(release.marginals.tables, release.marginals.cells, strict=True):
            if cells <= room:
                room -= cells
                charts.append(_chosen(release, [release.domain.attributes[a] for a in table]))
        return charts
    if (release.way or 1) == 1 or release.only_guesses:
        return []
    pairs = itertools.combinations(release.domain.attributes[:_PAIRS_AMONG], 2)
    small = [pair for pair in pairs if prod(len(a.values) for a in pair) <= _MOST_PAIR_CELLS]
    ranked = sorted(small, key=lambda pair: -_dependence(release, pair))[:_MOST_PAIRS]
    return [_joint(release, sorted(pair, key=lambda a: len(a.values))) for pair in ranked]


def left_out(release: Release) -> int:
    """How many columns with categories get no chart."""
    columns = (release.domain.attributes[a] for a in _main_columns(release))
    return max(0, sum(column.levels is not None for column in columns) - _MOST_CHARTS)


def _main_columns(release: Release) -> Sequence[int]:
    every, chosen = range(len(release.domain.attributes)), release.marginals
    return [a for a in every if chosen is None or chosen.covers([a])]


def _dependence(release: Release, pair: Sequence[Attribute]) -> float:
    answers = release.table([a.name for a in pair]).answers
    shares = np.reshape([answer.estimate for answer in answers], (len(pair[0].values), -1))
    return float(np.abs(shares - np.outer(shares.sum(axis=1), shares.sum(axis=0))).sum())


def _chosen(release: Release, columns: Sequence[Attribute]) -> Chart:
    """A large table is a grid, across which runs the longest column that fits, or the shortest."""
    if len(columns) == 1 or prod(len(a.values) for a in columns) <= MOST_BARS:
        return _joint(release, columns, _MOST_CHOSEN_CELLS)
    across = max(columns, key=lambda a: n if (n := len(a.values)) <= _MOST_ACROSS else -n)
    ordered = sorted(columns, key=lambda a: a is across)
    return replace(_joint(release, ordered, _MOST_CHOSEN_CELLS), grid=True)


def _joint(release: Release, columns: Sequence[Attribute], most: int = MOST_BARS) -> Chart:
    table = release.table([a.name for a in columns], each=release.measurements is not None)
    names, bars = list(map(readable, table.columns)), []
    for cell, answer, count in zip(table.cells, table.answers, table.counts, strict=True):
        outer = (f"{name}: {value_text(v)}" for name, v in zip(names, cell[:-1], strict=False))
        bars.append(Bar(", ".join(outer), value_text(cell[-1]), answer.estimate, count))
    return replace(_chart(release, " × ".join(names), bars, most=most), heading=names[-1])


def _chart(
    release: Release, title: str, bars: Sequence[Bar], note: str = "", most: int = MOST_BARS
) -> Chart:
    if len(bars) > most:
        note = f"The largest {MOST_BARS} of {len(bars):,}."
        largest = sorted(range(len(bars)), key=lambda i: -bars[i].share)[:MOST_BARS]
        bars = [bars[i] for i in sorted(largest)]
    longest = max(1, *(bar.count.high or bar.count.count for bar in bars))
    ends = (digit * 10**power for power in itertools.count() for digit in _ENDS)
    return Chart(title, bars, min(release.rows, next(e for e in ends if e >= longest)), note)
