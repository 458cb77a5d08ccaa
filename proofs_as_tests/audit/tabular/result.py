"""What an audit from a schema found, in words and as JSON."""

import dataclasses
import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from proofs_as_tests.audit.tabular.columns import Row
from proofs_as_tests.audit.verdict import FORMAT_VERSION, IN_LAST_BITS, INCONCLUSIVE
from proofs_as_tests.targets.plain import printable

_ADJACENCIES = {"replace": "one row replaced", "add-remove": "one row added or removed"}
_SHOWN_ROWS = 14


def claim_in_words(epsilon: float, delta: float, adjacency: str) -> str:
    """The claim with its adjacency."""
    slack = f", delta = {delta:g}" if delta else ""
    return f"epsilon = {epsilon:g}{slack}, with {_ADJACENCIES[adjacency]} ({adjacency})"


@dataclass(frozen=True)
class TableAuditResult:
    """With probability at least `confidence`, the true ε at `delta` is ≥ `epsilon_lower_bound`.

    `verdict` is `violated`, `no-violation-found` or `inconclusive`. The event in `description` came
    `counts[i]` times in `runs[i]` fresh runs on the table `pair[i]`. Those two are `distance`
    neighbours apart, and share all but the rows `changed[i]`. `script` shows a violation.

    `power` is the least multiple of ε at which the same target was refuted, if it was at any. With
    none, or with parts of the output `unread`, there is no pass. `last_bits_only` says that the
    violation is in the last bits of floats, and that none was found in the numbers as ideal reals.
    """

    verdict: str
    target: str
    epsilon: float
    delta: float
    adjacency: str
    confidence: float
    epsilon_lower_bound: float
    columns: tuple[str, ...]
    pairs_tried: int
    pairs_made: int
    total_samples: int
    fewest_runs: int
    seconds: float
    seed: int
    low_bits: bool
    environment: str
    notes: tuple[str, ...] = ()
    power: float | None = None
    unread: tuple[str, ...] = ()
    last_bits_only: bool = False
    title: str = ""
    pair: tuple[tuple[Row, ...], ...] = ()
    changed: tuple[tuple[Row, ...], ...] = ()
    distance: int = 1
    description: str = ""
    counts: tuple[int, ...] = ()
    runs: tuple[int, ...] = ()
    opposite: str = ""
    script: str = ""

    @property
    def violated(self) -> bool:
        """Whether the claim is refuted."""
        return self.verdict == "violated"

    @property
    def headline(self) -> str:
        """The verdict and the claim, in one sentence."""
        claim = claim_in_words(self.epsilon, self.delta, self.adjacency)
        if self.violated:
            where = IN_LAST_BITS if self.last_bits_only else ""
            return f"Violated{where}: the target does not keep its claim of {claim}."
        if self.verdict == "inconclusive":
            return f"{INCONCLUSIVE} {claim}."
        return f"No violation found of the claim {claim}."

    def facts(self) -> dict[str, str]:
        """The report's lines, by their labels."""
        shown = math.floor(self.epsilon_lower_bound * 1e3) / 1e3
        bound = shown if (shown > self.epsilon) == self.violated else self.epsilon_lower_bound
        counts = "{0:,} of {2:,} fresh runs on the first table, {1:,} of {3:,} on the second"
        group = f", for which the claim allows {self.distance} times its epsilon"
        facts = {
            "target": self.target,
            "lower bound": f"epsilon >= {bound}, at {100 * self.confidence:.12g}% confidence",
            "tables": self.title + group * (self.distance > 1),
            "event": self.description,
            "counts": counts.format(*self.counts, *self.runs) if self.counts else "",
            "and also": self.opposite,
            "power": "" if self.violated else self._power(),
            "effort": f"{self.total_samples:,} runs in {self.seconds:.1f} s, on {self.pairs_tried} "
            f"of {self.pairs_made} pairs of tables, seed {self.seed}",
            "low bits": "" if self.low_bits else "ignored: numbers were taken as ideal reals",
            "environment": self.environment,
        }
        return {label: printable(text) for label, text in facts.items() if text}

    def listing(self, side: int) -> list[tuple[bool, int, list[str]]]:
        """A table's rows: whether it is a changed one, how often it repeats, and its cells."""
        rows, changed = self.pair[side], self.changed[side]
        other = self.pair[1 - side]
        common = len(rows) - len(changed)
        is_last = rows[common:] == changed and rows[:common] == other[:common]
        marked = [(at >= common if is_last else at < len(changed), r) for at, r in enumerate(rows)]
        return [
            (mark, len(list(same)), ["(missing)" if x is None else printable(str(x)) for x in row])
            for (mark, row), same in groupby(marked)
        ]

    def to_json(self) -> dict[str, Any]:
        """The report that `privlearn audit --json` writes."""
        tables = [[dict(zip(self.columns, row, strict=True)) for row in t] for t in self.pair]
        return {"format_version": FORMAT_VERSION, **dataclasses.asdict(self), "pair": tables}

    def __str__(self) -> str:
        lines = [self.headline, *(f"  {label:<12} {text}" for label, text in self.facts().items())]
        for side, name in enumerate(("first", "second") if self.violated else ()):
            size = f"{len(self.pair[side])} row{'s' * (len(self.pair[side]) != 1)}"
            lines += ["", f"The {name} table, of {size}:", *self._drawn(side)]
        return "\n".join([*lines, *([""] if self.notes else []), *map(printable, self.notes)])

    def _drawn(self, side: int) -> list[str]:
        rows = [["", *map(printable, self.columns), ""]]
        for mark, times, cells in self.listing(side):
            rows.append([">" * mark, *cells, f"({times} times)" * (times > 1)])
        if len(rows) > _SHOWN_ROWS:
            rows[_SHOWN_ROWS - 5 : -4] = [["", *["..."] * len(self.columns), ""]]
        widths = [max(1, *map(len, cells)) for cells in zip(*rows, strict=True)]
        return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

    def _power(self) -> str:
        if self.power is None:
            return "none shown: the target was not refuted when called with a greater epsilon"
        return f"the same target was refuted when called with {self.power:g} times the epsilon"
