"""`verify` and `self_test`."""

import os
import platform
import shlex
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction
from importlib import metadata
from pathlib import Path
from typing import Any

from impl.text.progress import Meter
from proofs_as_tests import catalogue
from proofs_as_tests.check import Check, Profile
from proofs_as_tests.parts import PARTS
from proofs_as_tests.runner import sources as hashing
from proofs_as_tests.runner.jobs import Answer, Bench, Failure, Job, Workers
from proofs_as_tests.runner.one_check import FALSE_ALARM, false_alarm_share
from proofs_as_tests.runner.results import (
    Description,
    Header,
    Outcome,
    Report,
    Result,
    SelfTest,
    TwinResult,
)
from proofs_as_tests.runner.screen import ShownReport
from proofs_as_tests.runner.selection import select_checks, twin_named
from proofs_as_tests.runner.subjects import Address, adopt
from proofs_as_tests.targets.plain import printable
from spec import registry
from spec.errors import InputError
from spec.exact import positive, whole
from spec.statement import Evidence

CORRECT_TARGETS = tuple(
    f"proofs_as_tests.targets.{name}" for name in ("model", "skeleton", "real_valued")
)
TIMEOUT = {Profile.QUICK: 120.0, Profile.THOROUGH: 900.0}
FEW_CHECKS = 8
_LIBRARIES = ("privlearn", "hypothesis", "mpmath", "numpy", "scipy", "sympy", "z3-solver")


def verify(
    target: object = None,
    *,
    command: str | None = None,
    twin: str | None = None,
    only: str | Sequence[str] = (),
    profile: Profile | str = Profile.QUICK,
    seed: int = 0,
    timeout: float | None = None,
    samples: int | None = None,
    seconds: float | None = None,
    workers: int | None = None,
    sources: Sequence[str | Path] = (),
    checks: str | Path | None = None,
    min_power: float | None = None,
) -> Report:
    """Run the conformance suite on `target`, on `command`, on a broken `twin`, or else on `impl`.

    `target` is `file.py:name` or `package.module:name`. It may also be the object itself, which
    then runs in this process, with no guard against crashes and hangs. `only` names checks,
    statements or parts. Each sweep of a part's privacy makes about `samples` calls, and `seconds`
    is a cap on its time. `timeout` is the seconds that a check may take beyond that. `sources` are
    further files and folders for the target's hash. `checks` is a Python file of further
    statements, checks and twins. A part whose noise is opaque passes only with a power of
    `min_power` or better. An interrupt gives an unfinished report.
    """
    run = _Run(only, profile, seed, timeout, samples, seconds, workers, checks, min_power)
    address = replace(address_of(target, command, twin, sources), checks=run.file)
    chosen = select_checks(run.only, run.file, foreign=address.kind in ("python", "command"))
    if twin is not None:
        meant = twin_named(twin, run.file).check
        chosen = [check for check in chosen if check.id == meant]
        if not chosen:
            raise InputError(f"The twin {twin} belongs to the check {meant}. Leave out --only.")
    is_here = target is not None and not isinstance(target, str | os.PathLike)
    run.conform({address: chosen}, Bench({address: adopt(target, address)}) if is_here else None)
    return run.report(address, chosen, run.header())


def self_test(**settings: Any) -> SelfTest:
    """Run each broken twin under the check meant for it, and the suite on the correct targets.

    The `settings` are those of `verify` that name no target.
    """
    run = _Run(**settings)
    checks, every = select_checks(run.only, run.file, foreign=False), catalogue.twins(run.file)
    twins = [(t, c) for c in checks for t in every.values() if t.check == c.id]
    broken = {id: Address("twin", id, checks=run.file) for id in every}
    public = [check for check in checks if check.part in PARTS]
    correct = [Address("python", name, checks=run.file) for name in CORRECT_TARGETS if public]
    plan = {broken[t.id]: [c] for t, c in twins} | dict.fromkeys(correct, public)
    run.conform(plan)
    header = run.header()
    reports = [run.report(address, public, header) for address in correct]
    return SelfTest(
        header,
        tuple(TwinResult(t.id, t.fault, run.result(broken[t.id], c)) for t, c in twins),
        tuple(r for r in reports if r.counts[Outcome.UNSUPPORTED] < len(r.checks)),
        tuple(check.id for check in checks if all(check is not c for _, c in twins)),
    )


def address_of(
    target: object, command: str | None, twin: str | None, sources: Sequence[str | Path]
) -> Address:
    """The one target that these arguments of `verify` name."""
    if sum(given is not None for given in (target, command, twin)) > 1:
        raise InputError("A run has one target. Give only one of --impl, --command and --twin.")
    for source in sources:
        if not Path(source).exists():
            raise InputError(f"--source names {source}, which does not exist. Check the path.")
    extra = tuple(map(str, sources))
    if twin is not None:
        return Address("twin", twin, extra)
    if command is not None:
        return Address("command", command, extra)
    if isinstance(target, str | os.PathLike):
        return Address("python", str(target), extra)
    if target is not None:
        return Address("python", getattr(target, "__name__", type(target).__name__), extra)
    return Address(sources=extra)


def _length(check: Check, target: Description) -> int:
    """About how long a check takes, in usual checks. The longest go first."""
    if check.part is not None and check.part not in target.parts:
        return 0
    return 15 if check.is_sweep else 1


