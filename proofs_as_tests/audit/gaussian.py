"""Two looks at a case whose noise may be Gaussian: a bound on its μ, and a test to suit it."""

import numpy as np

from proofs_as_tests.audit import betting
from proofs_as_tests.audit.contrasts import Contrast
from proofs_as_tests.audit.events import Event
from proofs_as_tests.audit.features import Condition
from proofs_as_tests.audit.outputs import encode
from proofs_as_tests.audit.pacing import Meter
from proofs_as_tests.audit.plans import Case, Guess, Test
from proofs_as_tests.audit.testing import Tester

_FIRST_RUNS, _MARGINS = 600, (1, 3, 6)


def gaussian_view(case: Case, runs: int, seed: int, confidence: float = 0.95) -> float:
    """A lower bound on the μ of Gaussian differential privacy, from `runs` runs on each input.

    It refutes no (ε, δ) claim by itself, since other noise may have a larger μ and keep the claim.
    """
    assert case.expected is not None
    score = Contrast("along", tuple(case.expected[0]), tuple(case.expected[1]))
    seeds = np.random.default_rng(seed).choice(2**31, (2, runs), replace=False).tolist()
    first, second = (
        int((score.compute(encode([case.run(given, s) for s in some])) > 0).sum())
        for given, some in zip(case.inputs, seeds, strict=True)
    )
    return betting.gaussian_bound(first, second, runs, 1 - confidence) / case.distance


def gaussian_test(case: Case, meter: Meter, risk: float, seed: int) -> Test | None:
    """Guess an input where Gaussian noise would make it clearly over e^ε times as likely.

    The wrong guesses are too rare to learn that place from, so the noise's variance gives it. The
    test is on fresh runs, and is sound whatever the noise.
    """
    assert case.expected is not None
    tester = Tester(meter, np.random.default_rng(seed), lambda call: call(), False)
    if (pooled := tester.explore(case, 0, _FIRST_RUNS)) is None:
        return None
    guesses = []
    for statistic in ("along", "nearer"):
        score = Contrast(statistic, tuple(case.expected[0]), tuple(case.expected[1]))
        first, second = score.compute(pooled).reshape(-1, 2).T
        gap, middle = float(first.mean() - second.mean()), float(first.mean() + second.mean()) / 2
        for more in _MARGINS if gap > 0 else ():
            lead = (case.promise[0] + more) * float(first.var() + second.var()) / 2 / gap
            sides = Condition(score, ">", middle + lead), Condition(score, "<=", middle - lead)
            guesses.append(Guess((Event(sides[:1]), Event(sides[1:]))))
    return tester.confirm(case, guesses, 1, risk, 2) if guesses else None
