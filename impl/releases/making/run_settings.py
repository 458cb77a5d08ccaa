"""The settings of any run that spends privacy, all checked before the table is read."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from impl.kernel import Kernel
from impl.kernel.accounting import Allowance, Ledger, Step
from impl.kernel.noise import ExactNoise
from impl.queries.domain import Domain
from impl.releases.making.ledger import charge
from impl.releases.output import StrPath
from impl.releases.terms import Privacy, writable
from spec.exact import Number, proportion, whole
from spec.protocols import NoiseSource


@dataclass(frozen=True)
class Spending:
    """The budget, the chance that the stated accuracy is wrong, and the two sources of chance.

    Privacy rests on the `noise` alone, and only the operating system's is trusted. `rng` steers
    searches and draws, and may be known to anyone. `file` is that of the table's own ledger.
    """

    ledger: Ledger
    beta: Fraction
    noise: NoiseSource | None
    rng: np.random.Generator
    file: StrPath | None = None

    @classmethod
    def of(
        cls,
        epsilon: Number,
        delta: Number,
        beta: Number,
        seed: int | None = None,
        noise: NoiseSource | None = None,
        file: StrPath | None = None,
    ) -> "Spending":
        """From the arguments of `release` and `certify`."""
        ledger = Ledger(epsilon, delta, halved=file is not None)
        beta = proportion(beta, "beta", one=False)
        for name, value in (("epsilon", ledger.epsilon), ("delta", ledger.delta), ("beta", beta)):
            writable(value, name)
        writable(ledger.preview(1).amount, "The budget that epsilon and delta come to")
        seed = None if seed is None else whole(seed, "The seed", least=0)
        if noise is None and seed is not None:
            noise = ExactNoise.from_seed(seed)
        return cls(ledger, beta, noise, np.random.default_rng(seed), file)

    def open(self, table: Any, command: str = "release") -> Kernel:
        """Hand a table that has been read to a kernel, which from here on is the only way to it.

        The `file` is charged at the first measurement, when all that can be refused has
        been, and it is known whether the run does without its delta.
        """

        def pay(first: Allowance) -> None:
            spending = self.without_delta() if first.is_pure else self
            charge(self.file or "", command, spending.privacy_on(table.footing, table.domain))

        return Kernel.open(table, self.ledger, self.noise, None if self.file is None else pay)

    def without_delta(self) -> "Spending":
        """The same settings with pure privacy."""
        return replace(self, ledger=Ledger(self.ledger.epsilon))

    def privacy(self, kernel: Kernel) -> Privacy:
        """What may be claimed of the run."""
        return self.privacy_on(kernel.footing, kernel.domain)

    def privacy_on(self, footing: Any, domain: Domain) -> Privacy:
        """The same from a table's `Footing`. A person is protected whatever their lines count."""
        return Privacy(
            self.ledger.epsilon,
            self.ledger.delta,
            seeded=self.noise is not None,
            draft=domain.draft,
            rows_per_person=footing.rows_per_person,
            schema_cost=domain.cost,
            frequency=footing.frequency and footing.rows_per_person is None,
        )

    def steps(self, kernel: Kernel) -> tuple[Step, ...]:
        """What each step cost for a whole row or person."""
        return tuple(replace(s, allowance=self.ledger.preview(s.share)) for s in kernel.steps)
