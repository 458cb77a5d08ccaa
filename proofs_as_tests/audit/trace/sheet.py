"""A trace's result and budget sheet: each line that draws noise, and its share of the loss."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from proofs_as_tests.audit.trace.accountant import Charge
from proofs_as_tests.audit.trace.examiner import ACCOUNTED, DIVERGED, OPAQUE, OVERSPENT, Finding
from proofs_as_tests.audit.trace.losses import Loss
from proofs_as_tests.audit.trace.tape import CHOSEN, Site

UNBOUNDED = 1e6
"""The `loss` that stands for no bound."""

STOPPED = (
    "The trace found a loss that no alignment of the noise explains, and fresh runs did not "
    "confirm it as an event on the outputs. Check the line that is named, or allow more samples."
)
_NO_NOISE = "no noise was seen that is added to, or chooses by, anything of the table"


@dataclass(frozen=True)
class Line:
    """The target draws `draws` values of this `law` here, in one run on the worst pair.

    `needed_scale` would spend just the claim, if every line's noise changed by the same factor.
    """

    file: str
    line: int
    share: float
    law: str = ""
    draws: int = 0
    scale: float | None = None
    needed_scale: float | None = None

    def cells(self) -> list[str]:
        """The row of the sheet."""
        scales = ("-" if x is None else f"{x:.4g}" for x in (self.scale, self.needed_scale))
        return [
            f"{Path(self.file).name}:{self.line}",
            self.law,
            f"{self.draws:,}",
            *scales,
            f"{self.share:.0%}",
        ]


@dataclass(frozen=True)
class Trace:
    """`loss` is the greatest traced loss, as a multiple of the claim, found in `calls` calls."""

    status: str
    loss: float | None = None
    sites: Sequence[Line] = ()
    reason: str = ""
    calls: int = 0
    part: str = ""

    HEADINGS = ("line", "law", "draws", "scale", "needed", "share")

    @property
    def stops(self) -> bool:
        """Whether it forbids a pass."""
        return self.status in (OVERSPENT, DIVERGED)

    @property
    def summary(self) -> str:
        """In one clause."""
        if self.status == OPAQUE:
            return f"opaque, so sampling decides: {self.reason}"
        where = f" at {self.sites[0].cells()[0]}" if self.sites else ""
        if self.status == DIVERGED:
            return f"diverged{where}: {self.reason}"
        assert self.loss is not None
        size = "has no bound" if self.loss >= UNBOUNDED else f"is {self.loss:.3g} of the claim"
        most = f", most of it{where}" * (self.status == OVERSPENT)
        return f"{self.status}: the greatest traced loss {size}{most}{self.reason}"

    def sheet(self) -> list[str]:
        """The budget sheet in aligned columns, if there is one."""
        rows = [self.HEADINGS, *(line.cells() for line in self.sites if line.law)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] if rows[1:] else []


def trace_of(
    found: Finding | None, opaque: Sequence[Finding], settings: str, delta: float, calls: int
) -> Trace:
    """The trace that a finding gives. With none, the commonest reason why."""
    if found is None:
        reasons = Counter(each.reason for each in opaque).most_common(1) or [(_NO_NOISE, 0)]
        return Trace(OPAQUE, reason=reasons[0][0], calls=calls)
    settings = settings and f" ({settings})"
    sites = list(dict.fromkeys(charge.step.site for charge in found.charges))
    if found.status == DIVERGED:
        lines = [Line(*_telling(found.site, sites), 1.0)] if found.site else []
        return Trace(DIVERGED, None, lines, found.reason + settings, calls)
    assert found.status in (ACCOUNTED, OVERSPENT)
    lines = _lines(found, sites, delta)
    return Trace(found.status, min(found.loss, UNBOUNDED), lines, settings, calls)


def _lines(found: Finding, sites: Sequence[Site], delta: float) -> list[Line]:
    """The dearest first. A draw from no line of the target counts in the shares, but has no row."""
    places = {site: _telling(site, sites) if site else ("", 0) for site in sites}
    rows: dict[tuple[tuple[str, int], str], list[Charge]] = {}
    for charge in found.charges:
        law = "choice" if charge.step.law in CHOSEN else charge.step.law
        rows.setdefault((places[charge.step.site], law), []).append(charge)
    weights = {
        key: min(sum((charge.loss for charge in charges), Loss()).weight(delta), UNBOUNDED)
        for key, charges in rows.items()
    }
    lines = []
    for (place, law), weight in sorted(weights.items(), key=lambda item: -item[1]):
        scales = np.abs(np.concatenate([charge.step.scales for charge in rows[place, law]]))
        share = weight / sum(weights.values())
        if place[0] and law != "choice":
            scale = float(np.median(scales))
            needed = scale * found.loss if scale and weight and math.isfinite(found.loss) else None
            lines.append(Line(*place, share, law, len(scales), scale, needed))
        elif place[0] and weight:
            lines.append(Line(*place, share, law, int(scales.sum())))
    return lines


def _telling(site: Site, sites: Sequence[Site]) -> tuple[str, int]:
    """The innermost line of a site that no other site has: the caller of a shared helper."""
    others = {place for other in sites if other != site for place in other}
    return next((place for place in site if place not in others), site[0])
