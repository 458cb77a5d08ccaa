"""A release as one self-contained page for those who receive it: no script, nothing to fetch."""

import math
from fractions import Fraction
from functools import partial
from itertools import groupby
from statistics import median_high

from impl.releases import summaries
from impl.releases.asking.contingency import interval, percentage
from impl.releases.release import Release
from impl.releases.summaries import TOO_WIDE, bound, confidence, in_units
from impl.releases.terms import decimal_text
from impl.text.safe_text import readable
from privlearn.reports.release_charts import joint_charts, left_out, single_charts
from privlearn.reports.release_text import commands
from privlearn.reports.templates import environment

_MOST_NAMES = 200
_LONGEST_TEXT = 120
_WEAK = 10  # From this epsilon on, the odds may move more than 20,000-fold.


def page(release: Release, *, title: str | None = None, source: str | None = None) -> str:
    """The guarantee in plain words, the main tables as charts, and what not to conclude."""
    templates, stated = environment(), release.accuracy
    templates.filters |= {
        "commas": "{:,}".format,
        "groups": lambda bars: [(k, list(g)) for k, g in groupby(bars, lambda bar: bar.group)],
        "interval": interval,
        "percentage": partial(percentage, alpha=stated.alpha),
        "short": _short,
    }
    epsilon, delta = release.privacy.total
    singles, joints = single_charts(release), joint_charts(release)
    counts = (bar.count for chart in singles + joints for bar in chart.bars)
    reaches = [
        -((low - high) // 2) for *_, low, high in counts if low is not None and high is not None
    ]
    names = [readable(attribute.name) for attribute in release.domain.attributes]
    return templates.get_template("release_page.html").render(
        release=release,
        title=readable((title or "").strip() or f"Statistics from {release.rows:,} {release.unit}"),
        source=readable((source or "").strip()),
        each=release.measurements is not None,
        typical=median_high(reaches or [0]),
        summaries=summaries,
        not_private=[line.partition(": ")[2] for line in (release.warning or "").splitlines()],
        large_delta=summaries.delta_warning(release),
        one="row" if release.unit == "rows" else "person",
        epsilon=decimal_text(epsilon, up=True),
        delta=decimal_text(delta, up=True) if delta else None,
        factor=None if epsilon >= _WEAK else _factor(epsilon),
        points=bound(100 * stated.alpha),
        reach=in_units(stated.alpha, release.rows, release.unit),
        confidence=confidence(stated),
        is_too_wide=stated.alpha >= TOO_WIDE,
        has_intervals=bool(reaches),
        singles=singles,
        joints=joints,
        more_charts=left_out(release),
        names=names[:_MOST_NAMES],
        more_names=max(0, len(names) - _MOST_NAMES),
        draws_rows=hasattr(release.synopsis, "sample_rows"),
        commands=commands(release, "release.json", has_page=True),
    )


def _factor(epsilon: Fraction) -> str:
    """e^epsilon, rounded up."""
    return decimal_text(Fraction(math.exp(epsilon)) * (1 + Fraction(1, 10**12)), up=True)


def _short(text: str) -> str:
    """Both ends of a long text, since either may be what tells it from its neighbours."""
    half = _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[:half]}…{text[-half:]}"
