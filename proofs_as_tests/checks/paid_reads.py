"""Every look at the data is paid for: anyone's parts, and the methods and steps of `impl`."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from impl.kernel.accounting import Ledger
from impl.methods.catalogue import METHODS
from proofs_as_tests.check import Check
from proofs_as_tests.checks.privacy import mechanisms
from proofs_as_tests.checks.privacy.ours import replay_ours, sample_ours, sweep_ours
from proofs_as_tests.checks.privacy.replayed import replay_check
from proofs_as_tests.rigs.blackbox import PRIVACY_OF
from proofs_as_tests.rigs.faults import with_epsilon
from proofs_as_tests.rigs.scripted import InterceptedNoise
from proofs_as_tests.rigs.sweeps.replays import replay_swept
from proofs_as_tests.targets.ours import source
from spec.database import Database
from spec.protocols import NoiseSource, Synopsis
from spec.queries import Conjunctions

_KEYWORDS = {"laplace": ("sensitivity", "scale"), "gaussian": ("sensitivity_squared", "variance")}


def _part(name: str) -> Check:
    check = replay_check(name, "charged-reads", part=name)(partial(replay_swept, name))
    fault = "Its noisy calls add up to a hundredth more than ε."
    check.twin(f"{name}-overspends", fault, with_epsilon(name, lambda e: e * Fraction(101, 100)))
    return check


oracle_replay, reduction_replay, release_replay = map(_part, PRIVACY_OF)
oracle_replay.also_rejects("oracle-true-margin")


@release_replay.broken("release-add-or-remove")
def _histogram(
    database: Database,
    way: int,
    epsilon: Fraction,
    noise: NoiseSource | None = None,
    seed: int | None = None,
) -> Synopsis:
    """Its histogram has the sensitivity of adding a row, and a replacement moves two cells."""
    cells, queries = range(2**database.columns), Conjunctions(database.columns, way)
    counts = [database.weights[cell] for cell in cells]
    noisy = source(noise, seed).laplace(counts, sensitivity=1, scale=1 / epsilon)
    return lambda asked: [
        Fraction(sum(noisy[c] for c in cells if queries.holds(q, c)), database.size) for q in asked
    ]


_METHODS = {
    name: replay_ours(
        f"method-{name}",
        "charged-reads",
        mechanisms.releasing(2, True, method=name),
        is_slow=name == "adaptive",
    )
    for name in METHODS
}
sweep_ours("adaptive")
sweep_ours("denoised")
replay_ours("method-privlearn", "charged-reads", mechanisms.releasing(2, method="privlearn"))


@dataclass
class _Understating(InterceptedNoise):
    """Calls the noise as if the values could not move by more than `most`."""

    noise: NoiseSource
    most: int

    def answer(self, law: str, values: Sequence[int], settings: dict[str, Any]) -> list[int]:
        if law != "select":
            bound, spread = _KEYWORDS[law]
            settings = {bound: self.most, spread: settings[spread] * self.most / settings[bound]}
        return list(getattr(self.noise, law)(values, **settings))


method_independent_replay = _METHODS["independent"]


@method_independent_replay.broken("method-chosen-by-looking")
def _chosen_by_looking(database: Database, ledger: Ledger, noise: NoiseSource) -> Any:
    """The method is chosen by a free look at the rows."""
    method = "parities" if 2 * database.weights[0b111] > database.size else "independent"
    return mechanisms.releasing(2, method=method)(database, ledger, noise)


@method_independent_replay.broken("method-add-or-remove")
def _add_or_remove(database: Database, ledger: Ledger, noise: NoiseSource) -> Any:
    """The sensitivity is that of adding or removing a row.

    Six counts of the workload hold for one row, and a replacement changes eight.
    """
    method = mechanisms.releasing(2, True, method="independent")
    return method(database, ledger, _Understating(noise, 6))


sample_ours("laplace", "measuring-steps", mechanisms.perturbing)
sample_ours("parities", "measuring-steps", mechanisms.measuring(lambda k: k.parities(1, [64])))
sample_ours("tables", "measuring-steps", mechanisms.measuring(lambda k: k.tables([[1]], [2])))
sample_ours("choice", "measuring-steps", mechanisms.measuring(mechanisms.choice))
