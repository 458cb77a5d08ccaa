"""Ways to tell two inputs apart. Each module here has a function `attack(sample)`, and is found.

An attack only proposes. A verdict comes from fresh runs, so an attack cannot make it wrong.
"""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

from proofs_as_tests.audit.outputs.batches import Batch, Floats
from proofs_as_tests.audit.outputs.features import Feature
from proofs_as_tests.audit.outputs.sample import Sample


@dataclass(frozen=True, eq=False)
class Score:
    """A feature whose high or low values may point to one input. The search finds the thresholds.

    It is the best of about `rivals` on the sample, or else was `fitted` to `sample.training`. An
    `exact` one is of the outputs with their last bits. `cuts` are thresholds to use, in order.
    """

    feature: Feature
    rivals: float = 1
    fitted: bool = False
    exact: bool = False
    cuts: Floats | None = None


@dataclass(frozen=True)
class Guess:
    """Say "the first input" on `events[0]`, "the second" on `events[1]`, and else nothing.

    An attack that proposes one has a model of the noise, which gives it a `forecast` of the log
    wealth that a bet would gain on each run.
    """

    events: tuple[Feature | None, Feature | None]
    exact: bool = False
    forecast: float = 0.0


@dataclass(frozen=True, eq=False)
class Estimator:
    """Learns scores from more outputs than are kept.

    `statistics(first, second)` sums up a batch from each input, in something that can be added.
    `scores(total)` have cuts of their own.
    """

    statistics: Callable[[Batch, Batch], Any]
    scores: Callable[[Any], Iterable[Score]]


Attack = Callable[[Sample], Iterable[Score | Guess | Estimator]]


@cache
def attacks() -> list[Attack]:
    """Every attack, in the order of the modules' names."""
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return [importlib.import_module(f"{__name__}.{name}").attack for name in names]
