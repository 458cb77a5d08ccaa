"""Figures 1 and 2 in the language of the proof, for any schedule: `spec.model`, restated.

Accuracy is argued about an ideal run. It has the coins of the real one, but every large noise is 0,
and it learns at every threshold even where it would have stopped. Its oracle counts the budget down
as the real one does, since a learner can read that count, but answers even when it is spent.
"""

from sympy import Abs, And, Eq, Equivalent, Implies, Min, Not, Or, S, Symbol, true

from spec import degrees
from spec import formulas as f
from spec.proof import laws
from spec.proof.graph import define
from spec.proof.language import (
    Known,
    Mass,
    Some,
    declare,
    i,
    j,
    law,
    named,
    number,
    predicate,
    put,
    q,
    quantity,
    way,
)
from spec.sharp import formulas as sharp

k, n = f.thresholds, f.rows
FIXED, NOISE, COUNT, RUN = Known

# The rest of a `Schedule`, and the numbers of the analysis.
subsample_size = number("n'", "The rows of the subsample.", positive=True, integer=True)
learner_gamma = number("gamma'", "The error that the learner is asked for.", positive=True)
learner_beta = number("beta'", "The chance of failure that the learner is allowed.", positive=True)
tolerance = number("tau", "The oracle's tolerance.")
stop_below = number("stop", "The run stops where a smaller share of the draws has labels.")
shift = number("shift", "What step 4 adds to the threshold at the first fall.")
spread = number("s", "The noise's scale, or if Gaussian its variance, in counts.", positive=True)
smoothness = number("M", "The learner copes with the M-smooth extension of G.", positive=True)
least_mass = number("Z_min", "The least labelled mass on which a run may go on.", positive=True)
eta, sigma, L = sharp.noise_bound, sharp.subsample_error, sharp.tail_exponent
for _symbol, _meaning in {
    n: "The rows of the database.",
    k: "The number of thresholds. The i-th is i/(k + 1).",
    f.query_count: "The number of queries in the class.",
    way: "The most columns in a query. The paper calls it k.",
    degrees.columns: "The number of columns.",
    f.b_base: "The learner's b(n', γ', β').",
    eta: "How far noise may move an answer.",
    sigma: "How far the subsample's answers may be from the database's.",
    L: "A tail of the number of labelled draws has probability at most exp(−L).",
    sharp.order: "The Rényi order at which ρ is converted.",
}.items():
    declare(_symbol.name, _meaning, FIXED)

G = quantity("G", "The mass of a query.", FIXED, nonnegative=True)(q)
answer = quantity("f", "The database's answer to a query.", FIXED)(q)
trial = quantity("f_trial", "The answer of n' rows drawn from the database at random.", RUN)(q)
subsampled = quantity("f'", "The answer of the subsample D'.", FIXED)(q)
noise = quantity("N", "The noise on a query's count, asked for or not.", NOISE)(q)
ideal_noise = quantity("N*", "The noise of the ideal run.", NOISE)(q)
read_noise = quantity("z", "The real run's j-th noise, or a spare one.", RUN, integer=True)(j)
says_one = predicate("one", "The ideal oracle answers 1 at the i-th threshold.", NOISE)(i, q)
says_zero = predicate("zero", "The ideal oracle answers 0 at the i-th threshold.", NOISE)(i, q)
conditioned = quantity("G_", "G, given a label at threshold i.", NOISE, nonnegative=True)(i, q)
kept = quantity("B", "How many draws get a label at threshold i.", COUNT, nonnegative=True)(i)
weight = quantity("weight", "The mass in the reply to an evaluation query.", RUN)(i, q)
told = predicate("told", "The reply to an evaluation query has the oracle's label.", RUN)(i, q)
hypothesis = predicate("h", "The i-th hypothesis of the ideal run is 1.", RUN)(i, q)
fall = quantity("fall", "Where the hypotheses first fall from 1 to 0.", RUN, integer=True)(q)
end = quantity("end", "The first threshold at which the ideal run stops.", RUN, integer=True)()
release = quantity("S", "The real run's answer to a query.", RUN)(q)
ideal_release = quantity("S*", "The ideal run's answer to a query.", RUN)(q)
drawn = predicate("drawn", "Step 2 draws the query.", RUN)(q)
evaluated = predicate("evaluated", "The real learner evaluates it at threshold i.", RUN)(i, q)
asked = predicate("asked", "The real run puts the query to the oracle.", RUN)(q)

threshold = i / (k + 1)
margin = f.MARGIN.xreplace({f.alpha: tolerance})
labelled = named("labelled", Or(says_one, says_zero))
labelled_mass = Mass(G, labelled)
target = named("target", subsampled >= threshold)
stops = named("stops", kept < stop_below * f.b_iter)
ends_early = Some(i, stops)
small_database = law("Answers", "Answers(y, m): y is the answers of a database of m rows.")(
    subsampled, subsample_size
)
wanted = Mass(S.One, asked)
learner_called = law(
    "Learnt",
    "Learnt(h, X, m, t, γ, β): h is what L(m, t, γ, β) returns on fresh coins, from the X kept "
    "draws with the oracle's labels at t, and from the replies of step 3(d).",
)(hypothesis, kept, subsample_size, threshold, learner_gamma, learner_beta)

