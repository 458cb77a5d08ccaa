"""What an audit found, in words and as JSON."""

import dataclasses
import json
import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from proofs_as_tests.audit.events import Event
from proofs_as_tests.targets.plain import printable

FORMAT_VERSION = 2
LEAST_SAMPLES_A_PAIR = 200
_LONGEST_INPUT = 400
_LONGEST_INLINE = 600
_LONGEST_SHOWN = 1500
_TOO_LONG = "too long to show: run with --json FILE, or read the result's attribute `replay`"

INCONCLUSIVE = "Inconclusive: this run could have missed a blatant violation of the claim"
IN_LAST_BITS = ", in the last bits of floats alone"
LAST_BITS = (
    "The leak is in the last bits of floats. With the numbers taken as ideal reals, the search "
    "found no violation. Add exact noise to integers, or audit the design alone "
    "with --no-low-bits."
)
NEVER_VARIED = (
    "The output never varied, so there was nothing to read. Return what would be published."
)
TOKENS = "text that never recurs, such as an id or encoded data"


def unread_note(unread: Sequence[str]) -> str:
    """Says which parts of the output were not read, and what to do."""
    return (
        f"Not read, so a leak there would be missed: {'; '.join(unread)}. Return what is published "
        "as numbers, text, lists, dicts, arrays or frames, and a large output a part at a time."
    )


@dataclass(frozen=True)
class AuditResult:
    """With probability at least `confidence`, the true ε at `delta` is ≥ `epsilon_lower_bound`.

    The `event` came `counts[0]` times on `pair[0]` and `counts[1]` times on `pair[1]`, in `samples`
    fresh outputs on each. `risk` is the error probability at which the bound was computed from
    those counts, and is at most 1 − `confidence`.

    Two figures say what the run could have seen, and are None if nothing. `detectable_epsilon` is
    the least true ε that an event as frequent as this one would have exposed 9 times in 10.
    An event rarer than `rarest_visible` cannot refute the claim with these samples, even if it is
    impossible on the neighbour.

    A run that has `doubts` about its power, or left parts of the output `unread`, is no pass.
    `last_bits_only` says that the violation is in the last bits of floats, and that none was found
    in the numbers as ideal reals.
    """

    epsilon: float
    delta: float
    confidence: float
    epsilon_lower_bound: float
    pair: tuple[Any, Any]
    event: Event
    description: str
    examples: tuple[str, ...]
    counts: tuple[int, int]
    samples: int
    risk: float
    detectable_epsilon: float | None
    rarest_visible: float | None
    pairs_tried: int
    total_samples: int
    low_bits: bool
    seed: int
    replay: str = ""
    unread: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    last_bits_only: bool = False

    @property
    def violated(self) -> bool:
        """Whether the claim is refuted."""
        return self.epsilon_lower_bound > self.epsilon

    @property
    def verdict(self) -> str:
        """`violated`, `no-violation-found` or `inconclusive`."""
        if self.violated:
            return "violated"
        return "inconclusive" if self.unread or self.doubts else "no-violation-found"

    def to_json(self) -> dict[str, Any]:
        """The report that `privlearn audit --json` writes."""
        fields = {part.name: getattr(self, part.name) for part in dataclasses.fields(self)}
        report = {"format_version": FORMAT_VERSION, "verdict": self.verdict, **fields}
        return {key: _plain(value) for key, value in report.items()} | {
            "event": _plain(dataclasses.asdict(self.event))
        }

    def __str__(self) -> str:
        claim = f"epsilon = {self.epsilon:g}" + (f", delta = {self.delta:g}" if self.delta else "")
        shown = math.floor(self.epsilon_lower_bound * 1e5) / 1e5
        bound = shown if (shown > self.epsilon) == self.violated else self.epsilon_lower_bound
        rows = [
            ("lower bound", f"epsilon >= {bound}, at {100 * self.confidence:.12g}% confidence"),
            ("input", _brief(self.pair[0])),
            ("neighbour", _brief(self.pair[1])),
            ("event", self.description),
            ("for example", ", ".join(self.examples[: 5 if len(str(self.examples)) < 90 else 1])),
            (
                "counts",
                "{:,} against {:,}, in {:,} fresh samples each".format(*self.counts, self.samples),
            ),
            (
                "effort",
                f"{self.total_samples:,} samples, {self.pairs_tried} pair(s), seed {self.seed}",
            ),
            ("low bits", "" if self.low_bits else "ignored: numbers were taken as ideal reals"),
            ("replay", self.replay if len(self.replay) <= _LONGEST_SHOWN else _TOO_LONG),
        ]
        where = IN_LAST_BITS if self.last_bits_only else ""
        headline = {
            "violated": f"Violated{where}: the mechanism does not keep its claim of {claim}.",
            "inconclusive": f"{INCONCLUSIVE} {claim}.",
            "no-violation-found": f"No violation found of the claim {claim}.",
        }[self.verdict]
        notes = [unread_note(self.unread)] if self.unread else []
        notes += [LAST_BITS] if self.last_bits_only else self.doubts
        notes += self._limits() if self.verdict == "no-violation-found" else []
        facts = [f"  {name:<12} {printable(text)}" for name, text in rows if text]
        return "\n".join([headline, *facts, *map(printable, notes)])

    def _limits(self) -> list[str]:
        seen = (
            "On this event, no violation could have been confirmed with these samples."
            if self.detectable_epsilon is None
            else "On an event as frequent as this one, a true epsilon of "
            f"{math.ceil(self.detectable_epsilon * 1e4) / 1e4} would be caught 9 times in 10."
        )
        return [
            seen,
            "This is no proof. Rare events escape any sampling test: here, all those rarer than "
            f"{self.rarest_visible:.1e}.",
            "So do inputs that were not tried, and events that the search did not find.",
        ]


