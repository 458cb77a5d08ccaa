"""Equations 4 to 8 as SymPy expressions. Logarithms are natural; counts are not yet rounded."""

from sympy import Rational, Symbol, log

alpha = Symbol("alpha", positive=True)
beta = Symbol("beta", positive=True)
gamma = Symbol("gamma", positive=True)
epsilon = Symbol("epsilon", positive=True)
rows = Symbol("n", positive=True, integer=True)
query_count = Symbol("Q", positive=True, integer=True)
budget = Symbol("b", positive=True, integer=True)
thresholds = Symbol("k", positive=True, integer=True)
subsample_size = Symbol("n_prime", positive=True, integer=True)
learner_gamma = Symbol("gamma_prime", positive=True)
learner_beta = Symbol("beta_prime", positive=True)
min_rows = Symbol("n_min", positive=True, integer=True)
b_base = Symbol("b_base", positive=True, integer=True)
b_iter = Symbol("b_iter", positive=True, integer=True)
b_total = Symbol("b_total", positive=True, integer=True)

# Figure 1, where alpha is the oracle's own tolerance.
NOISE_SCALE = budget / (epsilon * rows)
MARGIN = Rational(2, 3) * alpha

# Equation 4: the size of a subsample that is alpha-close on every query.
SUBSAMPLE_BOUND = 10 * log(query_count) / alpha**2

# Equation 5: the rows that keep all the oracle's noise under alpha/3.
AGREEMENT_ROWS = 30 * budget * log(budget / beta) / (epsilon * alpha)

# Figure 2, steps 1 and 3(c).
TOLERANCE = alpha / 7
STOP_BELOW = gamma / 2

# Equation 6.
SUBSAMPLE_SIZE = 4410 * log(query_count) / alpha**2
THRESHOLDS = 3 / alpha
LEARNER_GAMMA = gamma / thresholds
LEARNER_BETA = beta / (6 * thresholds)

# Equation 7, and its form in Theorem 4.10.
B_ITER = 100 * b_base * log(1 / LEARNER_BETA) / gamma
B_TOTAL_EVALUATION = 2 * thresholds * b_iter
B_TOTAL_SAMPLING = 2 * b_iter

# The lower bound on the labelled mass Z_i that Claim 4.6 and Lemma 4.7 need.
LEAST_KEPT_MASS = gamma / 10

# Equation 8.
MIN_ROWS = 210 * b_total * log(10 * b_total / beta) / (epsilon * alpha)
