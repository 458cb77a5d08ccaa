"""One check on one subject, in this process, with its seed and its share of the false alarms."""

import logging
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any
from unittest import mock

from hypothesis.internal.conjecture import providers

from proofs_as_tests import catalogue
from proofs_as_tests.audit.budget import Cap
from proofs_as_tests.check import CALLS, SECONDS, Check, Context, Finding, Profile, UnsupportedError
from proofs_as_tests.rigs.sweeps.reach import at_least_delta
from proofs_as_tests.runner.results import Outcome, Result
from proofs_as_tests.targets.plain import describe_error, plain, printable
from spec.statement import Evidence

FALSE_ALARM = 1e-4


def false_alarm_share() -> float:
    """An equal share for every statistical check there is, so that a replay gets the same one."""
    checks = catalogue.checks().values()
    return FALSE_ALARM / max(1, sum(check.evidence is Evidence.STATISTICAL for check in checks))


def context_for(
    check: Check, profile: Profile, seed: int, calls: float | None, seconds: float | None
) -> Context:
    """What `check` is given in any run with these settings."""
    more = Context(profile).size(1, 8)
    own_seed, cap = Context(seed=seed).derive(check.id), Cap(seconds or SECONDS * more)
    return Context(profile, own_seed, false_alarm_share(), calls or CALLS * more, cap)


def judge(
    check: Check,
    subject: Any,
    profile: Profile = Profile.QUICK,
    seed: int = 0,
    calls: float | None = None,
    seconds: float | None = None,
) -> Result:
    """Run `check` on `subject`. Whatever it raises becomes `unsupported` or `error`."""
    context = context_for(check, profile, seed, calls, seconds)
    start = time.perf_counter()
    try:
        # The checks make tiny releases on purpose, and the run shows its own progress.
        with _without_harvested_constants(), _silenced("release"), _silenced("progress"):
            found = check.run(at_least_delta(check.part, subject), context)
            result = _result(check, found, context)
    except UnsupportedError as lack:
        result = Result.of(check, Outcome.UNSUPPORTED, reason=printable(str(lack)))
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A target may call sys.exit, and Rust code may panic.
        result = Result.of(check, Outcome.ERROR, reason=describe_error(error))
    return replace(result, seconds=round(time.perf_counter() - start, 3))


def _result(check: Check, finding: Finding, context: Context) -> Result:
    allowed = context.false_alarm if check.evidence is Evidence.STATISTICAL else 0
    # A check that passes its share on as a confidence, 1 − share, gets it back slightly rounded.
    if finding.false_alarm > allowed * (1 + 1e-6):
        raise RuntimeError(
            f"the check has a false-alarm probability of {finding.false_alarm:.3g}, "
            f"and its grade, {check.evidence}, allows {allowed:.3g}"
        )
    if finding.violation is None and finding.cases < 1:
        raise RuntimeError("the check tried no case")
    violation = finding.violation and {
        "expected": printable(finding.violation.expected),
        "observed": printable(finding.violation.observed),
        "witness": plain(finding.violation.witness),
    }
    measured = {name: float(value) for name, value in finding.measured.items()}
    measured |= {"capped_at_seconds": context.cap.seconds} if context.cap.bitten else {}
    return Result.of(
        check,
        Outcome.VIOLATED if violation else Outcome.PASSED,
        cases=int(finding.cases),
        unmet=int(finding.unmet),
        scope=printable(finding.scope),
        false_alarm=float(finding.false_alarm),
        measured=plain(measured),
        sweep=finding.sweep,
        violation=violation,
    )


def _silenced(logger: str) -> AbstractContextManager[object]:
    return mock.patch.object(logging.getLogger(f"privlearn.{logger}"), "disabled", True)


@contextmanager
def _without_harvested_constants() -> Iterator[None]:
    """Make Hypothesis's cases depend on the seed alone.

    It mixes in literals from whichever local modules are imported, which would make a check's cases
    depend on the checks before it and on the kind of install. There is no public switch.
    """
    harvests = hasattr(providers, "_get_local_constants")
    if harvests:
        providers.CONSTANTS_CACHE.cache.clear()
    empty = getattr(providers, "Constants", None)
    with mock.patch.object(providers, "_get_local_constants", empty) if harvests else nullcontext():
        yield
