"""The coverage of `--each` intervals, under methods whose models are wrong."""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from impl.intake.tables import read_table
from impl.kernel import Kernel
from impl.models.mixture import Mixture
from impl.releases.making.entry import release
from impl.releases.release import Release
from proofs_as_tests.check import Cases, Context, Scope, statistical
from spec.statement import all_of
from spec.statements.intervals import check_intervals

_TABLE = {"a": [1, 1, 0, 0], "x": [1, 29, 19, 21], "n": [3000, 1000, 2000, 4000]}
_COLUMNS = {"a": "yes/no", "x": {"bins": [0, 10, 20, 30]}}
_TRUTHS = {  # Each with the widest interval to accept.
    "a & x<10": (Fraction(3, 10), 0.03),
    "!a & x>=10": (Fraction(6, 10), 0.03),
    "a given x>=20": (Fraction(1, 5), 0.06),
    "mean(x)": (Fraction(154, 10), 2),
    "sum(x)": (Fraction(154_000), 20_000),
    "mean(x) given a": (Fraction(8), 12),
    "median(x)": (Fraction(20), 20),
}


def _measuring(kind: str, kernel: Kernel, workload: Any, rng: Any) -> Mixture:
    """Measures again if the first noise is high. Its model is right, or else far off."""
    for _ in range(2):
        part = kernel.part("1/2")
        if kind == "parities":
            part.parities(2, [2, 1], centred=not part.allowance.is_pure)
        elif part.tables([[3, 0, 1, 2]], [6])[0][3] <= 3000:
            break
    rows = [[1, 0], [1, 2], [0, 1], [0, 2]]
    return Mixture.of_rows(kernel.domain, rows, _TABLE["n"] if rng.random() < 0.7 else [9, 9, 1, 1])


@statistical("each-interval-coverage", "each-interval", subject=Release.estimates)
def each_interval_coverage(estimates: Any, context: Context) -> Cases:
    """Each interval holds in 95% of the runs, whatever the model believes, and is narrow."""
    table, runs = read_table(_TABLE, _COLUMNS, frequency="n"), context.size(24, 1500)
    settings = [("tables", "0"), ("parities", "1e-6"), ("tables", "1e-6"), ("parities", "0")]
    false_alarm = context.false_alarm / len(settings) / len(_TRUTHS)
    yield Scope(f"{runs:,} runs a case", len(settings), context.false_alarm)
    for kind, delta in settings:
        given: dict[str, Any] = {"way": 2, "delta": delta, "method": partial(_measuring, kind)}
        seeds = (context.derive(f"{kind} {delta} {run}") for run in range(runs))
        made = [estimates(release(table, epsilon=1, seed=s, **given), _TRUTHS) for s in seeds]
        for (query, (truth, widest)), own in zip(
            _TRUTHS.items(), zip(*made, strict=True), strict=True
        ):
            verdict = check_intervals(truth, [found[2:] for found in own], widest, false_alarm)
            yield all_of([verdict], query=query, measured=kind, delta=delta)


def _restated(change: Any, made: Release, queries: Any) -> Any:
    assert made.measurements is not None
    taken = [one.model_copy(update=change(one)) for one in made.measurements.taken]
    measurements = made.measurements.model_copy(update={"taken": taken})
    return replace(made, measurements=measurements).estimates(queries)


for name, fault, factor in (
    ("understated", "It takes the noise for a quarter of what it is.", 0.25),
    ("vague", "It takes the noise for so large that only the certificate is left.", 1000),
):
    change = partial(lambda by, one: {"deviation": by * one.deviation}, factor)
    each_interval_coverage.twin(f"each-interval-{name}", fault, partial(_restated, change))


@each_interval_coverage.broken("each-interval-trusts-the-model")
def _around_the_model(made: Release, queries: Any) -> Any:
    """It lays a narrow interval around the model's estimate."""
    return [(text, x, 0.98 * x, 1.02 * x) for text, x, _ in made.answers(queries)]
