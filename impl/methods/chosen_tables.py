"""Chosen tables, each measured whole, and a mixture fitted to them."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np

from impl.kernel import Kernel, sensitivity
from impl.kernel.accounting import Allowance, Ledger
from impl.kernel.shares import noise_variance
from impl.methods.denoised import effort, magnitudes, shrunk
from impl.methods.table_design import Marginal
from impl.methods.table_likelihood import NoisyTable, column_shares, measure, table_likelihoods
from impl.models.mixture import UNIT, Mixture
from impl.models.posterior import CLEAR, Posterior
from impl.models.refinement import refined
from impl.queries.marginals import Marginals

_TEMPERATURE, _MOST_COMPONENTS = 4, 32
_FOR_PAIRS, _SWAMPED = 0.6, 0.5
_UNFITTED = 0.7
_FEW_OTHERS = 20
_EAGER = 4  # Few cells are quick to refine, so a small gap is worth closing.


def is_better_pure(marginals: Marginals, ledger: Ledger) -> bool:
    """Whether to leave δ unspent: on a few tables, Laplace noise is less than Gaussian noise."""
    moved = sensitivity.of_tables(len(marginals.tables))._asdict()
    laplace, gaussian = (
        a.deviation(**moved) for a in (Allowance(ledger.epsilon), ledger.preview(1))
    )
    is_narrow = len(_others(marginals)) <= _FEW_OTHERS
    return bool(ledger.delta) and is_narrow and laplace < gaussian


def shares(marginals: Marginals, pure: bool) -> list[Fraction]:
    """Each table's share of the budget, for the least weighted sum of their L1 errors.

    That error grows as about the root of the cells, most of which a model can guess, and falls as
    the share under Laplace noise or as its root under Gaussian noise. A little is left for the
    other columns, so that synthetic rows have about the right values there.
    """
    most = max(marginals.weights)
    needs = np.array([float(w / most) for w in marginals.weights]) * np.sqrt(marginals.cells)
    parts = (1 + 1000 * (needs / needs.max()) ** (1 / 2 if pure else 2 / 3)).astype(int).tolist()
    spent = 1 - _share_of_others(marginals)
    return [spent * Fraction(part, sum(parts)) for part in parts]


def synopsis(kernel: Kernel, marginals: Marginals, rng: np.random.Generator) -> Mixture:
    """A column that is in no chosen table is independent of all others."""
    domain, pure, others = marginals.domain, kernel.allowance.is_pure, _others(marginals)
    measured: dict[tuple[int, ...], NoisyTable] = {}
    for columns, share in _plan(marginals, kernel.rows, kernel.allowance).items():
        part = kernel.part(share, "measure the chosen tables")
        [measured[columns]] = measure(part, [Marginal.whole(domain, columns)])
    tables, rest = list(measured.values()), []
    if others:
        part = kernel.part(_share_of_others(marginals), "measure the other columns")
        rest = measure(part, [Marginal.whole(domain, [column]) for column in others])
    start, size = column_shares(domain, tables + rest), sum(marginals.cells)
    components, chains, steps = effort(size, domain.width)
    if components > _MOST_COMPONENTS:  # More chains serve better than larger ones.
        components, chains = _MOST_COMPONENTS, chains * components // _MOST_COMPONENTS
    posterior = Posterior(domain, start, components, [CLEAR] * chains, rng)
    mixture = posterior.mean(table_likelihoods(domain, tables, pure), steps, _TEMPERATURE)
    target, gap = _blend(mixture, tables[: len(marginals.tables)], kernel.rows, pure)
    aim = table_likelihoods(domain, target, False, least=0)
    mixture = refined(mixture, aim, size, _EAGER * gap, rng)
    is_other = np.isin(domain.groups, others)[:, None]
    chances = np.where(is_other, start[:, None], mixture.chances / UNIT)
    return Mixture.rounded(domain, mixture.weights, chances)


def _others(marginals: Marginals) -> list[int]:
    return sorted(set(range(len(marginals.domain.attributes))).difference(*marginals.tables))


def _share_of_others(marginals: Marginals) -> Fraction:
    return Fraction(min(5, len(_others(marginals))), 100)


def _plan(marginals: Marginals, rows: int, allowance: Allowance) -> dict[tuple[int, ...], Fraction]:
    """The shares of the chosen tables, and then of the pairs of columns within them.

    With δ > 0, the more a table's noise outweighs its rows, the more of its share its pairs get.
    """
    tables = [tuple(sorted(columns)) for columns in marginals.tables]
    plan = dict.fromkeys(tables, Fraction(0))
    each = zip(tables, marginals.cells, shares(marginals, allowance.is_pure), strict=True)
    for columns, cells, share in each:
        moved = sensitivity.of_tables(1)._asdict()
        noise = cells * noise_variance(allowance.split(share), rows, **moved) ** 0.5
        pairs = [] if allowance.is_pure else list(combinations(columns, 2))
        given = share * Fraction(int(_FOR_PAIRS * 20 * noise / (noise + _SWAMPED)), 20)
        plan[columns] += share - given * bool(pairs)
        for pair in pairs * bool(given):
            plan[pair] = plan.get(pair, Fraction(0)) + given / len(pairs)
    return plan


def _blend(
    mixture: Mixture, tables: list[NoisyTable], rows: int, pure: bool
) -> tuple[list[NoisyTable], float]:
    """The mixture's tables moved towards the measurements, and by how many deviations."""
    fitted = np.concatenate([table.predicted(mixture).ravel() for table in tables])
    sizes, variances = [t.values.size for t in tables], np.array([t.variance for t in tables])
    residuals = np.concatenate([table.values.ravel() for table in tables]) - fitted
    # Even the model that drew the rows would miss each count by about its root.
    known = _UNFITTED * fitted * (1 / rows)
    moves, gap = shrunk(residuals, np.repeat(variances, sizes), magnitudes(fitted), pure, known)
    # Only the variances' ratios matter now, and these are within single precision.
    scaled = (variances / variances.max()).clip(1e-6) * 1e-4
    return [
        replace(table, values=values.reshape(table.values.shape), variance=variance)
        for table, values, variance in zip(
            tables, np.split(fitted + moves, np.cumsum(sizes)[:-1]), scaled, strict=True
        )
    ], gap
