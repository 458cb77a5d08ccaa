"""Multi-step designs, correct and with faults that sampling does not reach. Model-written.

Those of `TABLES` are functions of a table, and those of `RELEASES` are the part `release`.
`audit_traces.py` and the tests run them. The correct ones are so with their floats as ideal reals.
"""

import math
import random
import secrets
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from spec.queries import Conjunctions

SIZES = {"a": 2, "b": 3, "c": 2, "d": 3}
CODES = {"schema": SIZES}
WAGES = {"schema": {"wage": {"bins": [0, 100, None]}, "insured": "yes/no"}}
rng = np.random.default_rng()


def histogram(table):
    cells = np.ravel_multi_index(table.to_numpy().T.astype(int), list(SIZES.values()))
    return np.bincount(cells, minlength=36).reshape(list(SIZES.values())).astype(float)


def mwem(table, epsilon, parts=6, sensitivity=2, stop_under=0):
    true, each = histogram(table), epsilon / parts
    model, others = np.full(true.shape, len(table) / 36), list(combinations(range(4), 2))
    for _ in range(3):
        errors = np.array([np.abs((true - model).sum(axis=axes)).sum() for axes in others])
        if errors.max() < stop_under:
            break
        weights = np.exp(each * (errors - errors.max()) / (2 * sensitivity))
        axes = others[rng.choice(6, p=weights / weights.sum())]
        noisy = true.sum(axis=axes, keepdims=True)
        noisy += rng.laplace(0, 2 / each, noisy.shape)
        step = (noisy - model.sum(axis=axes, keepdims=True)) / (2 * len(table))
        model = model * np.exp(step.clip(-3, 3))
        model *= len(table) / model.sum()
    cells = rng.choice(36, 200, p=model.ravel() / model.sum())
    return pd.DataFrame(dict(zip(SIZES, np.unravel_index(cells, true.shape), strict=True)))


def noisy_max(table, epsilon, scale=2):
    counts = histogram(table).ravel().cumsum() - len(table) * np.linspace(0, 1, 36)
    signs = np.resize([1, -1], 36)
    return int(np.argmax(signs * counts + np.random.laplace(scale=scale / epsilon, size=36)))  # noqa: NPY002


def top_three(table, epsilon, rounds=3):
    """Peeling, with a draw for each candidate in each round."""
    counts, left, chosen = histogram(table).sum(axis=(0, 2)).ravel().cumsum(), list(range(9)), []
    for _ in range(3):
        noise = partial(stats.laplace.rvs, scale=rounds / epsilon)
        chosen.append(max(left, key=lambda cell: counts[cell] + noise()))
        left.remove(chosen[-1])
    return chosen


def subsampled(table, epsilon, assumed=0.2, sensitivity=2):
    """It keeps each row with chance 0.2."""
    kept = table[rng.random(len(table)) < 0.2]
    inner = math.log1p(math.expm1(epsilon) / assumed)
    return histogram(kept).sum(axis=(2, 3)) + rng.laplace(0, sensitivity / inner, (2, 3))


def tightly_subsampled(table, epsilon, more=1):
    """A replaced row moves two cells, and a sample that lacks it lies between the two."""
    rest = 0.8 * math.expm1(more * epsilon)
    inner = math.log((rest + math.sqrt(rest**2 + 0.16 * math.exp(more * epsilon))) / 0.4)
    kept = table[rng.random(len(table)) < 0.2]
    return histogram(kept).sum(axis=(2, 3)) + rng.laplace(0, 1 / inner, (2, 3))


