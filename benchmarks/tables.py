"""The tables that accuracy is measured on: real ones from a folder, and generated ones."""

import json
from pathlib import Path

import numpy as np
import pyarrow.csv
from measuring import DATA

from impl.counting.packed import PackedTable
from impl.intake.tables import read_table
from impl.queries.domain import Attribute, Domain

ADULT10 = ["age", "hours-per-week", "workclass", "education-num", "marital-status"]
ADULT10 += ["occupation", "relationship", "race", "sex", "income>50K"]


def factors(rng, rows, sizes, rank, strength, level):
    """Each column is a noisy view of a few hidden traits, cut at thresholds, like a survey."""
    loadings = rng.normal(size=(rank, len(sizes))) * strength / np.arange(1, rank + 1)[:, None]
    loadings[0] = np.abs(loadings[0])
    scores = rng.normal(size=(rows, rank)) @ loadings + rng.normal(size=(rows, len(sizes)))
    scores /= scores.std(axis=0)
    cuts = [np.sort(rng.normal(level, 0.8 if n else 0.4, max(n, 2) - 1)) for n in sizes]
    return np.column_stack(list(map(np.searchsorted, cuts, scores.T)))


def network(rng, rows, sizes, parents, concentration):
    """A random Bayesian network: many local dependences, which a mixture finds hard."""
    codes, counts = np.zeros((rows, len(sizes)), int), [max(n, 2) for n in sizes]
    for column, count in enumerate(counts):
        base = rng.dirichlet(np.full(count, 1.5))
        logits = np.tile(np.log(base), (rows, 1))
        for parent in rng.permutation(column)[:parents]:
            logits += rng.normal(size=(counts[parent], count))[codes[:, parent]] / concentration
        codes[:, column] = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    return codes


def clusters(rng, rows, sizes, count, concentration):
    """Groups of very unequal size, each with its own favourite values."""
    group = rng.choice(count, rows, p=rng.dirichlet(np.full(count, 0.5)))
    columns = []
    for n in sizes:
        base = rng.dirichlet(np.ones(n)) if n else np.array([0.85, 0.15])
        chances = rng.dirichlet(base * concentration + 0.02, count).cumsum(axis=1)
        columns.append((rng.random((rows, 1)) > chances[group, :-1]).sum(axis=1))
    return np.column_stack(columns)


# A size of 0 is a 0/1 column. The mixture was not tuned on the "unseen" ones.
GENERATED = {
    "dense": (factors, 20_000, [0] * 60, 6, 0.8, 0.0),
    "sparse": (factors, 30_000, [0] * 80, 8, 1.0, 1.6),
    "linked": (network, 15_000, [0] * 50, 2, 0.8),
    "survey": (factors, 8_000, [5, 4, 3, 0, 0, 5, 3, 2] * 3, 4, 1.0, 0.0),
    "census": (network, 100_000, [12, 7, 3, 2, 20, 5, 0, 9, 4, 6, 2, 3], 3, 0.8),
    "small": (clusters, 2_000, [4, 0, 6, 3, 0, 8, 2, 5], 10, 2.0),
    "narrow": (clusters, 2_000, [3, 0, 4, 0], 10, 2.0),
    "unseen-dense": (factors, 10_000, [0] * 90, 10, 0.6, -0.2),
    "unseen-baskets": (clusters, 40_000, [0] * 70, 40, 1.5),
    "unseen-network": (network, 30_000, [6, 3, 10, 0, 4, 15, 2, 7, 0, 5, 3, 8, 4, 0], 2, 0.7),
    "unseen-groups": (clusters, 12_000, [3, 9, 5, 2, 6, 4, 12, 3] * 2, 25, 3.0),
}


def census_schema(data: Path, density: bool) -> dict:
    """The schema of acs2019, and perhaps DENSITY declared by its 20 values."""
    schema = json.loads((data / "acs2019-schema.json").read_text())
    if density:
        values = pyarrow.csv.read_csv(data / "acs2019.csv.gz")["DENSITY"].unique()
        schema["columns"]["DENSITY"] = list(map(str, sorted(values.to_pylist())))
    return schema


def load(name: str, data: Path = DATA) -> PackedTable:
    """A table by its name. `NAME*100` weights each row 100 times."""
    name, _, times = name.partition("*")
    if name in ("acs2019", "acs2019+density"):
        if times:
            raise ValueError(f"{name} cannot be weighted. Raise epsilon instead.")
        return read_table(data / "acs2019.csv.gz", census_schema(data, "+" in name))
    if name in GENERATED:
        make, rows, sizes, *settings = GENERATED[name]
        codes = make(np.random.default_rng(list(name.encode())), rows, sizes, *settings)
        names = [f"x{i}" for i in range(len(sizes))]
    elif name in ("adult", "adult10"):
        read, declared = pyarrow.csv.read_csv(data / "adult.csv"), data / "adult-domain.json"
        counts = json.loads(declared.read_text())
        names = ADULT10 if name == "adult10" else list(counts)
        steps = np.array([10 if name == "adult10" and n in ADULT10[:2] else 1 for n in names])
        codes = np.column_stack([read[n] for n in names]) // steps
        sizes = (-(-np.array([counts[n] for n in names]) // steps)).tolist()
    elif name == "house_votes_84":
        read = pyarrow.csv.read_csv(data / f"{name}.csv")
        codes = np.column_stack([np.unique(c, return_inverse=True)[1] for c in read.columns])
        names, sizes = read.column_names, (codes.max(axis=0) + 1).tolist()
    else:
        read = pyarrow.csv.read_csv(next(data.glob(f"{name}.csv*")))
        codes, names, sizes = np.column_stack(read.columns), read.column_names, [0] * read.shape[1]
    columns = list(zip(names, sizes, codes.T, strict=True))
    domain = Domain(tuple(Attribute(a, tuple(map(str, range(n))) or None) for a, n, _ in columns))
    bits = np.hstack([c[:, None] == (np.arange(n) if n else 1) for _, n, c in columns])
    return PackedTable.from_array(bits, domain, [int(times)] * len(bits) if times else None)
