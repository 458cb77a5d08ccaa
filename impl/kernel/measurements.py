"""`Kernel`: all that a method may ask of a table.

Each measurement copies what it is asked, works out the sensitivity from that copy, and pays before
any noise is drawn. It calls no code of the method's with anything private, and whether it refuses
depends on no row. The one exception to both is the predicate of the curator's own class of queries.
"""

from __future__ import annotations

import operator
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from impl.counting.packed import PackedTable
from impl.counting.source import CountSource, Footing
from impl.kernel import sensitivity
from impl.kernel.accounting import Account, Allowance, Step, UnitAccount
from impl.kernel.noise import ExactNoise
from impl.kernel.scores import Scores
from impl.kernel.vault import Entry, Integers, Queries, Vault
from impl.queries.circuits import Circuit
from impl.queries.domain import PLACES, Domain, Workload
from impl.queries.negations import signed_forms
from impl.queries.own_class import OwnClass
from impl.queries.parities import to_parities
from spec import protocols
from spec.errors import InputError
from spec.exact import Number, whole
from spec.protocols import NoiseSource
from spec.queries import Conjunctions, Parities, Query, QueryClass

_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Kernel:
    """A table behind a budget. A measurement spends the whole budget, so measure on a `part`."""

    _vault: Vault
    _account: Account
    _steps: list[tuple[str, Fraction]] | None
    _kind: QueryClass | None = None

    @classmethod
    def open(
        cls,
        table: CountSource,
        budget: Account,
        noise: NoiseSource | None = None,
        pay: Callable[[Allowance], None] | None = None,
    ) -> Kernel:
        """Hold coded rows. Any `noise` but the default is for tests. `pay` is the `Vault`'s."""
        vault = Vault(table.size, table.domain, noise or ExactNoise(), table, footing=table.footing)
        vault.pay = pay
        return cls(vault, UnitAccount(budget, table.footing.units), [])

    @classmethod
    def over(cls, counts: protocols.Counts, allowance: Allowance, noise: NoiseSource) -> Kernel:
        """Hold the counts of any class of queries, to each of which a row adds 0 or 1."""
        return cls(Vault(counts.size, None, noise, counts=counts), Account(allowance), [])

    @classmethod
    def replaying(
        cls, transcript: Sequence[Entry], domain: Domain, rows: int, budget: Account
    ) -> Kernel:
        """Hold no table, and answer as the transcript does."""
        return cls(Vault(rows, domain, ExactNoise(), script=transcript), budget, [])

    # What is public.

    @property
    def rows(self) -> int:
        """The number of rows. In a table of people, that of units, for which `allowance` is too."""
        return self._vault.rows

    @property
    def footing(self) -> Footing:
        """Whether a row or a person is protected."""
        return self._vault.footing

    @property
    def domain(self) -> Domain:
        """The declared columns."""
        if self._vault.domain is None:
            raise InputError("This kernel holds counts, and no columns. Use Kernel.open.")
        return self._vault.domain

    @property
    def allowance(self) -> Allowance:
        """This kernel's whole budget, for planning."""
        return self._account.preview(1)

    @property
    def transcript(self) -> tuple[Entry, ...]:
        """Every noisy answer so far, of all parts, in order."""
        return tuple(self._vault.transcript)

    @property
    def steps(self) -> tuple[Step, ...]:
        """What each named step was given, as a share of this kernel's budget."""
        shares: dict[str, Fraction] = {}
        for name, amount in self._steps or ():
            shares[name] = shares.get(name, 0) + amount / self.allowance.amount
        return tuple(Step(name, s, self.allowance.split(s)) for name, s in shares.items())

    # Dividing the budget.

    def part(self, share: Number, step: str | None = None) -> Kernel:
        """Move a share of this budget to a new kernel, or refuse if less than that is left."""
        if os.getpid() != self._vault.process:
            raise InputError(
                "A forked process has a copy of the budget, and would spend it twice. Measure in "
                "the process that opened the table."
            )
        allowance = self._account.take(step or "measure", share)
        if step and self._steps is not None:
            self._steps.append((step, allowance.amount))
        return replace(self, _account=Account(allowance), _steps=None if step else self._steps)

    def purely(self) -> Kernel:
        """Move a whole, unspent (epsilon, delta) to a new kernel, with epsilon and no delta."""
        return replace(self, _account=self._account.purely())

    def asking(self, kind: QueryClass) -> Kernel:
        """The same kernel, reading integers as queries of this class instead of as conjunctions."""
        if type(kind) not in (Conjunctions, Parities, Circuit, OwnClass):
            raise InputError(
                f"A {type(kind).__name__} would be shown the rows. Ask conjunctions, parities or "
                "a circuit."
            )
        is_monotone = isinstance(kind, Conjunctions) and not kind.general
        return replace(self, _kind=None if is_monotone else kind)

    # The measurements.

    def counts(self, queries: Workload | Sequence[Query], *, pooled: bool = True) -> Integers:
        """Each query's count, with noise; less if `pooled` listed ones exclude one another."""
        asked, _ = self._copied(queries)
        if isinstance(asked, Workload):
            moved = sensitivity.of_workload(asked)
        elif isinstance(asked[0], np.ndarray):
            raise InputError("Counts take a workload, or queries as integers. Convert with masks.")
        else:
            domain = self._vault.domain if pooled and not self._kind else None
            moved = sensitivity.of_queries(asked, domain)
        way = {"way": asked.way} if isinstance(asked, Workload) else {}
        return self._perturbed("counts", moved, lambda: self._vault.exact(asked, self._kind), **way)

    def parities(self, way: int, weights: Sequence[int], centred: bool = False) -> Integers:
        """Each parity of 1 to `way` columns, times its order's weight, with noise.

        `impl.queries.parities` says what `centred` ones are. None of their factors reaches 2^5.
        """
        workload, factors = Workload(self.domain, way), [whole(w, "A weight") for w in weights]
        if len(factors) != workload.way:
            raise InputError(
                f"There are {len(factors)} weights. Give one for each of {way} orders."
            )

        centred = bool(centred)

        def weighted() -> Integers:
            largest = self.rows * max(f << 5 * j * centred for j, f in enumerate(factors, 1))
            exact = np.int64 if largest < 1 << 62 else object
            counts = self._vault.exact(workload, None).astype(exact)
            sums = to_parities(workload, counts, self.rows, centred)
            sums *= np.repeat(np.array(factors, dtype=exact), np.diff(workload.offsets))
            return sums

        moved = sensitivity.of_parities(workload, factors, centred)
        asked = {"way": workload.way, "weights": factors, "centred": centred}
        return self._perturbed("parities", moved, weighted, **asked)

    def tables(self, codes: ArrayLike, sizes: Sequence[int]) -> list[Integers]:
        """Histograms with noise: in table r, of `sizes[r]` cells, row x is in cell codes[r] @ x."""
        array, cells = np.array(codes), [whole(size, "A table's size") for size in sizes]
        if not cells or array.shape[:1] != (len(cells),):
            raise InputError("Give one or more tables, each with its codes and its size.")
        PackedTable.without_rows(self.domain).histograms(array, max(cells))  # Checks the codes.

        def histograms() -> Integers:
            found = self._vault.source.histograms(array, max(cells))
            return np.concatenate([row[:size] for row, size in zip(found, cells, strict=True)])

        moved = sensitivity.of_tables(len(cells))
        noisy = self._perturbed("tables", moved, histograms, codes=array, sizes=cells)
        return np.split(noisy, np.cumsum(cells)[:-1])

    def sums(self, columns: Sequence[int]) -> Integers:
        """With noise, for each category of these columns: its rows' places, less the middle one."""
        own, starts = list(map(operator.index, columns)), self.domain.starts
        if not own or not set(own) <= set(range(len(starts) - 1)):
            raise InputError("Give one or more columns to sum, by their positions.")
        indicators = [i for column in own for i in range(*starts[column : column + 2])]

        def centred() -> list[int]:
            table = self._vault.source
            sums, counts = table.place_sums(), table.count([[i] for i in indicators]).tolist()
            return [sums[i] - PLACES // 2 * n for i, n in zip(indicators, counts, strict=True)]

        return self._perturbed("sums", sensitivity.of_sums(len(own)), centred, columns=own)

    def scores(self, candidates: Queries) -> Scores:
        """A hidden score of 0 for each candidate, for `choose`. This is free: it tells nothing."""
        return self._scores(*self._copied(candidates))

    def _scores(self, asked: Any, size: int) -> Scores:
        is_replay = self._vault.script is not None
        counts = np.zeros(size, np.int64) if is_replay else self._vault.exact(asked, self._kind)
        return Scores(counts, self._vault)

    def lone_scores(self, sets: ArrayLike) -> Scores:
        """The same, where candidate r counts the rows with exactly one indicator of `sets[r]`."""
        codes, cells = np.array(sets, dtype=np.bool_).astype(np.int64), self.domain.width + 1
        table = PackedTable.without_rows(self.domain)
        counts = table.histograms(codes, cells)  # Checks the sets.
        if self._vault.script is None:
            counts = self._vault.source.histograms(codes, cells)
        return Scores(counts[:, 1], self._vault)

    def choose(
        self, scores: Scores, draws: int = 1, among: ArrayLike | None = None
    ) -> Counter[int]:
        """How often each candidate comes up, in draws that favour high scores exponentially."""
        if scores._vault is not self._vault:
            raise InputError("These scores are another table's. Make them with this kernel.")
        every, rounds = scores._state
        draws, moved = whole(draws, "draws"), max(1, rounds)
        places = np.arange(len(every))[slice(None) if among is None else np.array(among)]
        allowance = self.part(1, "choose among queries").allowance
        scale = allowance.choice_scale(sensitivity=moved, draws=draws)

        def drawn() -> Integers:
            totals, times = every[places], np.zeros(len(places), np.int64)
            for first in range(0, draws, _AT_ONCE):
                batch = min(_AT_ONCE, draws - first)
                picks = self._vault.noise.select(
                    totals, sensitivity=moved, scale=scale, draws=batch
                )
                times += np.bincount(picks, minlength=len(places))
            return np.repeat([places, times], times > 0, axis=1)

        chosen: Counter[int] = Counter()
        for place, times in self._vault.publish("choice", allowance, drawn).T.tolist():
            chosen[place] += times
        return chosen

    def errors(
        self,
        queries: Queries,
        estimates: Iterable[ArrayLike],
        ranks: Sequence[int],
        shares: Sequence[Fraction],
        repeats: ArrayLike | None = None,
        negations: int = 0,
    ) -> list[int]:
        """With noise, in rows: the error at each rank from the largest, then the mean error.

        `estimates` are the queries' answers in order, as shares of the rows, in any pieces. Query i
        counts `repeats[i]` times. Statistic j spends `shares[j]`. Each error moves by at most 1, so
        the error at a rank does too, and so does the mean rounded up.

        With `negations`, the most indicators in a query, rank 1 also looks at each query's negated
        forms. Those are counts too, whose estimates add up 2^negations others, so all are kept to
        that many more bits, and an error is then rounded up to rows.
        """
        (asked, size), bits = self._copied(queries), whole(negations, "negations", least=0)
        errors = self._scores(asked, size)._errors(estimates, bits)
        forms = signed_forms(self.domain, asked, errors, bits) if bits else ()
        worst = max((int(max(f.max(), -f.min())) for f in forms), default=None)
        np.abs(errors, out=errors)
        errors += (1 << bits) - 1
        errors >>= bits
        errors = errors if repeats is None else np.repeat(errors, np.array(repeats, np.int64))
        places = [len(errors) - whole(rank, "A rank") for rank in ranks]
        if (
            min(places, default=len(errors) - 1) < 0
            or len(shares) != len(places) + 1
            or sum(shares) != 1
        ):
            raise InputError(
                "Give ranks up to the number of errors, and one more share, adding up to 1."
            )
        errors.partition(places or [0])
        exact = errors.dtype if self.rows * _AT_ONCE < 1 << 63 else object
        pieces = np.split(errors, range(_AT_ONCE, len(errors), _AT_ONCE))
        mean = -(-sum(int(piece.sum(dtype=exact)) for piece in pieces) // len(errors))
        if worst is not None:
            errors[-1] = -(-worst >> bits)
        one, found, paid = sensitivity.Sensitivity(1, 1), [], self.part(1)
        for value, share in zip([*errors[places].tolist(), mean], shares, strict=True):
            found += paid.part(share)._perturbed("errors", one, [value].copy).tolist()
        return found

    def _perturbed(
        self,
        measurement: str,
        moved: sensitivity.Sensitivity,
        exact: Callable[[], Any],
        **asked: Any,
    ) -> Integers:
        allowance, noise = self.part(1, f"measure {measurement}").allowance, self._vault.noise

        def noisy() -> list[int]:
            return allowance.perturb(noise, exact(), **moved._asdict())

        return self._vault.publish(measurement, allowance, noisy, moved=moved, **asked)

    def _copied(self, queries: Queries) -> tuple[Any, int]:
        """The queries in a form that the caller can no longer change, and their number."""
        if isinstance(queries, Workload):
            if queries.domain != self.domain:
                raise InputError("The workload is over other columns. Build it from kernel.domain.")
            workload = Workload(self.domain, queries.way)
            return workload, workload.size
        listed: list[Any] = list(queries)
        if listed and isinstance(listed[0], np.ndarray):
            listed = [self.domain.indices(np.array(block)) for block in listed]
            size = sum(map(len, listed))
        else:
            listed, size = list(map(operator.index, listed)), len(listed)
            width = self._kind.bits if self._kind else getattr(self._vault.domain, "width", None)
            if listed and width and (min(listed) < 0 or max(listed) >> width):
                raise InputError(f"A query is not a string of {width} bits. Ask this class's.")
        if not size:
            raise InputError("There are no queries to measure. Give at least one.")
        return listed, size
