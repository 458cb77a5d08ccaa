"""The formulas of boosting for queries (Corollary 1.3), which the paper cites and does not give.

A round's penalty on a query is 0 if its error is at most λ, 1 if the error is above λ + μ, and
rises linearly between. The next round draws a query with weight exp(θ · its total penalty).
"""

from sympy import Symbol, exp, log

from spec.formulas import b_iter, epsilon, gamma, query_count, rows

rounds = Symbol("T", positive=True, integer=True)
rate = Symbol("theta", positive=True)
ramp = Symbol("mu", positive=True)

# A round that errs on at most γ of the weight multiplies the total weight by at most this.
GROWTH = 1 + gamma * (exp(rate) - 1)

# A query with a wrong median weighs exp(θ(T+1)/2) or more. Past this T, all of them weigh less.
ROUNDS_BOUND = (log(query_count) - rate / 2) / (rate / 2 - log(GROWTH))

# After t rounds, one row moves a total penalty by at most t/(nμ), so a draw costs 2θt/(nμ).
DRAWS_EPSILON = b_iter * rate * rounds * (rounds - 1) / (rows * ramp)

# The rows on which all the draws together cost at most ε/2.
DRAWS_ROWS = 2 * b_iter * rate * rounds * (rounds - 1) / (epsilon * ramp)