# What privacy speaks of: the j-th new query, given the same past on two neighbouring databases.
count, other_count, shared, own, other_own = (
    quantity(name, meaning, RUN, integer=True)(j)
    for name, meaning in {
        "count": "The count of the j-th new query.",
        "count'": "The same query's count on the neighbouring database.",
        "rest": "Its count on the rows that the neighbours share.",
        "P": "Its predicate on the row that is replaced.",
        "P'": "Its predicate on the row that replaces it.",
    }.items()
)
measurement = quantity("A", "The j-th noisy count, or a spare one of the constant 0.", RUN)(j)
measurements, replies, synopsis = (
    Symbol(name) for name in ("noisy_counts", "oracle_replies", "synopsis")
)


_noisy = answer + ideal_noise / n
_fall_of = {place: put(hypothesis, i, fall + place) for place in (0, 1)}

DEFINITIONS = (
    define("answers", "An answer is a share of the rows.", answer >= 0, answer <= 1),
    define("distribution", "G has mass 1.", Eq(Mass(G, true), 1)),
    define("class", "There are |Q| queries.", Eq(Mass(S.One, true), f.query_count)),
    define(
        "trial",
        "A trial subsample is n' rows drawn with replacement.",
        laws.Mean(trial, subsample_size, answer),
    ),
    define(
        "subsample",
        "D' is one trial subsample, a close one if there is any, and so a database of n' rows.",
        laws.Outcome(subsampled, trial, answer, sigma),
        small_database,
    ),
    define(
        "all-noise",
        "A query that the real run never asks has a noise too, which nothing reads.",
        laws.Filled(noise, read_noise),
    ),
    define(
        "ideal-noise",
        "The ideal run keeps each noise up to η·n, asked for or not, and has 0 for a larger one.",
        Implies(Abs(noise) <= eta * n, Eq(ideal_noise, noise)),
        Implies(Abs(noise) > eta * n, Eq(ideal_noise, 0)),
    ),
    define(
        "two-runs",
        "The real and the ideal run differ only in their noise and in what a spent oracle does.",
        laws.Rerun(release, ideal_release, noise, ideal_noise, read_noise, wanted),
    ),
    define(
        "oracle",
        "Figure 1: a query gets a label where its noisy answer clears the threshold by the margin.",
        Equivalent(says_one, _noisy >= threshold + margin),
        Equivalent(says_zero, _noisy <= threshold - margin),
    ),
    define("draws", "Step 2 makes b_iter draws.", Mass(S.One, drawn) <= f.b_iter),
    define(
        "questions",
        "The oracle is asked about the draws and the learner's queries, and nothing else.",
        Implies(asked, Or(drawn, Some(i, evaluated))),
    ),
    define(
        "kept-draws",
        "Step 3(b) keeps the draws that get a label.",
        laws.Kept(kept, f.b_iter, G, labelled),
    ),
    define(
        "conditioning",
        "Equation 11: G_i is G conditioned on the labelled queries.",
        Implies(And(labelled_mass > 0, labelled), Eq(conditioned * labelled_mass, G)),
        Or(labelled, Eq(conditioned, 0)),
    ),
    define(
        "early-answer",
        "Step 3(c): a run that stops answers with the threshold at which it stopped.",
        Implies(
            ends_early,
            And(
                end >= 1,
                end <= k,
                put(stops, i, end),
                Eq(ideal_release, put(threshold, i, end)),
            ),
        ),
    ),
    define(
        "evaluation",
        "Step 3(d): a query with mass and a label gets both, the mass times b_iter/|B_i|.",
        Equivalent(told, And(G > 0, labelled)),
        Implies(And(told, kept > 0), Eq(weight * kept, G * f.b_iter)),
        Or(told, Eq(weight, 0)),
    ),
    define("learning", "Steps 3(d) and 3(e): h_i is the learner's hypothesis.", learner_called),
    define(
        "first-fall",
        "Step 4: with h_0 = 1 and h_{k+1} = 0, the answer is the threshold at a fall, shifted.",
        fall >= 0,
        fall <= k,
        Implies(fall >= 1, _fall_of[0]),
        Implies(fall < k, Not(_fall_of[1])),
        Or(ends_early, Eq(ideal_release, Min(1, fall / (k + 1) + shift, evaluate=False))),
    ),
    define(
        "neighbours",
        "Neighbours differ in one row, and a count adds a bit for each row.",
        Eq(count, shared + own),
        Eq(other_count, shared + other_own),
        *(Or(Eq(bit, 0), Eq(bit, 1)) for bit in (own, other_own)),
    ),
    define(
        "measuring",
        "Figure 1 adds one noise to the count of each new query.",
        laws.Noised(measurement, count, other_count, read_noise),
    ),
    define(
        "limit",
        "Figure 1 makes at most b_total noisy counts, whatever it is asked.",
        laws.Listed(measurements, measurement),
    ),
    define(
        "replying",
        "The oracle's replies come from its noisy counts and the coins.",
        laws.Computed(replies, measurements),
    ),
    define(
        "only-the-oracle",
        "Figure 2, its learner and G have no access to the database but the oracle's replies.",
        laws.Computed(synopsis, replies),
    ),
)
