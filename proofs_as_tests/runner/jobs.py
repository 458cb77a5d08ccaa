"""The units of work that a run hands out, and how a process does them."""

from dataclasses import dataclass, field

from proofs_as_tests import catalogue
from proofs_as_tests.check import Profile
from proofs_as_tests.runner.judging import judge
from proofs_as_tests.runner.plain import describe_error, printable
from proofs_as_tests.runner.results import Description, Outcome, Result
from proofs_as_tests.runner.subjects import Address, Target, open_target
from spec.errors import InputError


@dataclass(frozen=True)
class Job:
    """Run the check with the id `check` on a target; with no check, describe the target."""

    address: Address
    check: str | None
    profile: Profile
    seed: int
    timeout: float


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


def _answer(job: Job, target: Target) -> Answer:
    if job.check is None:
        return target.description
    check = catalogue.checks()[job.check]
    if job.address.kind == "twin":
        subject = catalogue.twins()[job.address.name].subject
    elif check.part is None:
        subject = check.subject
    elif check.part in target.parts:
        subject = target.parts[check.part]
    else:
        return Result.of(check, Outcome.UNSUPPORTED, reason=f"the target has no `{check.part}`")
    return judge(check, subject, job.profile, job.seed)
