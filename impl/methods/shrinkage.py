"""A mixture's tables of two columns, moved towards their measurements where those show it wrong.

A small mixture is nearly right in most tables, and blurs the few in which one column all but fixes
another. Each table learns from its own cells which kind it is (empirical Bayes). The tables are one
symmetric matrix over the indicators, with each one's own share on the diagonal.
"""

from functools import partial

import numpy as np

from impl.models.mixture import Floats
from impl.queries.domain import Domain, IndexArray

_SPREADS = np.append(0, 4.0 ** np.arange(-3, 5))  # For a cell of 90 rows, in the noise's variance.
_BORROWED = 3  # What a table learns from all the others counts as so many cells of its own.
_ROUNDS, _RAKINGS = 25, 20
_LEAST = 1e-9
_CLEAR = 2.5  # In deviations of the noise.
_SHARPENING = 0.1  # The prior's standard deviation of a table's exponent.


def mended_pairs(
    domain: Domain, fitted: Floats, measured: Floats, variances: Floats, rows: int
) -> Floats:
    """Sharpen each table as a whole, and move the cells that still stray."""
    tables = domain.groups[:, None] * len(domain.attributes) + domain.groups
    is_pair = domain.groups != domain.groups[:, None]

    noise = float(np.median(variances[is_pair])) ** 0.5
    raked = partial(_raked, domain, doubt=3 * noise)

    def sharpened(pairs: Floats) -> Floats:
        """A Gauss-Newton step for the power to which a table's ratios to independence go."""
        chance = np.outer(pairs.diagonal(), pairs.diagonal())
        logs = np.log((pairs + noise / 3) / (chance + noise / 3)) * is_pair  # Tiny cells stay.
        slopes = (raked(pairs * np.exp(logs / 10)) - pairs) * 10
        rises, squares = (
            np.bincount(tables.ravel(), (slopes * other / variances).ravel())[tables]
            for other in (measured - pairs, slopes)
        )
        exponents = (rises / (squares + _SHARPENING**-2)).clip(-0.5, 1)
        return raked(pairs * np.exp(exponents * logs))

    pairs = sharpened(sharpened(raked(fitted)))
    cells = np.triu(is_pair) | np.eye(domain.width, dtype=np.bool_)
    pairs[cells] = _posterior_mean(
        pairs[cells], measured[cells], variances[cells], tables[cells], rows
    )
    return sharpened(raked(np.where(cells, pairs, pairs.T)))


def _posterior_mean(
    fitted: Floats, measured: Floats, variances: Floats, tables: IndexArray, rows: int
) -> Floats:
    """Each cell's share, under a prior that mixes normal laws around `fitted` and a mass at 0.

    The weights of the mix are fitted by EM, after Stephens (2017), for each of the `tables`.
    """
    spreads = np.outer(np.append(_SPREADS, 0), (fitted * rows + 10) / 100 * variances.mean())
    centres = np.outer(np.arange(len(spreads)) < len(_SPREADS), fitted)
    total = spreads + variances
    logs = -((measured - centres) ** 2 / total + np.log(total)) / 2
    chances = likelihoods = np.exp(logs - logs.max(axis=0)) + 1e-30
    for _ in range(_ROUNDS):
        chances = chances / chances.sum(axis=0)
        weights = np.array([np.bincount(tables, own) + _BORROWED * own.mean() for own in chances])
        chances = likelihoods * weights[:, tables]
    means = centres + spreads / total * (measured - centres)
    mean: Floats = (chances * means).sum(axis=0) / chances.sum(axis=0)
    # Noise cannot take an empty cell down, so it may not take one up: thousands would add up.
    is_noise = measured - fitted < _CLEAR * np.sqrt(variances)
    return np.where(is_noise, np.minimum(mean, 2 * fitted), mean)


def _raked(domain: Domain, pairs: Floats, doubt: float) -> Floats:
    """Positive tables whose margins agree with the diagonal, by iterative proportional fitting.

    A cell gives way in proportion to its share, but only up to about `doubt`: a large cell is as
    well measured as any, and should not pay for the errors of a hundred small ones.
    """
    starts, groups, has_sum = domain.starts[:-1], domain.groups, ~domain.binary_indicators

    def step(cells: Floats, sums: Floats | float) -> Floats:
        give = cells / (cells + doubt)
        short = (sums - np.add.reduceat(cells, starts, -1)) / np.add.reduceat(give, starts, -1)
        return np.asarray(give * short[..., groups] * has_sum)

    pairs = pairs.clip(_LEAST, 1)
    shares = pairs.diagonal()
    for _ in range(_RAKINGS):
        shares = (shares + step(shares, 1)).clip(_LEAST, 1)
        moves = step(pairs, shares[:, None])
        pairs = (pairs + (moves + moves.T) / 2).clip(_LEAST, 1)
    np.fill_diagonal(pairs, shares)
    return pairs
