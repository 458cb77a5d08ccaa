"""The units of work that a run hands out, and how a process does them."""

from collections.abc import Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass, field, replace
from functools import partial

from threadpoolctl import threadpool_limits

from proofs_as_tests import catalogue
from proofs_as_tests.check import SECONDS, Context, Profile
from proofs_as_tests.processes.child import EndedError
from proofs_as_tests.processes.pool import Pool
from proofs_as_tests.runner.one_check import judge
from proofs_as_tests.runner.results import Description, Outcome, Result
from proofs_as_tests.runner.subjects import Address, Target, open_target
from proofs_as_tests.targets.plain import describe_error, printable
from spec.errors import InputError

IMPL_CALLS = 14_000
"""The work of the sweeps of `impl`, whose run has the paper's checks to get through as well."""
IMPL_SHARES = {
    "oracle-sampled-privacy": 0.7,
    "oracle-approximate-privacy": 0.4,
    "reduction-sampled-privacy": 0.45,
    "release-sampled-privacy": 0.33,
    "release-approximate-privacy": 0.12,
    "release-replay": 0.3,
    "method-adaptive-sampled-privacy": 0.005,
    "method-denoised-sampled-privacy": 0.14,
}
"""Its parts differ widely in the time of a call."""


@dataclass(frozen=True)
class Job:
    """Run the check with the id `check` on a target; with no check, describe the target."""

    address: Address
    check: str | None
    profile: Profile
    seed: int
    timeout: float
    samples: int | None = None
    seconds: float | None = None

    @property
    def limit(self) -> float:
        """The `timeout`, on top of the time that the check may plan to take."""
        checks = catalogue.checks(self.address.checks)
        is_sweep = self.check is not None and checks[self.check].is_sweep
        planned = self.seconds or SECONDS * Context(self.profile).size(1, 8)
        return self.timeout + planned * (1.5 if is_sweep else self.seconds is not None)


@dataclass(frozen=True)
class Failure:
    """A job that gave no answer. `bad_input` says that the request was at fault."""

    reason: str
    bad_input: bool = False


Answer = Result | Description | Failure


@dataclass
class Bench:
    """Does jobs in this process, and loads each target once."""

    targets: dict[Address, Target] = field(default_factory=dict)

    def do(self, job: Job) -> Answer:
        """The answer to one job."""
        try:
            if job.address not in self.targets:
                self.targets[job.address] = open_target(job.address, job.timeout)
        except InputError as error:
            return Failure(printable(str(error)), bad_input=True)
        except (Exception, SystemExit) as error:
            return Failure(f"the target did not start: {describe_error(error)}")
        target = self.targets[job.address]
        try:
            return _answer(job, target)
        finally:
            target.reset()

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Answer]]:
        """Each job with its answer."""
        for job in jobs:
            with threadpool_limits(1):
                answer = self.do(job)
            yield job, answer

    def close(self) -> None:
        """Let go of the targets."""
        self.targets.clear()


class Workers(Pool):
    """Does jobs in other processes, each at a bench of its own."""

    def __init__(self, size: int, timeout: float) -> None:
        super().__init__(size, timeout, prepare=f"{catalogue.__name__}:checks")

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Answer]]:
        """Each job with its answer, as they finish."""
        futures = {self.submit_within(job.limit, partial(_do_in_worker, job)): job for job in jobs}
        for future in as_completed(futures):
            job = futures[future]
            try:
                answer = future.result()
            except TimeoutError:
                answer = Failure(
                    f"no result after {job.limit:g} s, so the check was stopped. "
                    "If the target is slow rather than stuck, raise --timeout"
                )
            except Exception as error:
                how = error if isinstance(error, EndedError) else f"raised {describe_error(error)}"
                answer = Failure(printable(f"the process that ran the check {how}"))
            yield job, answer

    close = Pool.shutdown


_WORKERS_BENCH = Bench()


def _do_in_worker(job: Job) -> Answer:
    return _WORKERS_BENCH.do(job)


def _answer(job: Job, target: Target) -> Answer:
    if job.check is None:
        return target.description
    file = job.address.checks
    check = catalogue.checks(file)[job.check]
    if job.address.kind == "twin":
        subject = catalogue.twins(file)[job.address.name].subject
    elif check.part is None:
        subject = check.subject
    elif check.part in target.parts:
        subject = target.parts[check.part]
    else:
        return Result.of(check, Outcome.UNSUPPORTED, reason=f"the target has no `{check.part}`")
    calls: float | None = job.samples
    if calls is None and job.address.kind == "impl":
        calls = IMPL_CALLS * Context(job.profile).size(1, 8)
        calls *= IMPL_SHARES.get(check.id, 1)
    settings = job.profile, job.seed, calls, job.seconds
    result = judge(check, subject, *settings)
    is_own = job.address.kind != "twin" and check.id in catalogue.own(file).checks
    if not is_own or result.outcome is not Outcome.PASSED:
        return result
    # Our tests run our own twins. Nothing else would run a user's, so here a pass depends on them.
    twins = [twin for twin in catalogue.twins(file).values() if twin.check == check.id]
    for twin in twins:
        if (tried := judge(check, twin.subject, *settings)).outcome is not Outcome.VIOLATED:
            how = tried.reason or "it found no violation"
            reason = (
                f"it does not catch its broken twin {twin.id}, so its pass is no evidence: {how}"
            )
            return replace(result, outcome=Outcome.ERROR, reason=printable(reason))
    return replace(result, measured={**result.measured, "twins_caught": len(twins)})
