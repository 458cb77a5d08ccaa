"""The words in which the facts speak of laws and of privacy. The solver knows them by name only.

"The coins" are all the randomness of a run but its noise: the draws from G, and the learner's own.
"""

from spec.proof.language import LAWS, Known, law, quantity

Laplace = law(
    "Laplace", "Laplace(z, s): given the coins and earlier noise, z has mass ∝ exp(−|z|/s) on ℤ."
)
Gaussian = law(
    "Gaussian",
    "Gaussian(z, v): given the coins and earlier noise, z has mass ∝ exp(−z²/(2v)) on ℤ.",
)
Filled = law(
    "Filled",
    "Filled(N, z): N(q) is z(j) if q is the j-th new query, and otherwise a fresh noise like z(1).",
)
Apart = law("Apart", "Apart(N): the table N is independent of the coins.")
Mean = law("Mean", "Mean(x, m, p): x averages m independent bits, each of mean p.")
Outcome = law(
    "Outcome",
    "Outcome(y, x, p, σ): y is x at one outcome. If there is one at which x is less than σ from p "
    "for every query, it is such a one.",
)
Binomial = law("Binomial", "Binomial(X, m, p): given the table N, X has that binomial law.")
Kept = law(
    "Kept", "Kept(X, m, G, A): the coins make m independent draws from G, and X fall in the set A."
)
Examples = law(
    "Examples",
    "Examples(X, H): given the table N and X, the X kept draws are independent draws from H.",
)
Rerun = law(
    "Rerun",
    "Rerun(S, S*, N, N*, z, b): one program, on the same coins, gives S* from the table N*. On N "
    "it wants b entries, of which z(j) is the j-th, and gives S if b is at most b_total.",
)
Noised = law(
    "Noised", "Noised(A, c, c', z): given the past, A is c + z, and c' + z on the neighbour."
)
Listed = law(
    "Listed",
    "Listed(T, A): T is the list of all A(j), each asked in the light of the coins and of those "
    "before.",
)
Computed = law(
    "Computed",
    "Computed(Y, X): Y is a function of X, n and the coins, the same for every database.",
)
# The coins choose the queries, so they are not independent of any output. Post-processing may use
# them only because these losses hold at each value of the coins.
Epsilon = quantity(
    "Epsilon",
    "The least ε for which an output is ε-private, whatever the coins and the outputs before it.",
    Known.FIXED,
)
Rho = quantity(
    "Rho",
    "The least ρ for which an output is ρ-zCDP, whatever the coins and the outputs before it.",
    Known.FIXED,
)
Delta = quantity("Delta", "Delta(Y, ε): the least δ for which Y is (ε, δ)-private.", Known.FIXED)
LAWS.update(loss.name for loss in (Epsilon, Rho, Delta))
