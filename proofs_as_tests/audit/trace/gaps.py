"""A choice among intervals and then a uniform draw from the chosen one, as a quantile makes.

The intervals depend on the table, so an option means something else on the neighbour. The two steps
together are one draw from a density, which is found by forcing each option in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from proofs_as_tests.audit.outputs.batches import Floats
from proofs_as_tests.audit.trace.accountant import Charge
from proofs_as_tests.audit.trace.libraries import softmax
from proofs_as_tests.audit.trace.losses import NEGLIGIBLE, Loss, Outcomes
from proofs_as_tests.audit.trace.runs import Again, Run
from proofs_as_tests.audit.trace.tape import Site

_MOST_OPTIONS, _WINNING = 9, 1e15


@dataclass
class Gaps:
    """The `sites` of such steps. For each uniform draw's, whether its density `is_measured` yet."""

    sites: set[Site] = field(default_factory=set)
    is_measured: dict[Site, bool] = field(default_factory=dict)

    def charged(
        self, charges: list[Charge], first: Run, second: Run, rows: int, again: Sequence[Again]
    ) -> list[Charge]:
        """The charges without such choices, and with their densities if the runs can repeat."""
        for key, place in first.places.items():
            if (step := first.steps[place]).law != "interval":
                continue
            choice = first.steps[place - 1]
            other = second.steps[second.places[key]].values if key in second.places else None
            is_lossy = any(charge.loss and charge.step.site == choice.site for charge in charges)
            is_suspect = not choice.is_one_choice or abs(len(choice.values) - rows) < 3
            if not (other != step.values or step.site in self.sites or (is_lossy and is_suspect)):
                continue
            self.sites |= {choice.site, step.site}
            self.is_measured.setdefault(step.site, False)
            charges = [charge for charge in charges if charge.place not in (place - 1, place)]
            mine = _pieces(first, key, again[0]) if again else None
            if mine is not None and (theirs := _pieces(second, key, again[1])) is not None:
                self.is_measured[step.site] = True
                charges.append(Charge(place, step, _loss_between(mine, theirs)))
        return sorted(charges, key=lambda charge: charge.place)


def _pieces(run: Run, key: tuple[Site | None, int], again: Again) -> Floats | None:
    """Each option's two ends and its probability, if they are few. `key` is the interval's."""
    place = run.places.get(key, 0) - 1
    choice = run.steps[place]
    if place < 0 or not choice.is_one_choice or len(choice.values) > _MOST_OPTIONS:
        return None
    is_listed, found = choice.law == "choice", []
    chances = choice.values if is_listed else softmax(choice.values, choice.scales[0])
    for option in np.flatnonzero(np.array(chances) > NEGLIGIBLE).tolist():
        noisy = np.eye(len(chances))[option] * _WINNING * choice.scales[0]
        steps = list(run.steps)
        steps[place] = choice._replace(result=[option] if is_listed else noisy.tolist())
        steered = again(Run(run.output, None, steps).script())
        if key not in steered.places:
            return None
        found.append([*sorted(steered.steps[steered.places[key]].values), chances[option]])
    return np.array(found) if found else None


def _loss_between(first: Floats, second: Floats) -> Loss:
    """Two densities, cut at all ends into points and the open intervals between them."""
    ends = np.unique([*first[:, :2].flat, *second[:, :2].flat])

    def masses(parts: Floats) -> Floats:
        low, high, chance = parts.T[:, :, None]
        at_points = chance * ((low == ends) & (high == ends))
        inside = (low <= ends[:-1]) & (ends[1:] <= high)
        between = chance * inside * np.diff(ends) / np.maximum(high - low, 1e-300)
        return np.concatenate([at_points.sum(axis=0), between.sum(axis=0)])

    return Loss(others=[Outcomes(masses(first), masses(second))])
