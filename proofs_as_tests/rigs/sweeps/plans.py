"""The cases and one-run audits on which an oracle, a reduction or a release is swept."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from proofs_as_tests.audit.inference import canaries
from proofs_as_tests.audit.neighbours.cases import (
    Case,
    Draw,
    OneRunAudit,
    Plan,
    Play,
    Refusal,
    singly,
)
from proofs_as_tests.audit.neighbours.settings import CLASSES, Reach, Setting, swept_settings
from proofs_as_tests.check import accepts
from proofs_as_tests.rigs.blackbox import Part
from proofs_as_tests.rigs.sweeps.findings import FACTORS
from proofs_as_tests.rigs.sweeps.observers import OBSERVERS, Observer
from proofs_as_tests.targets.command import CommandError
from proofs_as_tests.targets.plain import describe_error
from spec.database import Database

_LARGEST_FOR_PROGRAMS = 600
_SECRET = "one row holds a random secret, which is read back from the output"
_CANARIES = "coins pick many rows, and are guessed from the output by least squares"


@dataclass(frozen=True)
class Planner:
    """Plans for the part called `name`."""

    name: str
    part: Part
    reach: Reach
    seeded: bool

    @classmethod
    def of(cls, name: str, part: Part, reach: Reach) -> "Planner":
        """The planner that gives the part seeds, if it takes them."""
        return cls(name, part, reach, accepts(part, "seed"))

    def settings(self, seed: int, mixed: int) -> list[Setting]:
        """The settings to sweep. A program cannot be stopped, so it gets no very large class."""
        settings = swept_settings(self.reach, seed, mixed)
        if not getattr(self.part, "in_process", True):
            settings = [s for s in settings if s.size <= _LARGEST_FOR_PROGRAMS]
        if self.name == "release":
            settings = [s for s in settings if s.asking not in CLASSES]
        else:  # Their noise on large classes has a check of its own.
            settings = [s for s in settings if s.size <= (300 if s.loss > 1 else 700)]
        if self.name == "reduction":
            settings = [self._near_a_threshold(setting) for setting in settings]
        return settings

    def plan(self, seed: int, mixed: int) -> Plan:
        """Everything, with `mixed` random combinations of the settings."""
        cases = [self.case(setting) for setting in self.settings(seed, mixed)]
        anchors = [self.anchor]
        if self.anchor.delta:
            # A cut-off that should hide a lone row lets it through by a factor that grows with ε.
            lone = replace(self.anchor, data="zero", epsilon=Fraction(2), delta=Fraction(1, 10))
            anchors.append(lone)
        elif self.name == "release":
            # Whatever keeps a count from going under zero acts here, and seldom by much.
            # The first ε suits whole-number noise, and the second real-valued noise.
            zero = replace(self.anchor, data="zero", loss=0)
            anchors += [replace(zero, epsilon=epsilon) for epsilon in (Fraction(3, 4), Fraction(2))]
        first, *others = map(self.case, anchors)
        first = replace(first, overspent=partial(self._draw, self.anchor))
        # Sampling hides a row among many at any ε, but not a row that is alone of its kind.
        reserve = [replace(c, overspent=partial(self._draw, anchors[-1])) for c in others[-1:]]
        return Plan(cases, [first, *others], list(self._audits()), FACTORS, reserve=reserve)

    @property
    def anchor(self) -> Setting:
        """One query, and a loss near 2, where a Laplace mechanism shows an excess soonest."""
        plain = self.reach.plain
        if plain.delta:
            return replace(plain, epsilon=Fraction(1), delta=Fraction(1, 100), loss=0)
        if self.name == "reduction" and plain.rows == Setting.rows:
            return replace(plain, rows=42, epsilon=Fraction(1, 11), loss=2)
        return replace(plain, loss=2)

    def case(self, setting: Setting) -> Case:
        """The setting's two databases, and a run on either."""
        observer = OBSERVERS[self.name](setting)
        first, second = (list(map(float, observer.exact(database))) for database in setting.pair)
        return Case(
            setting.pair,
            self._draw(setting, 1, observer),
            float(setting.epsilon),
            float(setting.delta),
            setting.distance,
            setting.shown(),
            expected=(first, second),
            additive=self.name == "release",
            weight=observer.weight + self.reach.cost(setting),
            attention=setting.attention,
        )

    def _draw(self, setting: Setting, factor: float, observer: Observer | None = None) -> Draw:
        observer = observer or OBSERVERS[self.name](setting)
        return singly(partial(self.observe, observer, setting, factor), setting.pair)

    def observe(
        self,
        observer: Observer,
        setting: Setting,
        factor: float,
        table: Database,
        seed: int,
        **more: Any,
    ) -> Any:
        """One output at `factor` times ε. An exception is one too, unless it broke the protocol."""
        more |= {"seed": seed} if self.seeded else {}
        more |= {"delta": setting.delta} if setting.delta else {}
        try:
            return observer.run(self.part, table, setting.epsilon * Fraction(str(factor)), **more)
        except CommandError:
            raise
        except Exception as error:
            return Refusal(describe_error(error))

    @staticmethod
    def _near_a_threshold(setting: Setting) -> Setting:
        """A reduction's thresholds are fixed, so counts at the ends need a small table."""
        if setting.data in ("half", "swap", "first", "last", "tenth"):
            return setting
        return replace(setting, rows=min(setting.rows, 1 + 2 * setting.distance))

    def _audits(self) -> Iterator[OneRunAudit]:
        reach = self.reach
        delta = Fraction(1, 10**9) if reach.plain.delta else Fraction(0)
        wide = replace(reach.plain, columns=reach.columns, delta=delta, loss=2)
        yield self._secret_row(wide)
        for changes in (
            {"epsilon": Fraction(20)},
            {"epsilon": Fraction(1, 100), "loss": 0.5},
            {"data": "zero", "rows": 3, "epsilon": Fraction(1, 2), "loss": 1.5},
            {"rows": reach.rows},
            {"epsilon": Fraction(2)},
            {"epsilon": Fraction(6)},
            {"epsilon": Fraction(12)},
            {"rows": 1, "epsilon": Fraction(1)},
            {"rows": 1, "epsilon": Fraction(20)},
        ):
            yield self._secret_row(reach.fit(replace(wide, **changes)))
        if self.name == "release" and not delta:
            for columns, epsilon in ((16, Fraction(1)), (5, Fraction(1, 10))):
                yield self._canaries(reach.fit(replace(wide, columns=columns, epsilon=epsilon)))
        yield self._secret_row(reach.fit(replace(wide, columns=6, way=3, loss=0.5)))
        if self.name == "release":
            rare = replace(wide, columns=6, epsilon=Fraction(1, 100), loss=4)
            yield self._secret_counts(reach.fit(rare))

    def _audit(
        self, setting: Setting, words: str, play: Any, weight: float, repeats: int = 1
    ) -> OneRunAudit:
        claim, weight = (
            (float(setting.epsilon), float(setting.delta)),
            weight + self.reach.cost(setting),
        )
        return OneRunAudit(words, play, *claim, setting.shown(), weight, repeats)

    def _secret_row(self, setting: Setting) -> OneRunAudit:
        """The rows that differ hold random bits, and each bit decides one column's count."""
        observer, width, moved = OBSERVERS[self.name](setting), setting.columns, setting.distance
        low, high = (np.array(observer.exact(each)[:width]) for each in setting.pair)
        shared = setting.pair[0].weights - Counter({0: moved})

        def play(rng: np.random.Generator, seed: int, factor: float) -> Play:
            bits = rng.integers(2, size=width)
            row = sum(bit << place for place, bit in enumerate(bits.tolist()))
            database = Database.from_weights(width, shared + Counter({row: moved}))
            seen = self.observe(observer, setting, factor, database, seed)
            witness = {"database": database, "secret row": row, "copies": moved, "output": seen}
            if isinstance(seen, Refusal) or len(seen) < width or (low == high).any():
                return Play(canaries.nothing, witness)
            read = (seen[:width] - low) / (high - low)
            return Play(canaries.one_secret(read, bits, 2, moved, float(setting.delta)), witness)

        return self._audit(setting, _SECRET, play, weight=observer.weight)

    def _secret_counts(self, setting: Setting) -> OneRunAudit:
        """Each count is one of hundreds, so that a single exact release among thousands shows."""
        observer, width, moved = OBSERVERS[self.name](setting), setting.columns, setting.distance
        full, base = 2**width - 1, (setting.rows - moved) // 2

        def play(rng: np.random.Generator, seed: int, factor: float) -> Play:
            secret = rng.integers(moved + 1, size=width)
            levels = secret.tolist()
            weights = {0: setting.rows - base - max(levels), full: base}
            for below, level in pairwise([0, *sorted(levels)]):
                row = sum(1 << i for i in range(width) if levels[i] >= level)
                weights[row] = weights.get(row, 0) + level - below
            database = Database(width, tuple(sorted(e for e in weights.items() if e[1])))
            seen = self.observe(observer, setting, factor, database, seed)
            witness = {"database": database, "secret rows": moved, "output": seen}
            if isinstance(seen, Refusal) or len(seen) < width:
                return Play(canaries.nothing, witness)
            read = seen[:width] - base
            slack = float(setting.delta)
            return Play(canaries.one_secret(read, secret, moved + 1, moved, slack), witness)

        words = "some rows are random, and the output gives their counts exactly"
        return self._audit(setting, words, play, weight=observer.weight + 1, repeats=4000)

    def _canaries(self, setting: Setting) -> OneRunAudit:
        """Each coin picks a row or its complement."""
        width = setting.columns
        setting = replace(setting, way=2 if width > 8 else width, loss=1)
        observer, queries = OBSERVERS[self.name](setting), setting.queries
        moved, full = setting.distance, 2**width - 1
        number = min(40, 1 + len(queries) // 3, setting.rows // moved)
        rest = setting.rows - number * moved

        def play(rng: np.random.Generator, seed: int, factor: float) -> Play:
            rows, coins = rng.integers(full + 1, size=number).tolist(), rng.integers(2, size=number)
            heads, tails = (
                moved * np.array([[row & q == q for q in queries] for row in some])
                for some in (rows, [full - row for row in rows])
            )
            weights = Counter({0: rest - rest // 2}) + Counter({full: rest // 2})
            for row, coin in zip(rows, coins, strict=True):
                weights[row if coin else full - row] += moved
            database = Database.from_weights(width, weights)
            seen = self.observe(observer, setting, factor, database, seed)
            witness = {"database": database, "rows on heads": rows, "copies": moved, "output": seen}
            if isinstance(seen, Refusal) or len(seen) != len(queries):
                return Play(canaries.nothing, witness)
            centred = seen - rest // 2 - (heads + tails).sum(axis=0) / 2
            return Play(canaries.many_canaries((heads - tails) / 2, centred, coins, moved), witness)

        return self._audit(setting, _CANARIES, play, weight=observer.weight * (1 + number / 10))
