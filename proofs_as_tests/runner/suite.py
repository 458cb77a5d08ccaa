"""`verify` and `self_test`."""

import os
import platform
import shlex
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from proofs_as_tests import catalogue
from proofs_as_tests.check import Check, Profile
from proofs_as_tests.parts import PARTS
from proofs_as_tests.runner import sources as hashing
from proofs_as_tests.runner.jobs import Answer, Bench, Failure, Job, Workers
from proofs_as_tests.runner.one_check import FALSE_ALARM
from proofs_as_tests.runner.results import (
    Description,
    Header,
    Outcome,
    Report,
    Result,
    SelfTest,
    TwinResult,
)
from proofs_as_tests.runner.selection import select_checks, twin_named
from proofs_as_tests.runner.sentences import ShownReport
from proofs_as_tests.runner.subjects import Address, adopt
from proofs_as_tests.targets.plain import printable
from spec import registry
from spec.errors import InputError
from spec.exact import positive, whole

Progress = Callable[[int, int, Result], None]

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
    seconds: float | None = None,
    workers: int | None = None,
    sources: Sequence[str | Path] = (),
    progress: Progress | None = None,
) -> Report:
    """Run the conformance suite on `target`, on `command`, on a broken `twin`, or else on `impl`.

    `target` is `file.py:name` or `package.module:name`. It may also be the object itself, which
    then runs in this process, with no guard against crashes and hangs. `only` names checks,
    statements or parts. `seconds` is the time for each sweep of a part's privacy, and `timeout` the
    seconds that a check may take beyond that. `sources` are further files and folders for the
    target's hash. `progress` is told of each result, with the count done and the total. An
    interrupt gives an unfinished report.
    """
    run = _Run.start(only, profile, seed, timeout, seconds, progress)
    address = address_of(target, command, twin, sources)
    checks = select_checks(run.only, foreign=address.kind in ("python", "command"))
    if twin is not None:
        meant = twin_named(twin).check
        checks = [check for check in checks if check.id == meant]
        if not checks:
            raise InputError(f"The twin {twin} belongs to the check {meant}. Leave out --only.")
    crew: Workers | Bench
    if target is not None and not isinstance(target, str | os.PathLike):
        crew = Bench({address: adopt(target, address)})
    else:
        trusted = address.kind in ("impl", "twin") and timeout is None
        crew = _crew(workers, len(checks), run.timeout, trusted=trusted)
    with closing(crew):
        run.conform(crew, {address: checks})
    return run.report(address, checks, run.header())


def self_test(
    *,
    only: str | Sequence[str] = (),
    profile: Profile | str = Profile.QUICK,
    seed: int = 0,
    timeout: float | None = None,
    seconds: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> SelfTest:
    """Run each broken twin under the check meant for it, and the suite on the correct targets."""
    run = _Run.start(only, profile, seed, timeout, seconds, progress)
    checks = select_checks(run.only, foreign=False)
    twins = [(t, c) for c in checks for t in catalogue.twins().values() if t.check == c.id]
    public = [check for check in checks if check.part in PARTS]
    correct = [Address("python", name) for name in CORRECT_TARGETS if public]
    plan = {Address("twin", t.id): [c] for t, c in twins} | dict.fromkeys(correct, public)
    size = sum(map(len, plan.values()))
    with closing(_crew(workers, size, run.timeout, trusted=timeout is None)) as crew:
        run.conform(crew, plan)
    header = run.header()
    reports = [run.report(address, public, header) for address in correct]
    return SelfTest(
        header,
        tuple(TwinResult(t.id, t.fault, run.result(Address("twin", t.id), c)) for t, c in twins),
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


def _crew(workers: int | None, jobs: int, timeout: float, *, trusted: bool) -> Workers | Bench:
    """A few trusted jobs run here, where starting processes would cost more than they do."""
    if workers is not None:
        return Workers(min(whole(workers, "workers"), max(1, jobs)), timeout)
    if jobs <= FEW_CHECKS:
        return Bench() if trusted else Workers(1, timeout)
    return Workers(2, timeout)


@dataclass
class _Run:
    """The settings of a run, and its answers so far."""

    only: tuple[str, ...]
    profile: Profile
    seed: int
    timeout: float
    seconds: float | None
    progress: Progress | None
    started: float = field(default_factory=time.time)
    answers: dict[tuple[Address, str | None], Answer] = field(default_factory=dict)
    finished: bool = False

    @classmethod
    def start(
        cls,
        only: str | Sequence[str],
        profile: str,
        seed: int,
        timeout: float | None,
        seconds: float | None,
        progress: Progress | None,
    ) -> "_Run":
        if profile not in list(Profile):
            raise InputError(f"There is no profile {profile!r}. Give quick or thorough.")
        keys = (only,) if isinstance(only, str) else tuple(only)
        limit = TIMEOUT[Profile(profile)] if timeout is None else positive(timeout, "timeout")
        seed = whole(seed, "seed", least=0)
        seconds = None if seconds is None else min(float(positive(seconds, "seconds")), 1e6)
        return cls(keys, Profile(profile), seed, float(min(limit, 10**6)), seconds, progress)

    def conform(self, crew: Workers | Bench, plan: dict[Address, list[Check]]) -> None:
        """Describe each target, then run its checks unless it failed to start."""
        try:
            for job, answer in crew.run([self._job(address, None) for address in plan]):
                if isinstance(answer, Failure) and answer.bad_input:
                    raise InputError(answer.reason)
                self.answers[job.address, None] = answer
            jobs = [
                self._job(address, check.id)
                for address, checks in plan.items()
                if isinstance(self.answers[address, None], Description)
                for check in sorted(checks, key=lambda check: not check.is_sweep)  # Longest first.
            ]
            for done, (job, answer) in enumerate(crew.run(jobs), 1):
                self.answers[job.address, job.check] = answer
                if self.progress and job.check:
                    check = catalogue.checks()[job.check]
                    self.progress(done, len(jobs), self.result(job.address, check))
            self.finished = True
        except KeyboardInterrupt:
            return

    def _job(self, address: Address, check: str | None) -> Job:
        return Job(address, check, self.profile, self.seed, self.timeout, self.seconds)

    def result(self, address: Address, check: Check) -> Result:
        answer = self.answers.get((address, check.id)) or self.answers.get((address, None))
        if not isinstance(answer, Result):
            reason = answer.reason if isinstance(answer, Failure) else "the run was interrupted"
            answer = Result.of(check, Outcome.ERROR, reason=reason)
        which = [] if address.kind == "twin" else ["--only", check.id]
        settings = ["--profile", self.profile, "--seed", str(self.seed)]
        settings += ["--seconds", f"{self.seconds:g}"] if self.seconds else []
        replay = shlex.join(["privlearn", "verify", *address.flags, *which, *settings])
        return replace(answer, replay=printable(replay))

    def header(self) -> Header:
        versions = {name: metadata.version(name) for name in _LIBRARIES}
        return Header(
            profile=str(self.profile),
            seed=self.seed,
            only=self.only,
            false_alarm=FALSE_ALARM,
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
        return ShownReport(header, described, results, missing)
