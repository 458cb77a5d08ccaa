"""Threshold oracles with one fault each, made from the reference model."""

from collections.abc import Callable
from fractions import Fraction

from proofs_as_tests.check import Twin
from proofs_as_tests.targets.ours import source
from spec import model
from spec.database import Database
from spec.protocols import NoiseSource, Reply
from spec.queries import Query, QueryClass


def as_part(oracle: type[model.Oracle]) -> Callable[..., model.Oracle]:
    """A subclass of the model's oracle, in the shape of the part `oracle`."""

    def make(
        database: Database,
        queries: QueryClass,
        tolerance: Fraction,
        budget: int,
        epsilon: Fraction,
        *,
        noise: NoiseSource | None = None,
        seed: int | None = None,
    ) -> model.Oracle:
        return oracle(database, queries, tolerance, budget, epsilon, source(noise, seed))

    return make


def _rescaled(**factors: Fraction) -> type[model.Oracle]:
    class Rescaled(model.Oracle):
        def ask_one(self, query: Query, threshold: Fraction) -> Reply:
            if not self.noisy_answers:
                for setting, factor in factors.items():
                    setattr(self, setting, getattr(self, setting) * factor)
            return super().ask_one(query, threshold)

    return Rescaled


class _FreshNoise(model.Oracle):
    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        self.noisy_answers.pop(query, None)
        return super().ask_one(query, threshold)


class _NoBudget(model.Oracle):
    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        if query not in self.noisy_answers and len(self.noisy_answers) == self.budget:
            self.noisy_answers.popitem()
        return super().ask_one(query, threshold)


class _CountsCalls(model.Oracle):
    calls = 0

    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        self.calls += 1
        return Reply.SPENT if self.calls > self.budget else super().ask_one(query, threshold)


class _SpentAsTooClose(model.Oracle):
    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        return min(Reply.TOO_CLOSE, super().ask_one(query, threshold))


class _StrictComparison(model.Oracle):
    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        reply = super().ask_one(query, threshold)
        on_the_edge = self.noisy_answers.get(query) == threshold + 2 * self.tolerance / 3
        return Reply.TOO_CLOSE if on_the_edge else reply


class _FloatAnswers(model.Oracle):
    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        super().ask_one(query, threshold)
        if query in self.noisy_answers:
            self.noisy_answers[query] = Fraction(float(self.noisy_answers[query]))
        return super().ask_one(query, threshold)


class _TrueMargin(model.Oracle):
    def ask_one(self, query: Query, threshold: Fraction) -> Reply:
        reply = super().ask_one(query, threshold)
        close = abs(self.database.answer(self.queries, query) - threshold) < 2 * self.tolerance / 3
        return Reply.TOO_CLOSE if close and reply != Reply.SPENT else reply


_PRIVACY, _FIGURE, _AGREEMENT = "oracle-exact-privacy", "oracle-transcript", "oracle-agreement"

TWINS = tuple(
    Twin(f"oracle-{name}", check, fault, as_part(oracle))
    for name, check, fault, oracle in (
        ("halved-noise", _PRIVACY, "The noise has half its scale.", _rescaled(epsilon=Fraction(2))),
        (
            "noise-a-hair-short",
            _PRIVACY,
            "The noise is a millionth too small.",
            _rescaled(epsilon=1 + Fraction(1, 10**6)),
        ),
        ("fresh-noise", _PRIVACY, "A repeated query gets fresh noise.", _FreshNoise),
        ("no-budget", _PRIVACY, "The budget is never enforced.", _NoBudget),
        ("true-margin", _PRIVACY, "'Too close' is decided on the true answer.", _TrueMargin),
        ("counts-calls", _FIGURE, "The bound counts calls, as printed.", _CountsCalls),
        ("strict-comparison", _FIGURE, "It has > for ≥ at the margin.", _StrictComparison),
        ("float-answers", _FIGURE, "Noisy answers pass through a float.", _FloatAnswers),
        (
            "spent-as-too-close",
            _AGREEMENT,
            "A spent budget is reported as 'too close', as printed.",
            _SpentAsTooClose,
        ),
        ("wide-margin", _AGREEMENT, "The margin is doubled.", _rescaled(tolerance=Fraction(2))),
        (
            "narrow-margin",
            _AGREEMENT,
            "The margin is a hundredth of its width.",
            _rescaled(tolerance=Fraction(1, 100)),
        ),
        (
            "loud-noise",
            "oracle-quiet-noise",
            "The noise is 20 times too large.",
            _rescaled(epsilon=Fraction(1, 20)),
        ),
    )
)