def _duration(seconds: float, name: str) -> float:
    return float(min(positive(seconds, name), Fraction(10**6)))


class _Run:
    """The settings of a run, and its answers so far."""

    def __init__(
        self,
        only: str | Sequence[str] = (),
        profile: str = Profile.QUICK,
        seed: int = 0,
        timeout: float | None = None,
        samples: int | None = None,
        seconds: float | None = None,
        workers: int | None = None,
        checks: str | Path | None = None,
        min_power: float | None = None,
    ) -> None:
        if profile not in list(Profile):
            raise InputError(f"There is no profile {profile!r}. Give quick or thorough.")
        self.only = (only,) if isinstance(only, str) else tuple(only)
        self.profile, self.seed = Profile(profile), whole(seed, "seed", least=0)
        self.timeout = TIMEOUT[self.profile] if timeout is None else _duration(timeout, "timeout")
        self.samples = None if samples is None else whole(samples, "samples", least=100)
        self.seconds = None if seconds is None else _duration(seconds, "seconds")
        self.workers = None if workers is None else whole(workers, "workers")
        self.min_power = None if min_power is None else float(positive(min_power, "min_power"))
        self.file = None if checks is None else str(checks)
        catalogue.own.cache_clear()
        self.own = catalogue.own(self.file)
        self.needs_workers = any(given is not None for given in (timeout, workers, checks))
        self.answers: dict[tuple[Address, str | None], Answer] = {}
        self.started, self.finished = time.time(), False

    def conform(self, plan: dict[Address, list[Check]], bench: Bench | None = None) -> None:
        """Describe each target, then run its checks unless it failed to start.

        A check's seed comes from its id, and not from the order in which answers arrive.
        """
        crew, progress = bench or self._crew(plan), Meter("Checking")
        with suppress(KeyboardInterrupt), closing(crew), closing(progress):
            for job, answer in crew.run([self._job(address, None) for address in plan]):
                if isinstance(answer, Failure) and answer.bad_input:
                    raise InputError(answer.reason)
                self.answers[job.address, None] = answer
            lengths: dict[Job, int] = {}
            for address, checks in plan.items():
                if isinstance(target := self.answers[address, None], Description):
                    lengths |= {self._job(address, c.id): _length(c, target) for c in checks}
            done, total = 0, sum(lengths.values())
            progress(done, total)
            for job, answer in crew.run(sorted(lengths, key=lambda job: -lengths[job])):
                self.answers[job.address, job.check] = answer
                done += lengths[job]
                progress(done, total)
            self.finished = True

    def _crew(self, plan: dict[Address, list[Check]]) -> Workers | Bench:
        """A few jobs of our own run here, where starting processes would cost more than they do."""
        jobs = sum(map(len, plan.values()))
        is_ours = all(address.kind in ("impl", "twin") for address in plan)
        if jobs <= FEW_CHECKS and is_ours and not self.needs_workers:
            return Bench()
        usual = 1 if jobs <= FEW_CHECKS else 2
        return Workers(min(self.workers or usual, max(1, jobs)), self.timeout)

    def _job(self, address: Address, check: str | None) -> Job:
        return Job(
            address, check, self.profile, self.seed, self.timeout, self.samples, self.seconds
        )

    def result(self, address: Address, check: Check) -> Result:
        answer = self.answers.get((address, check.id)) or self.answers.get((address, None))
        if not isinstance(answer, Result):
            reason = answer.reason if isinstance(answer, Failure) else "the run was interrupted"
            answer = Result.of(check, Outcome.ERROR, reason=reason)
        which = [] if address.kind == "twin" else ["--only", check.id]
        settings = ["--profile", self.profile, "--seed", str(self.seed)]
        settings += ["--samples", str(self.samples)] if self.samples else []
        settings += ["--seconds", f"{self.seconds:g}"] if self.seconds else []
        replay = shlex.join(["privlearn", "verify", *address.flags, *which, *settings])
        return replace(answer, replay=printable(replay))

    def header(self) -> Header:
        versions = {name: metadata.version(name) for name in _LIBRARIES}
        more = sum(check.evidence is Evidence.STATISTICAL for check in self.own.checks.values())
        return Header(
            profile=str(self.profile),
            seed=self.seed,
            only=self.only,
            min_power=self.min_power,
            false_alarm=FALSE_ALARM + more * false_alarm_share(),
            finished=self.finished,
            versions=versions | {"python": platform.python_version()},
            suite_digest=hashing.hashed(hashing.package_files(hashing.SUITE_PACKAGES)).digest,
            started=datetime.fromtimestamp(self.started, UTC).isoformat(timespec="seconds"),
            seconds=round(time.time() - self.started, 3),
        )

    def report(self, address: Address, checks: Sequence[Check], header: Header) -> Report:
        described = self.answers.get((address, None))
        if not isinstance(described, Description):
            described = Description(address.kind, printable(address.name))
        results = tuple(self.result(address, check) for check in checks)
        covered = {r.statement for r in results if r.outcome in (Outcome.PASSED, Outcome.VIOLATED)}
        missing = tuple(name for name in registry.statements() if name not in covered)
        return ShownReport(header, described, results, missing, self.own.statements)
