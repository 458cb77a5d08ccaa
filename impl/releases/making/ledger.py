"""One budget for all the runs on a table, kept in an SQLite file.

A run is admitted and recorded in one transaction, which ends before its first noise is drawn. So
runs that race take turns, and one that is killed has either paid or measured nothing.

Either of two rules admits a run. Each is a privacy filter, which holds even where budgets are
chosen from earlier results, and their chances of failure add up. So each has half of the ledger's
delta, and for that a run works at half of the delta that it states.
"""

import sqlite3
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from impl.kernel.accounting import Ledger, largest_rho
from impl.releases.output import StrPath, write_atomically
from impl.releases.summaries import budget
from impl.releases.terms import Privacy, writable
from spec.errors import InputError
from spec.exact import Number

_TABLES = """
CREATE TABLE total (format_version, epsilon, delta);
CREATE TABLE runs (command, epsilon, delta, unit, is_private, time DEFAULT CURRENT_TIMESTAMP);
"""
_WAIT = 60  # Seconds, for another run's transaction.
_STEPS = 1000  # An epsilon that is worked back from a rho is rounded up to this part of the total.


class Charge(NamedTuple):
    """One run. A schema gives half of its working delta to rare values, and the rest to its rho."""

    command: str
    epsilon: Fraction
    delta: Fraction
    unit: str
    is_private: bool = True
    time: str = ""

    @property
    def rare(self) -> Fraction:
        """The part of delta that no rho accounts for."""
        return self.delta / 4 if self.command == "schema" else Fraction(0)

    @property
    def rho(self) -> Fraction:
        """Its cost in zero-concentrated privacy."""
        if not self.delta:
            return self.epsilon**2 / 2
        return largest_rho(self.epsilon, self.delta / 2 - self.rare)


@dataclass(frozen=True, repr=False)
class Balance:
    """A ledger's total, and the `runs` that were charged to it."""

    epsilon: Fraction
    delta: Fraction
    runs: Sequence[Charge]

    def __repr__(self) -> str:
        return self.summary

    @property
    def spent(self) -> tuple[Fraction, Fraction]:
        """The runs' epsilons and deltas added up, or what their rhos come to if that is less.

        A quarter of the ledger's delta converts the rhos, and another is for rare values.
        """
        runs, quarter, zero = self.runs, self.delta / 4, Fraction(0)
        ways = [(sum((r.epsilon for r in runs), zero), sum((r.delta for r in runs), zero))]
        rho, rare = sum(run.rho for run in runs), sum(run.rare for run in runs)
        if quarter and rare <= quarter:
            grid = [self.epsilon * step / _STEPS for step in range(1, _STEPS + 1)]
            first = bisect_left(grid, rho, key=lambda epsilon: largest_rho(epsilon, quarter))
            ways += [(epsilon, 2 * (quarter + rare)) for epsilon in grid[first : first + 1]]
        return min(ways, key=lambda way: (way[1] > self.delta, way))

    @property
    def status(self) -> str:
        """Such as "epsilon = 0.8, delta = 0 of its epsilon = 1, delta = 0"."""
        return f"{budget(*self.spent)} of its {budget(self.epsilon, self.delta)}"

    @property
    def summary(self) -> str:
        """What is spent, and a line for each run."""
        lines = (
            f"{run.time} UTC: {run.command}, {budget(run.epsilon, run.delta)}, for {run.unit}"
            + ("." if run.is_private else ". NOT PRIVATE: no budget bounds what it shows.")
            for run in self.runs
        )
        return "\n".join([f"The ledger has spent {self.status}.", *lines])


def ledger(path: StrPath, *, epsilon: Number | None = None, delta: Number = 0) -> Balance:
    """Read a ledger. With `epsilon`, start it with that total unless it has been started so."""
    if epsilon is None and delta not in (0, "0"):
        raise InputError("--delta goes with --epsilon. Give both to start a ledger.")
    total = None if epsilon is None else Ledger(epsilon, delta)
    if total and not Path(path).exists():
        with closing(sqlite3.connect(":memory:")) as new:
            new.executescript(_TABLES)
            with new:
                new.execute("INSERT INTO total VALUES (1, ?, ?)", _texts(total))
            write_atomically(path, new.serialize())
    with _opened(path) as (_, balance):
        if total and _texts(total) != _texts(balance):
            raise InputError(
                f"{path} has spent {balance.status}, and a total is never changed. Leave out "
                "--epsilon to see its runs."
            )
        return balance


def charge(path: StrPath, command: str, privacy: Privacy, *, is_dry: bool = False) -> None:
    """Refuse a run, or record it unless it `is_dry`. A schema that is new here is charged too."""
    is_private = privacy.warning is None
    new = [Charge(command, privacy.epsilon, privacy.delta, privacy.unit, is_private)]
    with _opened(path, "IMMEDIATE") as (file, balance):
        if privacy.schema_cost:
            epsilon, delta = privacy.schema_cost
            seen = [run.delta for run in balance.runs if run[:2] == ("schema", epsilon)]
            if delta not in seen and 2 * delta not in seen:  # It worked at all of its delta.
                new.insert(0, Charge("schema", epsilon, 2 * delta, privacy.unit))
        if balance.runs and balance.runs[0].unit != privacy.unit:
            raise InputError(
                f"The ledger {path} protects {balance.runs[0].unit}, and this run protects "
                f"{privacy.unit}. Nothing was spent. Give --person to all of its runs, or to none."
            )
        epsilon, delta = replace(balance, runs=[*balance.runs, *new]).spent
        if epsilon > balance.epsilon or delta > balance.delta:
            costs = " and ".join(f"{budget(*run[1:3])} for {run.command}" for run in new)
            raise InputError(
                f"The ledger {path} has spent {balance.status}, and has too little left for "
                f"{costs}. Nothing was spent. Ask for less, or query the releases that you have."
            )
        rows = [(run.command, *_texts(run), run.unit, run.is_private) for run in new if not is_dry]
        file.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?, CURRENT_TIMESTAMP)", rows)


def _texts(cost: Ledger | Balance | Charge) -> tuple[str, str]:
    return str(writable(cost.epsilon, "epsilon")), str(writable(cost.delta, "delta"))


@contextmanager
def _opened(path: StrPath, mode: str = "") -> Iterator[tuple[sqlite3.Connection, Balance]]:
    """A transaction, and the balance at its start. A mistyped path starts no new budget."""
    uri = f"{Path(path).absolute().as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(uri, _WAIT, isolation_level=None, uri=True)) as file:
            file.execute("PRAGMA synchronous = EXTRA")
            file.execute(f"BEGIN {mode}")
            [total] = file.execute("SELECT epsilon, delta FROM total WHERE format_version = 1")
            rows = file.execute("SELECT * FROM runs ORDER BY rowid")
            runs = [Charge(name, Fraction(e), Fraction(d), *rest) for name, e, d, *rest in rows]
            yield file, Balance(Fraction(total[0]), Fraction(total[1]), runs)
            file.execute("COMMIT")
    except InputError:
        raise
    except (sqlite3.Error, ValueError, TypeError, ZeroDivisionError) as error:
        raise InputError(
            f"{path} cannot be used as a ledger: {error}. Nothing was spent. Check the path and "
            "its permissions; `privlearn ledger FILE --epsilon E` starts one."
        ) from None
