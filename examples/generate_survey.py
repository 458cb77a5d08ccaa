"""Print survey.csv: 5,000 generated rows of yes/no answers. No row is a real person."""

import random

COLUMNS = ("smoker", "insured", "employed", "student", "married", "renter", "urban", "driver")
# Each row is drawn from one of four kinds: the kind's share, then its chance of a 1 in each column.
KINDS = (
    (0.20, (0.15, 0.55, 0.30, 0.90, 0.05, 0.85, 0.80, 0.40)),
    (0.40, (0.15, 0.95, 0.95, 0.03, 0.80, 0.20, 0.45, 0.95)),
    (0.25, (0.40, 0.45, 0.70, 0.05, 0.30, 0.80, 0.75, 0.55)),
    (0.15, (0.10, 0.98, 0.08, 0.01, 0.60, 0.15, 0.35, 0.70)),
)

rng = random.Random(2012)
shares, kinds = zip(*KINDS, strict=True)
print(*COLUMNS, sep=",")
for chances in rng.choices(kinds, shares, k=5000):
    print(*(int(rng.random() < chance) for chance in chances), sep=",")
