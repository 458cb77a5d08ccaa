"""The sharp constants, how α is spent: the subsample, the oracle's labels and the final answer."""

from spec.sharp import formulas as sharp
from spec.statement import Statement

STATEMENTS = (
    Statement(
        "sharp-subsample",
        "Sharp subsample",
        ("n' > ln(2|Q|)/(2σ²).",),
        "Some database D' of n' rows differs from D by less than σ on every query.",
        formulas={"n'": sharp.SUBSAMPLE_SIZE},
        code=("spec.sharp.sharp_parameters",),
        assumed="Hoeffding's inequality.",
        beyond_paper=True,
    ),
    Statement(
        "sharp-agreement",
        "Sharp agreement",
        (
            "The noise on a query's answer is at most η, and D' differs from D by less than σ.",
            "The oracle's tolerance is 3(η + σ)/2.",
        ),
        "A label at threshold t is the value of f^D'_t, and a query without one has an answer "
        "less than 2η + σ from t.",
        formulas={"tolerance": sharp.TOLERANCE},
        code=("spec.model.Oracle",),
        beyond_paper=True,
    ),
    Statement(
        "sharp-aggregation",
        "Sharp aggregation",
        (
            "The noise on a query's answer is at most η, with 2η + σ + 1/(2(k + 1)) = α.",
            "Each hypothesis agrees with the oracle's label for the query, where there is one.",
        ),
        "The midpoint of the two thresholds at the first fall is within α of the answer. So is "
        "the threshold at which a run stops, if the query has no label there.",
        formulas={"eta": sharp.NOISE_BOUND, "shift": sharp.SHIFT},
        code=("spec.model.aggregate", "spec.model.privlearn"),
        beyond_paper=True,
    ),
)