def replay_command(result: AuditResult, mechanism: object, report: str | None = None) -> str:
    """A command that recounts the result's event on its pair, with no search.

    An event too long for a command line is read from the `report` file, which holds the pair too;
    with no report, the command searches that one pair again.
    Where no command can name the mechanism or the inputs, it is a Python call instead.
    """
    samples = max(2 * result.samples, LEAST_SAMPLES_A_PAIR)
    settings = {"epsilon": result.epsilon, "delta": result.delta, "confidence": result.confidence}
    settings |= {"samples": samples, "seed": result.seed}
    pairs = _as_json([result.pair])
    if not isinstance(mechanism, str) or pairs is None:
        listed = ", ".join(f"{name}={value}" for name, value in settings.items())
        switch = "" if result.low_bits else ", low_bits=False"
        return f"audit(mechanism, [result.pair], event=result.event, {listed}{switch})"
    event = _as_json(dataclasses.asdict(result.event)) or ""
    words = ["privlearn", "audit", mechanism]
    if report is not None and len(pairs) + len(event) > _LONGEST_INLINE:
        words += ["--pairs", report, "--event", report]
    elif len(event) > _LONGEST_INLINE:
        words += ["--pairs", pairs]
        settings["samples"] = max(samples, result.total_samples)
    else:
        words += ["--pairs", pairs, "--event", event]
    for name, value in settings.items():
        words += [f"--{name}", str(value)] if value or name != "delta" else []
    return shlex.join(words if result.low_bits else [*words, "--no-low-bits"])


def _as_json(value: Any) -> str | None:
    def listed(array: object) -> Any:
        if not isinstance(array, np.ndarray | np.generic):
            raise TypeError
        return array.tolist()

    try:
        return json.dumps(value, separators=(",", ":"), default=listed)
    except TypeError:
        return None


def _plain(value: Any) -> Any:
    """The value as strict JSON holds it; what JSON cannot hold becomes its `repr`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    return value if value is None or isinstance(value, str | int | float) else repr(value)


def _brief(value: Any) -> str:
    text = repr(value.tolist() if isinstance(value, np.ndarray) else value)
    return text if len(text) <= _LONGEST_INPUT else f"{text[:_LONGEST_INPUT]}..."
