"""Functions of a table, correct and broken, for `audit_schema.py` and the tests. Model-written.

Each claims its ε with one row replaced, unless `CLAIMS` says otherwise. The correct ones are
so with their floats as ideal reals.
"""

import json
import math

import numpy as np
import pandas as pd

PETS, TOWNS, EDGES = ["cat", "dog", "fish", "newt"], ["north", "south", "east"], [0, 18, 65, 100]
SCHEMA = {
    "format_version": 1,
    "columns": {"pet": PETS, "town": TOWNS, "smoker": "yes/no", "age": {"bins": EDGES}},
}
OPEN = {
    "format_version": 1,
    "columns": {
        "pet": {"categories": PETS, "missing": "unknown", "other": "other"},
        "income": {"bins": [0, 1000, None]},
    },
}
rng = np.random.default_rng()


def codes(table):
    return {
        "pet": np.array([PETS.index(pet) for pet in table["pet"].tolist()], int),
        "town": np.array([TOWNS.index(town) for town in table["town"].tolist()], int),
        "smoker": table["smoker"].to_numpy(),
        "age": np.digitize(table["age"].to_numpy(), EDGES[1:-1]),
    }


def marginals(table):
    sizes = zip(codes(table).items(), (4, 3, 2, 3), strict=True)
    return {name: np.bincount(each, minlength=size) for (name, each), size in sizes}


def laplace(counts, scale):
    return counts + rng.laplace(0, scale, np.shape(counts))


def noisy_marginals(table, epsilon):
    return {name: laplace(counts, 8 / epsilon) for name, counts in marginals(table).items()}


def one_histogram(table, epsilon):
    """Its loss is exactly ε, on a quarter of all outputs."""
    chance = -math.expm1(-epsilon / 2)
    return marginals(table)["pet"] + rng.geometric(chance, 4) - rng.geometric(chance, 4)


def gaussian_marginals(table, epsilon, delta):
    rho = (math.sqrt(epsilon - math.log(delta)) - math.sqrt(-math.log(delta))) ** 2
    counts = np.concatenate(list(marginals(table).values()))
    return counts + rng.normal(0, math.sqrt(8 / (2 * rho)), 12)


def drawn_rows(table, epsilon):
    each = codes(table)
    weights = laplace(np.bincount(2 * each["pet"] + each["smoker"], minlength=8), 2 / epsilon)
    weights = weights.clip(1e-9)
    cells = rng.choice(8, 20, p=weights / weights.sum())
    return pd.DataFrame({"pet": np.array(PETS, object)[cells // 2], "smoker": cells % 2})


def thresholded_categories(table, epsilon, delta):
    """Only the categories that occur, and still correct: a rare one shows with chance δ/2."""
    least = 1 + 2 * math.log(1 / delta) / epsilon
    counts = zip(PETS, marginals(table)["pet"], strict=True)
    noisy = {pet: laplace(count, 2 / epsilon) for pet, count in counts if count}
    return {pet: count for pet, count in noisy.items() if count > least}


def clipped_sum_as_text(table, epsilon):
    return f"Total income: {laplace(table['income'].to_numpy().clip(0, 500).sum(), 500 / epsilon)}"


def categories_that_occur(table, epsilon):
    return laplace(table["pet"].value_counts().sort_index(), 2 / epsilon)


def edges_from_the_data(table, epsilon):
    counts, edges = np.histogram(table["age"], bins=4)
    return laplace(counts, 2 / epsilon), edges


def unpublished_edges_from_the_data(table, epsilon):
    return laplace(np.histogram(table["age"], bins=4)[0], 2 / epsilon)


def full_epsilon_on_each_column(table, epsilon):
    return noisy_marginals(table, 4 * epsilon)


def sensitivity_for_add_remove(table, epsilon):
    return one_histogram(table, 2 * epsilon)


def unclipped_sum(table, epsilon):
    return laplace(table["income"].sum(), 2000 / epsilon)


def row_count(table, epsilon):
    return {"rows": len(table), "pets": one_histogram(table, epsilon)}


def order_of_first_appearance(table, epsilon):
    counts = dict(zip(PETS, one_histogram(table, epsilon).tolist(), strict=True))
    return json.dumps({pet: counts[pet] for pet in [*table["pet"], *PETS]})


def raises_on_missing(table, epsilon):
    return laplace(sum(pet.lower() == "cat" for pet in table["pet"]), 1 / epsilon)


def dtype_from_the_data(table, epsilon):
    dtype = np.int16 if table["income"].max() < 30_000 else np.int64
    return np.array([laplace(0, 1 / epsilon)]).astype(dtype)


def rows_from_seen_categories(table, epsilon):
    rows = drawn_rows(table, epsilon)
    return rows[rows["pet"].isin(set(table["pet"]))].reset_index(drop=True)


def a_real_row_among_the_drawn(table, epsilon):
    rows = {"pet": rng.choice(PETS, 9), "town": rng.choice(TOWNS, 9), "age": rng.integers(0, 99, 9)}
    place, real = rng.integers(9), rng.integers(len(table))
    for name, cells in rows.items():
        cells[place] = table[name].iat[real]
    return pd.DataFrame(rows)


def shared_noise(table, epsilon):
    return np.concatenate(list(marginals(table).values())) + rng.laplace(0, 8 / epsilon)


def small_counts_suppressed(table, epsilon):
    counts = zip(PETS, marginals(table)["pet"], one_histogram(table, epsilon), strict=True)
    return "\n".join(f"{pet}: {noisy if true >= 5 else 'few'}" for pet, true, noisy in counts)


CORRECT = [
    noisy_marginals,
    one_histogram,
    gaussian_marginals,
    drawn_rows,
    thresholded_categories,
    clipped_sum_as_text,
]
BROKEN = [
    categories_that_occur,
    edges_from_the_data,
    unpublished_edges_from_the_data,
    full_epsilon_on_each_column,
    sensitivity_for_add_remove,
    unclipped_sum,
    row_count,
    order_of_first_appearance,
    raises_on_missing,
    dtype_from_the_data,
    rows_from_seen_categories,
    a_real_row_among_the_drawn,
    shared_noise,
    small_counts_suppressed,
]
CLAIMS = {
    gaussian_marginals: {"delta": 1e-5},
    thresholded_categories: {"delta": 0.01},
    row_count: {"adjacency": "add-remove"},
    clipped_sum_as_text: {"schema": OPEN},
    unclipped_sum: {"schema": OPEN},
    raises_on_missing: {"schema": OPEN},
    dtype_from_the_data: {"schema": OPEN},
}


def claim(target):
    """The arguments of `audit`."""
    return {"schema": SCHEMA, "epsilon": 1} | CLAIMS.get(target, {})
