"""`release`: check the request, hand the table to a kernel, and run one method on that."""

import os
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.methods import catalogue, chosen_tables
from impl.models.estimator import one_thread
from impl.models.impossible import avoiding
from impl.models.mixture import Mixture
from impl.models.synopses import Synopsis
from impl.models.synthetic_rows import DrawnRows, checked_count
from impl.queries.domain import Workload
from impl.queries.marginals import Marginals
from impl.releases.certificate import Certificate, certificate_share, certify_conjunctions
from impl.releases.certificate.measured_errors import DEFAULT_BETA
from impl.releases.making.cautions import (
    refuse_draft,
    require_small_delta,
    require_suitable,
    warn_of,
    warn_of_reduction,
)
from impl.releases.making.classes import Asked, Queries
from impl.releases.making.marginals import Chosen
from impl.releases.making.reduction_run import Choices, Run
from impl.releases.making.run_settings import Spending
from impl.releases.making.workloads import Given
from impl.releases.release import Release
from spec.errors import InputError
from spec.exact import Number
from spec.protocols import Learner, NoiseSource

_REDUCTIONS = ("privlearn", "boosted")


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
    which the method `auto` then runs. docs/learners.md describes them.

    A `seed` or an injected `noise` is for tests, and marks the release as not private.
    """
    spending = Spending.of(epsilon, delta, beta, seed, noise)
    choices = Choices(
        learner=learner,
        distribution=distribution,
        plan=plan,
        alpha=alpha,
        gamma=gamma,
        constants=constants,
    )
    method = _method(method, choices, queries)
    refuse_draft(getattr(schema, "draft", False), allowed=allow_draft)
    read = read_table(
        table,
        schema,
        frequency=frequency,
        encoding=encoding,
        person=person,
        rows_per_person=rows_per_person,
    )
    kernel = spending.open(read)
    refuse_draft(kernel.domain.draft, allowed=allow_draft)
    require_small_delta(spending.privacy(kernel), kernel.rows // kernel.footing.units)
    made = release_from(kernel, spending, method, way, queries, choices, marginals, synthetic_rows)
    named = (x for x in (table, schema, marginals) if isinstance(x, str | os.PathLike))
    return replace(made, inputs=[Path(name).absolute() for name in named])


def release_from(
    kernel: Kernel,
    spending: Spending,
    method: str | catalogue.Method,
    way: int | None,
    queries: Queries,
    choices: Choices,
    marginals: Chosen | None = None,
    synthetic_rows: int | None = None,
) -> Release:
    """The mechanism of `release`, at any delta and under any schema. It has only the kernel."""
    asked = Asked.of(queries, kernel.domain, way, marginals)
    drawn = None if synthetic_rows is None else checked_count(synthetic_rows, kernel.domain)
    require_suitable(method, asked, kernel.domain, drawn)
    if choices.plan == "theorem" and kernel.footing.rows_per_person:
        raise InputError("The theorem is for one replaced row. With --person, leave out --plan.")
    if asked.marginals and chosen_tables.is_better_pure(asked.marginals, spending.ledger):
        kernel, spending = kernel.purely(), spending.without_delta()
    fields: dict[str, Any]
    if method in _REDUCTIONS:
        run = Run(asked, kernel.domain, choices, spending.beta, boosted=method == "boosted")
        warn_of_reduction(str(method), choices, asked)
        fields = run.carry_out(kernel, spending.ledger, spending.rng)
    else:
        workload = asked.marginals or asked.workload
        assert workload is not None
        given = kernel, workload, method, spending.beta, spending.rng, drawn
        method, synopsis, found = certified(*given)
        fields = {"synopsis": synopsis, "certificate": found, "query_class": asked.record}
    return Release(
        domain=kernel.domain,
        way=asked.way,
        rows=kernel.rows // kernel.footing.units,
        privacy=spending.privacy(kernel),
        method=str(method),
        steps=spending.steps(kernel),
        **fields,
    )


def certified(
    kernel: Kernel,
    workload: Workload | Marginals,
    method: str | catalogue.Method,
    beta: Fraction,
    rng: np.random.Generator,
    drawn: int | None = None,
) -> tuple[str, Synopsis, Certificate]:
    """Spend the whole budget: the method that ran, its synopsis, and the bound on its error."""
    kept = certificate_share(kernel)
    measuring = kernel.part(1 - kept)
    if isinstance(method, str):
        expected = catalogue.forecast(workload, kernel.rows, measuring.allowance, method)
        warn_of(expected, is_named=method != "auto")
        method = expected.method
    run: Any = (
        {**catalogue.METHODS, "chosen": chosen_tables.synopsis}[method]
        if isinstance(method, str)
        else method
    )
    with one_thread():
        synopsis = run(measuring, workload, rng)
    if isinstance(synopsis, Mixture):
        synopsis = avoiding(synopsis, rng)
        synopsis = DrawnRows.drawn(synopsis, drawn, rng) if drawn else synopsis
    certifying = kernel.part(kept, "certify the error")
    name = method if isinstance(method, str) else getattr(method, "__name__", "custom")
    return (
        name,
        synopsis,
        certify_conjunctions(certifying, workload, synopsis.estimate, rng, beta=beta),
    )


def _method(
    method: str | catalogue.Method, choices: Choices, queries: Queries
) -> str | catalogue.Method:
    known = ("auto", *catalogue.METHODS, *_REDUCTIONS)
    if method not in known and not callable(method):
        raise InputError(f"There is no method {method!r}. Choose one of {', '.join(known)}.")
    given = [name for name in choices.given if (name, choices.plan) != ("plan", "budgeted")]
    given += ["queries"] if queries != "conjunctions" else []
    if not given or method in _REDUCTIONS:
        return method
    if method != "auto":
        raise InputError(
            f"The option {given[0]} belongs to the paper's reduction, and the method is "
            f"{method!r}. Leave it out, or choose the method 'privlearn' or 'boosted'."
        )
    return "privlearn"
