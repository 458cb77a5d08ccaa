"""Fresh noise in every call, forked worker and unseeded run: of `add_noise`, and of each part."""

import os
import random
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from impl.kernel.noise import ExactNoise
from proofs_as_tests.check import Cases, Context, Scope, UnsupportedError, needs, statistical
from proofs_as_tests.checks.noise.size import Counts, Output, Seed, noisy
from proofs_as_tests.checks.privacy.randomness import RUNS, Observe, constant, part_check
from proofs_as_tests.processes.fork import in_child, require_fork
from proofs_as_tests.rigs.faults import SOUND, Part, with_seed
from proofs_as_tests.targets.ours import add_noise
from spec.statement import Holds, Verdict, Violated, require
from spec.statements.noise import streams_differ

# Even noise snapped to a grid as coarse as twice its scale repeats a value with probability under
# 3/4. Two runs of this length then agree with probability under 2e-32, and the bound below
# covers the dozen pairs that a check compares.
_RUN, _RUN_SCALE, _COINCIDENCE = 256, Fraction(1000), 1e-30


# With p the largest probability of an output, the two events have p^(m−1) and m·(1−p)^(m−1).
_COPIES_BY_CHANCE = RUNS / 4 ** (RUNS - 1)


def _run(part: Any, **seed: int) -> list[Output]:
    return noisy(part, [10**5] * _RUN, _RUN_SCALE, **seed)


def _distinct(verdicts: Sequence[Verdict], scope: str) -> Cases:
    yield Scope(f"{scope}; runs of {_RUN} draws", false_alarm=_COINCIDENCE)
    yield from verdicts


@statistical("noise-fresh", "fresh-noise", part="add_noise")
def noise_fresh(part: Any, _: Context) -> Cases:
    """Every draw is new."""
    calls = streams_differ({"the first call": _run(part), "the second call": _run(part)})
    both = noisy(part, [10**5] * 2 * _RUN, _RUN_SCALE)
    halves = streams_differ({"the first half of a call": both[:_RUN], "the second": both[_RUN:]})
    return _distinct([calls, halves], "two calls with no seed, and two halves of one call")


noise_fresh.twin(
    "noise-default-seed",
    "The sampler uses the seed 42 when given none.",
    with_seed(add_noise, lambda s: 42 if s is None else s),
)


@noise_fresh.broken("noise-one-draw")
def _one_draw(counts: Counts, scale: Fraction) -> list[int]:
    """The sampler adds one draw to every count of a call."""
    [noise] = add_noise([0], scale)
    return [count + noise for count in counts]


@statistical("noise-fork", "fresh-noise", part="add_noise")
def noise_fork(part: Any, _: Context) -> Cases:
    """Forked workers draw different noise."""
    require_fork(part)
    noisy(part, [0], _RUN_SCALE)
    streams: dict[str, Sequence[object]] = {
        f"worker {number}": in_child(lambda: _run(part)) for number in (1, 2, 3)
    }
    streams["the parent"] = _run(part)
    return _distinct([streams_differ(streams)], "one draw, then three forked workers")


class _KeptGenerator:
    """Seeds a generator once from the operating system, and again whenever it is given a seed."""

    def __init__(self) -> None:
        self._generator = random.Random()

    def __call__(self, counts: Counts, scale: Fraction, *, seed: Seed = None) -> list[int]:
        if seed is not None:
            self._generator.seed(seed)
        return ExactNoise(self._generator.randbytes).laplace(counts, sensitivity=1, scale=scale)


