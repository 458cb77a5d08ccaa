"""A traced run as the tester sees it, and what differs between two."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from proofs_as_tests.audit.calls.generators import reseed
from proofs_as_tests.audit.neighbours.cases import Refusal
from proofs_as_tests.audit.neighbours.tables import Pair, Table
from proofs_as_tests.audit.outputs.quantities import Reading
from proofs_as_tests.audit.trace.hooks import knowledge_of, traced
from proofs_as_tests.audit.trace.tape import CHOSEN, Site, Step

Script = dict[str, Any]
STRUCTURE = "additions"
"""The kind of key under which a run shows the size of each addition of noise."""


@dataclass(frozen=True, eq=False)
class Run:
    """The quantities of a run's `output`, what it `raised`, and its `Tape.report`."""

    output: Mapping[Any, float]
    raised: str | None
    steps: Sequence[Step]
    samples: Sequence[tuple[int, int, int]] = ()
    masked: bool = False
    reused: bool = False
    learnt: bool = False
    gap: str = ""
    raised_at: Site = ()

    @classmethod
    def of(cls, output: Mapping[Any, float], raised: str | None, report: dict[str, Any]) -> "Run":
        """From the plain data that crosses a pipe."""
        steps = [Step(*step) for step in report.pop("steps")]
        return cls(output, raised, steps, **report)

    @cached_property
    def added(self) -> list[Step]:
        """The steps that add noise."""
        return [step for step in self.steps if step.law not in CHOSEN]

    @cached_property
    def places(self) -> dict[tuple[Site | None, int], int]:
        """Each step's place, by its turn among the additions or among the choices of its site."""
        turns: dict[Site | None, int] = {}
        found = {}
        for place, step in enumerate(self.steps):
            queue = step.site if step.law in CHOSEN else None
            turns[queue] = turns.get(queue, -1) + 1
            found[queue, turns[queue]] = place
        return found

    def script(self, sites: Collection[Site] | None = None) -> Script:
        """Forces its noisy values on another run, and its choices, or only those at `sites`."""
        chosen: dict[Site, list[Any]] = {}
        for step in self.steps:
            if step.law in CHOSEN and (sites is None or step.site in sites):
                options = 1 if step.law == "cuts" else len(step.values)
                chosen.setdefault(step.site, []).append(((step.scales, options), step.result))
        return {"added": [step.result for step in self.added], "chosen": chosen}

    def shown(self, key: Any) -> float | None:
        """One quantity of the output, or the size of one addition."""
        if key[0] != STRUCTURE:
            return self.output.get(key)
        if (place := self.places.get((None, key[1]))) is None:
            return None
        # The options of a choice among intervals are not shown, and may be as many as the rows.
        is_hidden = any(step.law == "interval" for step in self.steps[place + 1 : place + 2])
        return 1 if is_hidden else len(self.steps[place].values)


Again = Callable[[Script], Run]
"""Makes the same run under another script."""

Call = Callable[[Pair, Table, int, Script | None], Run]
"""Runs the target on a table with the pair's types of columns. With no script it is not traced."""


def calls_of(run: Callable[[Table, int], Any], target: object, generators: Sequence[Any]) -> Call:
    """Trace `run(table, seed)` in this process, where it calls `target`."""
    known = knowledge_of(target)

    def call(_: Pair, table: Table, seed: int, script: Script | None) -> Run:
        reseed(generators, seed)
        output, report = traced(partial(run, table, seed), known, seed, script)
        raised = str(output) if isinstance(output, BaseException | Refusal) else None
        return Run.of(Reading(output, []).quantities, raised, report)

    return call


def is_near(first: float | None, second: float | None) -> bool:
    """Equal but for the rounding of floats."""
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=1e-7, abs_tol=1e-9) or (
        first != first and second != second
    )


def differences(first: Run, second: Run) -> list[Any]:
    """The keys under which two runs differ: the first addition that does, or else in the output."""
    for turn in range(max(len(first.added), len(second.added))):
        if first.shown((STRUCTURE, turn)) != second.shown((STRUCTURE, turn)):
            return [(STRUCTURE, turn)]
    keys = dict.fromkeys([*first.output, *second.output])
    return [key for key in keys if not is_near(first.shown(key), second.shown(key))]


def paired(first: Run, second: Run) -> Iterator[tuple[int, Step, Step | None]]:
    """Each step of the first run, with its place and with the same step of the second, if any."""
    for key, place in first.places.items():
        step, other = (
            first.steps[place],
            second.steps[second.places[key]] if key in second.places else None,
        )
        is_alike = other is not None and len(step.values) == len(other.values)
        if is_alike and other is not None and step.law in CHOSEN:
            is_alike = (step.law, step.scales) == (other.law, other.scales)
        yield place, step, other if is_alike else None
