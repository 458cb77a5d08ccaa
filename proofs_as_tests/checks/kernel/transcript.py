"""Every release is made twice: from a table, and then from its transcript with no table."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np

from impl.counting.packed import PackedTable
from impl.kernel import Kernel
from impl.kernel.accounting import Ledger
from impl.methods.catalogue import METHODS
from impl.queries.circuits import Circuit, query_bit, row_bit
from impl.queries.domain import Attribute, Domain, Workload
from impl.releases.making.entry import release_from
from impl.releases.making.request import REDUCTIONS, Request
from impl.releases.making.run_settings import Spending
from proofs_as_tests.check import Cases, Context, Scope, example_based, exhaustive
from spec.errors import InputError
from spec.statement import Verdict, Violated, all_of, require
from spec.statements.kernel import check_transcript

_DOMAIN = Domain((Attribute("a"), Attribute("pet", ("cat", "dog"))))
_ROWS = [[1, 1, 0], [0, 1, 0], [1, 0, 1]]
_CIRCUIT = Circuit((query_bit(0) & row_bit(0)) | (query_bit(1) & row_bit(2)), columns=3, bits=2)

Setting = tuple[str, Any, str, str]
"""A method, a class of queries, a plan and a δ."""


def settings() -> Iterator[Setting]:
    """Every combination that a release accepts. The boosted theorem is for δ = 0 only."""
    for delta in ("0", "1e-9"):
        yield from ((method, "conjunctions", "budgeted", delta) for method in ("auto", *METHODS))
        classes, plans = ("conjunctions", "general", "parities", _CIRCUIT), ("budgeted", "theorem")
        yield from product(["privlearn"], classes, plans, [delta])
        yield from product(["boosted"], classes, plans if delta == "0" else plans[:1], [delta])


def twice(make: Callable[..., Any], setting: Setting, seed: int) -> Verdict:
    """Run `make`, which is like `release_from`, on a table and on its transcript."""
    method, queries, plan, delta = setting
    is_theorem, way = plan == "theorem", 2 if queries in ("conjunctions", "general") else None
    table = PackedTable.from_array(
        _ROWS, _DOMAIN, [w * 10 ** (2 + 20 * is_theorem) for w in (6, 3, 1)]
    )
    # Boosting needs a learner that only samples.
    learner = "low-degree" if method == "boosted" and not way else None
    constants = (
        ("paper" if method == "privlearn" and delta == "0" else "sharp") if is_theorem else None
    )
    alpha = "9/10" if is_theorem else "1/2"
    request = Request(
        method=method,
        way=way,
        queries=queries,
        plan=plan,
        alpha=alpha if method in REDUCTIONS else None,
        constants=constants,
        learner=learner,
    )

    def run(opened: Callable[[Spending], Kernel]) -> tuple[str, Kernel]:
        spending = Spending.of(1, delta, "1/2", seed)
        kernel = opened(spending)
        return make(kernel, spending, request).dumps(), kernel

    released, first = run(lambda spending: spending.open(table))
    try:
        again, second = run(
            lambda s: Kernel.replaying(first.transcript, _DOMAIN, table.size, s.ledger)
        )
    except InputError as error:
        verdict: Verdict = Violated("the same release from the transcript alone", str(error))
    else:
        verdict = check_transcript(released, again, len(first.transcript), len(second.transcript))
    return all_of([verdict], method=method, queries=str(queries), plan=plan, delta=delta)


@example_based("kernel-transcript", "kernel-transcript", subject=release_from)
def kernel_transcript(make: Any, context: Context) -> Cases:
    """With the transcript and no table, a method writes the same release."""
    yield Scope("every method, class and plan, pure and approximate", least=38)
    for setting in settings():
        yield twice(make, setting, context.derive(str(setting)))


@kernel_transcript.broken("method-peeks")
def _peeking(kernel: Kernel, spending: Spending, request: Request) -> Any:
    """The method reads one exact count, to choose between two private ways."""
    is_common = 2 * kernel._vault.source.count([[0]])[0] > kernel.rows
    return release_from(
        kernel,
        spending,
        Request(way=request.way, method="parities" if is_common else "independent"),
    )


@kernel_transcript.broken("method-mends-by-peeking")
def _mending(kernel: Kernel, *rest: Any) -> Any:
    """Wherever it has the table, it lowers its bound to the true error."""
    made: Any = release_from(kernel, *rest)
    if kernel._vault.table is None:
        return made
    error = abs(made.answer("a") - kernel._vault.table.count([[0]])[0] / kernel.rows)
    return replace(made, certificate=replace(made.certificate, alpha=Fraction(error)))


@exhaustive("kernel-budget", "kernel-transcript", subject=Kernel)
def kernel_budget(kind: Any, context: Context) -> Cases:
    """However its parts are nested, the kernel answers for its budget and no more."""
    workload, half = Workload(_DOMAIN, 1), Fraction(1, 2)
    moves: dict[str, Callable[[Kernel], Any]] = {
        "split": lambda k: k.part(half),
        "name": lambda k: k.part(half, "step"),
        "count": lambda k: k.counts(workload),
        "choose": lambda k: k.choose(k.scores(workload)),
        "errors": lambda k: k.errors(workload, [np.zeros(3)], [1], [half, half]),
    }

    def verdict(steps: tuple[tuple[str, int], ...]) -> Verdict:
        kernels = [kind.open(PackedTable.from_array(_ROWS, _DOMAIN), Ledger(1))]
        left = [Fraction(1)]
        for move, which in steps:
            cost = half if move in ("split", "name") else Fraction(1)
            try:
                made = moves[move](kernels[which])
            except InputError:
                made = None
            if (made is not None) != (cost <= left[which]):
                return Violated("a refusal just when too little is left", move, {"steps": steps})
            left[which] -= cost * (made is not None)
            if isinstance(made, Kernel):
                kernels, left = [*kernels, made], [*left, Fraction(1)]
        spent = sum(entry.allowance.amount for entry in kernels[0].transcript)
        return require(spent <= 1, "at most ε = 1 in all", spent, steps=steps)

    every = product(product(moves, (0, -1)), repeat=context.size(3, 4))
    yield Scope("every short sequence of splits and measurements")
    yield from map(verdict, every)


@kernel_budget.broken("kernel-parts-are-free")
class _Uncharged(Kernel):
    """A part with no name is not taken from the budget."""

    def part(self, share: Any, step: str | None = None) -> Kernel:
        return super().part(share, step) if step else replace(self, _account=Ledger(share))
