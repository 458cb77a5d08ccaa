"""Three releases on far fewer rows than Laplace noise needs: python examples/wins.py [NAME ...]

Each prints its errors on 5,000 fresh queries beside those of the best constant, and then the rows
that each rival's bound asks for. The goal is alpha = gamma = 0.1 and beta = 0.05, at epsilon = 1.
"""

import math
import random
import sys
import time

import numpy as np
from prefixes import FirstOne, Prefixes

import privlearn
from spec.database import Database
from spec.queries import Conjunctions, Parities

GOAL = {"alpha": "0.1", "beta": "0.05", "gamma": "0.1", "epsilon": 1}
chance = random.Random(0)  # It makes the tables and the fresh queries. The noise is not seeded.


def table(columns, size, distinct, density):
    rows = [sum((chance.random() < density) << i for i in range(columns)) for _ in range(distinct)]
    return Database.from_weights(columns, dict.fromkeys(rows, size // distinct))


def eight_of_forty():
    """Uniform over the conjunctions of 1 to 8 of 40 columns."""
    lengths = range(1, 9)
    [length] = chance.choices(lengths, [math.comb(40, j) for j in lengths])
    return sum(1 << i for i in chance.sample(range(40), length))


def thirty_bits():
    return chance.randrange(1, 2**30)


# The class, the table, a fresh query, the options of `release`, and the class as `bounds` names it.
CASES = {
    "parities": (
        Parities(30),
        table(30, 10**6, 5, 0.5),
        thirty_bits,
        {"queries": "parities", "learner": "sieve"},
        {"query_class": "parities"},
    ),
    "conjunctions": (
        Conjunctions(40, 8),
        table(40, 10**8, 2, 0.9),
        eight_of_forty,
        {"way": 8, "learner": "ptf"},
        {"way": 8},
    ),
    "prefixes": (
        Prefixes(30),
        table(30, 3_711_180, 20, 0.5),
        thirty_bits,
        {"queries": Prefixes, "learner": FirstOne, "plan": "theorem", "constants": "sharp"},
        {"queries": Prefixes, "learner": FirstOne},
    ),
}

for name in sys.argv[1:] or CASES:
    queries, data, draw, options, named = CASES[name]
    start = time.process_time()
    release = privlearn.Release.loads(privlearn.release(data, **GOAL, **options).dumps())
    print(f"{name}: {data.size:,} rows, {release.plan} plan, {time.process_time() - start:.0f} s")
    asked = [draw() for _ in range(5000)]
    truth = np.array([data.answer(queries, query) for query in asked], dtype=float)
    errors = np.abs(np.array(release.synopsis(asked), dtype=float) - truth)
    beyond = min(np.mean(np.abs(truth - guess) > 0.1) for guess in np.linspace(0, 1, 201))
    print(
        f"release:       worst error {errors.max():.3f}, beyond alpha {np.mean(errors > 0.1):.3f}"
    )
    print(f"best constant: worst error {np.ptp(truth) / 2:.3f}, beyond alpha {beyond:.3f}")
    theorem = privlearn.bounds(**GOAL, **named, columns=queries.columns, constants="sharp")
    print("What the theorems ask for, whatever the table:")
    print(theorem.alternatives(), end="\n\n")