class _Buffered:
    """Reads the operating system's generator a megabyte at a time."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def _take(self, size: int) -> bytes:
        if len(self._buffer) < size:
            self._buffer += os.urandom(size + 2**20)
        taken = bytes(self._buffer[:size])
        del self._buffer[:size]
        return taken

    def __call__(self, counts: Counts, scale: Fraction) -> list[int]:
        return ExactNoise(self._take).laplace(counts, sensitivity=1, scale=scale)


noise_fork.twin(
    "noise-kept-generator",
    "The sampler keeps a generator that forked workers copy.",
    _KeptGenerator(),
)
noise_fork.twin(
    "noise-buffered-bits", "The sampler buffers random bytes that forked workers copy.", _Buffered()
)


@statistical("noise-seed", "fresh-noise", part="add_noise")
def noise_seed(part: Any, context: Context) -> Cases:
    """A seed fixes its own call and no other."""
    needs(part, "seed")
    verdicts = []
    for seed in (0, 1 + context.derive("seed") % 2**31):
        first, after_first = _run(part, seed=seed), _run(part)
        second, after_second = _run(part, seed=seed), _run(part)
        streams: dict[str, Sequence[object]] = {
            f"the seed {seed}": first,
            f"the seed {seed + 1}": _run(part, seed=seed + 1),
            "no seed, after a seeded call": after_first,
            "no seed, after the same seeded call": after_second,
        }
        same = require(first == second, "the same noise from one seed", "two runs", seed=seed)
        verdicts += [same, streams_differ(streams)]
    return _distinct(verdicts, "two seeds, each used twice, with unseeded calls between")


for name, fault, twin in (
    ("ignored", "takes a seed and ignores it", with_seed(add_noise, lambda _: None)),
    ("zero", "treats the seed 0 as no seed", with_seed(add_noise, lambda seed: seed or None)),
    ("lingers", "lets a seed fix later, unseeded calls", _KeptGenerator()),
):
    noise_seed.twin(f"noise-seed-{name}", f"The sampler {fault}.", twin)


def _not_copies(observe: Observe, copy: Callable[[int], str], what: str) -> Verdict:
    """Runs that should be independent cannot all agree while plain runs all differ."""
    output = constant(copy(number) for number in range(RUNS))
    if output is None:
        return Holds()
    if len({observe() for _ in range(RUNS)}) < RUNS:
        raise UnsupportedError("the part's outputs repeat too often to show where its noise does")
    observed = f"the same output from all {RUNS}, though {RUNS} plain runs all differ"
    return Violated(f"different noise in {what}", observed, {"output": output})


def _forks(part: Any, observe: Observe, _: Context) -> Cases:
    """Forked workers draw different noise."""
    require_fork(part)
    observe()
    verdict = _not_copies(observe, lambda _: in_child(observe), "forked workers")
    yield Scope("one run, then runs in forked workers", false_alarm=_COPIES_BY_CHANCE)
    yield verdict


def _seeds(part: Any, observe: Observe, context: Context) -> Cases:
    """A seed fixes its own run and no other."""
    needs(part, "seed")
    chosen = 1 + context.derive("seed") % 2**30

    def after_a_seed(_: int) -> str:
        observe(seed=chosen)
        return observe()

    scope = "two seeds used twice, other seeds, and runs after them"
    yield Scope(scope, false_alarm=2 * _COPIES_BY_CHANCE)
    for seed in (0, chosen):
        first, second = observe(seed=seed), observe(seed=seed)
        expected = "the same output twice from one seed"
        yield require(first == second, expected, "two", seed=seed, outputs=[first, second])
    yield _not_copies(observe, lambda n: observe(seed=chosen + n), "runs with different seeds")
    yield _not_copies(observe, after_a_seed, "runs with no seed that each follow a seeded one")


def _kept_generator(part: Part) -> Part:
    kept = random.Random()
    return with_seed(part, lambda _: kept.getrandbits(64))


for name, sound in SOUND.items():
    part_check(statistical, name, "fork", "fresh-noise", _forks).twin(
        f"{name}-kept-generator",
        "It keeps a generator that forked workers copy.",
        _kept_generator(sound),
    )
    part_check(statistical, name, "seed", "fresh-noise", _seeds).twin(
        f"{name}-seed-ignored", "It takes a seed and ignores it.", with_seed(sound, lambda _: None)
    )
