"""`release`: check the request, hand the table to a kernel, and run one method on that."""

import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from impl.kernel import Kernel
from impl.methods import catalogue, chosen_tables
from impl.models.estimator import one_thread
from impl.models.impossible import avoiding
from impl.models.mixture import Mixture
from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import Workload
from impl.queries.marginals import Marginals
from impl.releases.asking.intervals import OF_CERTIFICATE
from impl.releases.certificate import (
    DEFAULT_BETA,
    certificate_share,
    certify_conjunctions,
    further_margin,
)
from impl.releases.making import cautions
from impl.releases.making.arguments import Chosen, Given, Queries
from impl.releases.making.reduction_run import Run
from impl.releases.making.request import REDUCTIONS, Request
from impl.releases.making.run_settings import Spending
from impl.releases.measurements import Measurements
from impl.releases.output import StrPath
from impl.releases.release import Release
from spec.errors import InputError
from spec.exact import Number
from spec.protocols import Learner, NoiseSource

FOR_MEANS = Fraction(3, 100)
"""The share of the budget for the sums within bins, if any column is bounded."""


def release(
    table: Any,
    *,
    epsilon: Number,
    way: int | None = None,
    marginals: Chosen | None = None,
    synthetic_rows: int | None = None,
    delta: Number = 0,
    schema: Any = None,
    allow_draft: bool = False,
    frequency: str | None = None,
    encoding: str | None = None,
    person: str | None = None,
    rows_per_person: int | None = None,
    method: str | catalogue.Method = "auto",
    beta: Number = DEFAULT_BETA,
    queries: Queries = "conjunctions",
    learner: str | Learner | None = None,
    distribution: Given | None = None,
    plan: str | None = None,
    alpha: Number | None = None,
    gamma: Number | None = None,
    constants: str | None = None,
    in_memory: bool | None = None,
    ledger: StrPath | None = None,
    seed: int | None = None,
    noise: NoiseSource | None = None,
) -> Release:
    """An (epsilon, delta)-private release of all conjunctions of 1 to `way` columns of `table`.

    `table`, `schema`, `frequency`, `encoding`, `person` and `rows_per_person` are what `read_table`
    takes, or its result. A draft schema needs `allow_draft`, and marks the release as not private.
    `delta` must be below 1/rows. The certificate fails with probability at most `beta`; so does the
    theorem's promise, if the learner meets its sample bound.

    `marginals`, such as "age,sex;age,income", names the tables that matter in place of a `way`.
    With `synthetic_rows`, that many rows are drawn first; the release holds them, its answers are
    their shares, and so the certificate covers those very rows.

    `method` is a name from docs/accuracy.md, or your own function of a kernel.

    Other `queries`, and each option from `learner` to `constants`, belong to the paper's reduction,
    which the method `auto` then runs. docs/learners.md describes them. Unless it is to stay
    `in_memory`, a release that no file could hold is refused before any budget is spent. That is
    the default for a class of your own.

    The run is charged to the file `ledger` before it measures, or refused if too little is left.
    A `seed` or an injected `noise` is for tests, and marks the release as not private.
    """
    spending = Spending.of(epsilon, delta, beta, seed, noise, ledger)
    request = Request(
        way=way,
        marginals=marginals,
        synthetic_rows=synthetic_rows,
        method=method,
        queries=queries,
        learner=learner,
        distribution=distribution,
        plan=plan,
        alpha=alpha,
        gamma=gamma,
        constants=constants,
        in_memory=in_memory,
    )
    how = {"frequency": frequency, "person": person, "rows_per_person": rows_per_person}
    read = cautions.read_settled(table, schema, allow_draft, encoding=encoding, **how)
    kernel = spending.open(read)
    cautions.require_small_delta(spending.privacy(kernel), kernel.rows // kernel.footing.units)
    named = (x for x in (table, schema, marginals, ledger) if isinstance(x, str | os.PathLike))
    inputs = [Path(name).absolute() for name in named]
    return replace(release_from(kernel, spending, request), inputs=inputs)


def release_from(kernel: Kernel, spending: Spending, request: Request) -> Release:
    """The mechanism of `release`, at any delta and under any schema. It has only the kernel."""
    asked = request.asked_of(kernel.domain)
    if request.plan == "theorem" and kernel.footing.rows_per_person:
        raise InputError("The theorem is for one replaced row. With --person, leave out --plan.")
    if asked.marginals and chosen_tables.is_better_pure(asked.marginals, spending.ledger):
        kernel, spending = kernel.purely(), spending.without_delta()
    if request.method in REDUCTIONS:
        run = Run(request, asked, spending)
        cautions.warn_of_reduction(request)
        fields = run.carry_out(kernel)
    else:
        fields = certified(kernel, spending, request, asked.marginals or asked.workload)
        fields["query_class"] = asked.to_json()
    return Release(
        domain=kernel.domain,
        way=asked.way,
        rows=kernel.rows // kernel.footing.units,
        privacy=spending.privacy(kernel),
        steps=spending.steps(kernel),
        **fields,
    )


def certified(
    kernel: Kernel, spending: Spending, request: Request, workload: Workload | Marginals
) -> dict[str, Any]:
    """Spend the whole budget: the method that ran, its synopsis, and the bound on its error."""
    kept, rng = certificate_share(kernel), spending.rng
    bounded = bounded_columns(workload)
    measuring = kernel.part(1 - kept - FOR_MEANS * bool(bounded))
    method: Any = request.method
    name = getattr(method, "__name__", "custom")
    if isinstance(method, str):
        expected = catalogue.forecast(workload, kernel.rows, measuring.allowance, method)
        cautions.warn_of(expected, is_named=method != "auto")
        name = expected.method
        method = chosen_tables.synopsis if name == "chosen" else catalogue.METHODS[name]
    with one_thread():
        synopsis = method(measuring, workload, rng)
    if isinstance(synopsis, Mixture):
        synopsis = avoiding(synopsis, rng)
        if request.synthetic_rows:
            synopsis = DrawnRows.drawn(synopsis, int(request.synthetic_rows), rng)
    elif isinstance(synopsis, DrawnRows) and request.synthetic_rows:
        synopsis = synopsis.resized(int(request.synthetic_rows), rng)
    if bounded:
        kernel.part(FOR_MEANS, "measure the means within bins").sums(bounded)
    certifying = kernel.part(kept, "certify the error")
    found = certify_conjunctions(certifying, workload, synopsis.estimate, rng, spending.beta)
    taken = Measurements.of(kernel, further_margin(certifying, spending.beta, OF_CERTIFICATE))
    return {"method": name, "synopsis": synopsis, "certificate": found, "measurements": taken}


def bounded_columns(workload: Workload | Marginals) -> list[int]:
    """The columns whose means are measured."""
    bounded = (a for a, attribute in enumerate(workload.domain.attributes) if attribute.is_bounded)
    return [a for a in bounded if isinstance(workload, Workload) or workload.covers([a])]