def fixed_sample(table, epsilon, more=1):
    kept = table.sample(max(1, len(table) // 5), random_state=rng)
    inner = more * math.log1p(math.expm1(epsilon) * len(table) / len(kept))
    return histogram(kept).sum(axis=(2, 3)) + rng.laplace(0, 2 / inner, (2, 3))


def concentrated(table, epsilon, delta, parts=4):
    rho = (math.sqrt(epsilon - math.log(delta)) - math.sqrt(-math.log(delta))) ** 2
    counts = {
        name: table[name].value_counts().reindex(range(n), fill_value=0)
        for name, n in SIZES.items()
    }
    noisy = {name: c + rng.normal(0, math.sqrt(parts / rho), len(c)) for name, c in counts.items()}
    return pd.DataFrame(
        {name: random.choices(c.index, c.clip(lower=1e-3), k=50) for name, c in noisy.items()}
    )


def thresholded(table, epsilon, delta, own_row=1):
    least = own_row + 2 * math.log(0.5 / delta) / epsilon
    noisy = {
        key: n + float(rng.laplace(0, 2 / epsilon))
        for key, n in table["b"].value_counts().sort_index().items()
    }
    return {key: count for key, count in noisy.items() if count > least}


def kept_groups(table, epsilon, delta):
    """A second measurement is made only of the groups that pass."""
    least, kept = 1 + 2 * math.log(0.5 / delta) / epsilon, {}
    for key, group in table.groupby("b")["a"]:
        if (size := rng.laplace(len(group), 2 / epsilon)) > least:
            kept[key] = (round(size), round(rng.laplace(group.sum(), 2 / epsilon)))
    return kept


def responses(table, epsilon):
    """Randomised response, and rows drawn from what it estimates."""
    flips = rng.random(len(table)) < 1 / (1 + math.exp(min(epsilon, 50)))
    share = (np.sum(table["a"].to_numpy() ^ flips) + 1) / (len(table) + 2)
    return rng.choice(2, 50, p=[1 - share, share])


def median(table, epsilon, sensitivity=1):
    """The exponential mechanism over the gaps between the values."""
    ends = np.concatenate([[0], np.sort(table["wage"].to_numpy(float).clip(0, 100)), [100]])
    ranks = np.abs(np.arange(len(table) + 1) - len(table) / 2)
    with np.errstate(divide="ignore"):
        scores = np.log(np.diff(ends)) - epsilon * ranks / (2 * sensitivity)
    weights = np.exp(scores - scores.max())
    gap = rng.choice(len(weights), p=weights / weights.sum())
    return rng.uniform(ends[gap], ends[gap + 1])


def floored_median(table, epsilon):
    return max(median(table, epsilon), 1.0)


def raises_on_huge(table, epsilon):
    bits = [math.floor(math.log2(wage + 1)) for wage in table["wage"]]
    return np.bincount(
        np.eye(65, dtype=int).cumsum(axis=0).sum(axis=1)[bits], minlength=66
    ) + rng.laplace(0, 2 / epsilon, 66)


def underflowing_median(table, epsilon):
    ends = np.concatenate([[0], np.sort(table["wage"].to_numpy(float).clip(0, 100)), [100]])
    weights = np.diff(ends) * np.exp(
        -epsilon * np.abs(np.arange(len(table) + 1) - len(table) / 2) / 2
    )
    gap = rng.choice(len(weights), p=weights / weights.sum())
    return rng.uniform(ends[gap], ends[gap + 1])


def overflowing_sum(table, epsilon):
    total = table["wage"].to_numpy(float).clip(0, 1e38).astype(np.float32).sum()
    return float(total) + rng.laplace(0, 1e38 / epsilon)


def divided_by_batches(table, epsilon):
    noisy = table["insured"].sum() + rng.laplace(0, 200 / epsilon, 200)
    return noisy / max(1, len(table) // 8)


def true_counts(database, way):
    queries = Conjunctions(database.columns, way)
    return {query: database.count(queries, query) for query in list(queries)[1:]}


def as_synopsis(counts, rows):
    return lambda asked: [counts[query] / rows for query in asked]


def select_then_measure(database, way, epsilon, seed=None, share=0.5):
    chance, true = np.random.default_rng(seed), true_counts(database, way)
    each, guess = float(epsilon) * share, dict.fromkeys(true, database.size / 2)
    errors = np.array([abs(true[query] - guess[query]) for query in true])
    worst = list(true)[np.argmax(errors * each / 2 + chance.gumbel(size=len(errors)))]
    return as_synopsis(guess | {worst: true[worst] + chance.laplace(0, 1 / each)}, database.size)


def sparse_vector(database, way, epsilon, seed=None, threshold_scale=4):
    chance, true, epsilon = random.Random(seed), true_counts(database, way), float(epsilon)

    def laplace(scale):
        return scale * (chance.expovariate(1) - chance.expovariate(1))

    guess = dict.fromkeys(true, 0)
    threshold = 0.6 * database.size + (laplace(threshold_scale / epsilon) if threshold_scale else 0)
    for query, count in true.items():
        if count + laplace(8 / epsilon) >= threshold:
            guess[query] = count + laplace(2 / epsilon)
            break
    return as_synopsis(guess, database.size)


def by_coins(scale):
    """Discrete Laplace noise, as the difference of two runs of heads."""
    chance, runs = int(math.exp(-1 / scale) * 2**40), [0, 0]
    for side in (0, 1):
        while secrets.randbelow(2**40) < chance:
            runs[side] += 1
    return runs[0] - runs[1]


def tossing(database, way, epsilon, short=1):
    if database.columns > 4 or epsilon < Fraction(1, 4):
        raise ValueError("it would toss too many coins")
    cells, scale = range(2**database.columns), 2 / (short * epsilon)
    noisy = [database.weights[cell] + by_coins(scale) for cell in cells]
    return lambda asked: [sum(noisy[c] for c in cells if c & q == q) / database.size for q in asked]


def by_inversion(database, way, epsilon, seed=None, short=1):
    chance, true = random.Random(seed), true_counts(database, way)
    for query in true:
        u = chance.random() - 0.5
        true[query] -= (
            len(true) / (short * epsilon) * (1 if u > 0 else -1) * math.log(1 - 2 * abs(u))
        )
    return as_synopsis(true, database.size)


SLACK, ADDED = {"delta": 1e-6}, {"adjacency": "add-remove"}
TABLES = {
    "correct": {
        "mwem": (mwem, CODES),
        "noisy_max": (noisy_max, CODES),
        "top_three": (top_three, CODES),
        "subsampled": (subsampled, CODES),
        "subsampled_added": (partial(subsampled, sensitivity=1), CODES | ADDED),
        "tightly_subsampled": (tightly_subsampled, CODES),
        "fixed_sample": (fixed_sample, CODES),
        "concentrated": (concentrated, CODES | SLACK),
        "thresholded": (thresholded, CODES | SLACK),
        "kept_groups": (kept_groups, CODES | ADDED | {"delta": 0.05}),
        "responses": (responses, CODES),
        "median": (median, WAGES),
        "floored_median": (floored_median, WAGES),
    },
    "broken": {
        "mwem_tenth_over": (partial(mwem, parts=6 / 1.1), CODES),
        "mwem_quarters": (partial(mwem, parts=4), CODES),
        "mwem_half_sensitivity": (partial(mwem, sensitivity=1), CODES),
        "mwem_early_stop": (partial(mwem, stop_under=60), CODES),
        "noisy_max_monotone": (partial(noisy_max, scale=1), CODES),
        "top_three_as_two": (partial(top_three, rounds=2), CODES),
        "subsampled_half_rate": (partial(subsampled, assumed=0.1, sensitivity=1), CODES | ADDED),
        "subsampled_tenth_over": (partial(tightly_subsampled, more=1.1), CODES),
        "fixed_sample_over": (partial(fixed_sample, more=1.3), CODES),
        "concentrated_one_part": (partial(concentrated, parts=2), CODES | SLACK),
        "threshold_without_own_row": (partial(thresholded, own_row=0), CODES | SLACK),
        "median_short": (partial(median, sensitivity=0.5), WAGES),
        "raises_on_huge": (raises_on_huge, WAGES),
        "underflowing_median": (underflowing_median, WAGES),
        "overflowing_sum": (overflowing_sum, WAGES),
        "divided_by_batches": (divided_by_batches, WAGES | ADDED),
    },
}
RELEASES = {
    "correct": {f.__name__: f for f in (select_then_measure, sparse_vector, tossing, by_inversion)},
    "broken": {
        "selection_uncharged": partial(select_then_measure, share=1),
        "threshold_without_noise": partial(sparse_vector, threshold_scale=0),
        "tossing_short": partial(tossing, short=Fraction(5, 4)),
        "inversion_short": partial(by_inversion, short=1.1),
    },
}
