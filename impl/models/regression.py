"""Synthetic rows made a column at a time, each by a logistic regression on those before it.

A regression needs only its features' tables with the column, and so no private row. It is the law
of greatest entropy that has those tables: it holds a tie however strong, and makes up no other.
Each row's Gumbel noise is drawn first, and the row takes the value with the highest noisy logit.
The coefficients are fitted to the counts of those very values, so chance adds little to the tables.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from impl.models.mixture import Floats
from impl.models.synthetic_rows import DrawnRows
from impl.queries.domain import Domain, IndexArray
from impl.text.progress import paced

Flags = NDArray[np.bool_]
Correction = Callable[[IndexArray, Floats], Floats]
"""Given (m, 3) indicators and the share of the rows that have each three: what to add to that."""

_STEPS = 60
# Noisy tables conflict. So for each unit of its coefficient, a count may miss its target by this
# many rows and this share of the target.
_RIDGE, _RELATIVE_RIDGE = 0.03, 0.02
_MOST_INTERACTIONS = 150
_BARRED = 1e4


def regressed(
    domain: Domain, pairs: Floats, count: int, correct: Correction | None, rng: np.random.Generator
) -> DrawnRows:
    """`count` rows, of which about the share `pairs[i, j]` have the indicators i and j.

    The pairs of earlier indicators whose tables `correct` changes most become features too.
    """
    from scipy.stats.qmc import Sobol  # Slow to load.

    order = _order(domain, pairs)
    values = np.zeros((count, len(order)), np.int16)
    for done, column in enumerate(paced(order, "Fitting rows", len(order))):
        # Rows that are alike get evenly spread noise, which keeps chance out of larger tables too.
        values = values[np.lexsort(values.T[order[::-1]])]
        even = Sobol(len(domain.attributes[column].values), seed=rng)
        noise = -np.log(-np.log(even.random_base2(count.bit_length())[:count] + 1e-12))
        noise -= _BARRED * _barred(domain, values, order[:done], column)

        own = np.flatnonzero(domain.groups == column)
        earlier = np.flatnonzero(np.isin(domain.groups, order[:done]))
        known = domain.indicators(values)[:, earlier]
        features = np.column_stack([np.ones(count, np.bool_), known])
        targets = np.vstack([pairs[own, own], pairs[np.ix_(earlier, own)]])
        values[:, column] = _fitted(features, count * targets, noise)
        if correct is None or done < 2:
            continue

        first, second = np.nonzero(domain.groups[earlier, None] < domain.groups[earlier])
        taken = domain.indicators(values)[:, own]
        shares = np.column_stack([_gram(known[rows])[first, second] for rows in taken.T]) / count
        triples = np.broadcast_arrays(earlier[first, None], earlier[second, None], own)
        moves = correct(np.stack(triples, axis=2).reshape(-1, 3), shares.ravel())
        moves = moves.reshape(shares.shape)
        worst = np.argsort(-(moves**2).sum(axis=1))[:_MOST_INTERACTIONS]
        if len(worst := worst[moves[worst].any(axis=1)]):
            features = np.hstack([features, known[:, first[worst]] & known[:, second[worst]]])
            targets = np.vstack([targets, (shares + moves)[worst]])
            values[:, column] = _fitted(features, count * targets, noise)
    possible = values[domain.are_possible(values)]  # Earlier values can leave a row no way out.
    kept = possible if len(possible) else np.array([domain.possible_row], np.int16)
    return DrawnRows(domain, np.resize(rng.permutation(kept), values.shape))


def _order(domain: Domain, pairs: Floats) -> list[int]:
    """The columns that tell most about the others come first, to be features of them all."""
    information = pairs * np.log(pairs / np.outer(pairs.diagonal(), pairs.diagonal()))
    information *= domain.groups != domain.groups[:, None]
    order: list[int] = np.argsort(-np.bincount(domain.groups, information.sum(axis=1))).tolist()
    return order


def _barred(domain: Domain, values: NDArray[np.int16], made: list[int], column: int) -> Flags:
    """For each row, the values of this column that would complete an impossible combination."""
    barred = np.zeros((len(values), len(domain.attributes[column].values)), np.bool_)
    for masks in domain.impossible_masks:
        if set(masks).difference(made) == {column}:
            inside = [masks[a][values[:, a]] for a in masks if a != column]
            barred |= np.outer(np.all(inside, axis=0), masks[column])
    return barred


def _gram(features: Flags) -> Floats:
    real = features.astype(np.float32)
    return np.asarray(real.T @ real, np.float64)


def _fitted(features: Flags, targets: Floats, noise: Floats) -> IndexArray:
    """Each row's value, such that about `targets[f, v]` rows have feature f and value v.

    The first feature is the constant. The loss is convex, and its gradient is the counts' misfit.
    """
    from scipy.optimize import fmin_l_bfgs_b  # Slow to load.

    (count, width), levels, totals = features.shape, noise.shape[1], features.sum(axis=0)[:, None]
    if targets.shape[1] < levels:  # A 0/1 column has no indicator for its 0.
        targets = np.hstack([totals - targets, targets])
    targets = targets.clip(1e-6)
    targets *= totals / targets.sum(axis=1, keepdims=True)
    ridge = np.vstack([np.full_like(targets[0], 1e-3), _RIDGE + _RELATIVE_RIDGE * targets[1:]])
    start = (noise + np.log(targets[0] / count)).astype(np.float32)
    design = sparse.csr_array(features, dtype=np.float32)
    # The search runs on coefficients whitened by about the loss's curvature.
    gram = _gram(features[:: 1 + count // (10 * width + 2000)])
    lengths, scales = np.sqrt(gram.diagonal() + 1), (targets + 3) ** -0.5
    root = np.linalg.inv(np.linalg.cholesky(gram / np.outer(lengths, lengths) + np.eye(width) / 3))
    holders, cells = np.repeat(np.arange(count), np.diff(design.indptr)), design.indices * levels

    def chosen(point: Floats) -> tuple[IndexArray, Floats]:
        coefficients = scales * (root.T @ point.reshape(targets.shape))
        return (design @ coefficients.astype(np.float32) + start).argmax(axis=1), coefficients

    def loss(point: Floats) -> tuple[float, Floats]:
        values, coefficients = chosen(point)
        counts = np.bincount(cells + values[holders], minlength=targets.size)
        misfit, pull = counts.reshape(targets.shape) - targets, ridge * coefficients
        total = start[np.arange(count), values].sum(dtype=np.float64)
        total += np.vdot(misfit + pull / 2, coefficients)
        return float(total), (root @ (scales * (misfit + pull))).ravel()

    best, _, _ = fmin_l_bfgs_b(loss, np.zeros(targets.size), factr=0, maxfun=_STEPS)
    return chosen(best)[0]
